"""Guitar Pro 5."""

from __future__ import annotations

import io
from collections.abc import Iterator
from dataclasses import replace

import guitarpro as gp

from musician_studio.engine.tablature.exports.text import western
from musician_studio.engine.tablature.line.notes import BassLine, TabNote
from musician_studio.engine.tablature.notation.bars import Entry, bars_of, program
from musician_studio.engine.tablature.placing.rhythm import TICKS

LONGEST_TITLE = 250  # its length is stored in one byte
SLAPS = {"T": gp.SlapEffect.slapping, "P": gp.SlapEffect.popping, "": gp.SlapEffect.none}
FEELS = {0: gp.TripletFeel.none, 8: gp.TripletFeel.eighth, 16: gp.TripletFeel.sixteenth}


def guitar_pro(tab: BassLine) -> bytes:
    song = gp.Song(
        title=western(tab.printable_title)[:LONGEST_TITLE],
        tempo=round(tab.tempo * tab.quarters_in_beat),
        tempoName="",
        measureHeaders=[],
        tracks=[],
    )
    track = gp.Track(
        song, name="Bass", fretCount=tab.frets, measures=[],
        strings=[gp.GuitarString(n, midi) for n, midi in enumerate(reversed(tab.tuning), 1)],
    )  # fmt: skip
    track.channel.instrument = program(tab)
    song.tracks.append(track)
    for bar in bars_of(tab):
        header = gp.MeasureHeader(
            number=bar.number,
            start=(TICKS + bar.start) * gp.Duration.quarterTime // TICKS,
            timeSignature=gp.TimeSignature(tab.metre[0], gp.Duration(tab.metre[1])),
            tripletFeel=FEELS[tab.swing],
        )
        song.addMeasureHeader(header)
        measure = gp.Measure(track, header)
        voice = measure.voices[0]
        voice.beats = [_beat(voice, entry) for beat in bar.beats() for entry in _even(beat)]
        track.measures.append(measure)
    content = io.BytesIO()
    gp.write(song, content, version=(5, 1, 0))
    return content.getvalue()


def _even(beat: list[Entry]) -> Iterator[Entry]:
    """A triplet as equal, tied notes: the format has no end of a tuplet, so readers count three."""
    step = min(entry.ticks for entry in beat)
    for entry in beat:
        count = entry.ticks // step if entry.triplet else 1
        for part in range(count):
            is_last = part + 1 == count
            yield replace(
                entry, ticks=entry.ticks // count, tied_from=entry.tied_from or part > 0,
                leads_to=entry.leads_to if is_last else None,
                note=None if part and entry.note and entry.note.midi is None else entry.note,
            )  # fmt: skip


def _beat(voice: gp.Voice, entry: Entry) -> gp.Beat:
    tuplet = gp.Tuplet(3, 2) if entry.triplet else gp.Tuplet(1, 1)
    duration = gp.Duration(entry.value, entry.dotted, tuplet)
    if entry.note is None:
        return gp.Beat(voice, duration=duration, status=gp.BeatStatus.rest)
    beat = gp.Beat(voice, duration=duration, status=gp.BeatStatus.normal)
    beat.effect.slapEffect = SLAPS[entry.mark]
    beat.notes = [_note(beat, note, entry.tied_from) for note in entry.notes]
    if entry.leads_to and entry.leads_to.technique == "slide":
        beat.notes[0].effect.slides = [gp.SlideType.legatoSlideTo]
    elif entry.leads_to:
        beat.notes[0].effect.hammer = True
    beat.notes.sort(key=lambda note: note.string)
    return beat


def _note(beat: gp.Beat, note: TabNote, tied: bool) -> gp.Note:
    kind = gp.NoteType.tie if tied else gp.NoteType.normal
    written = gp.Note(
        beat, value=note.fret or 0, string=note.string,
        type=gp.NoteType.dead if note.midi is None else kind,
    )  # fmt: skip
    written.effect.vibrato = note.vibrato
    if note.bend and not tied:
        height = 2 * note.bend  # in quarter tones, at twelfths of the note's length
        points = [(0, 0), (6, height), (12, height)]
        if note.bend_released:
            points = [(0, 0), (3, height), (6, height), (9, 0), (12, 0)]
        written.effect.bend = gp.BendEffect(
            gp.BendType.bendRelease if note.bend_released else gp.BendType.bend,
            50 * note.bend,
            [gp.BendPoint(*point) for point in points],
        )
    return written
