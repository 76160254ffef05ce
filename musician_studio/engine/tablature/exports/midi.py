"""MIDI whose tempo follows the playing beat by beat, so that its bars line up in an editor."""

from __future__ import annotations

import io
from itertools import pairwise

import mido
import numpy as np

from musician_studio.engine.dsp.beats import swung
from musician_studio.engine.tablature.line.notes import BassLine, TabNote
from musician_studio.engine.tablature.notation.bars import MARKS, program
from musician_studio.engine.tablature.rendering.expression import pitch_curve

TICKS_IN_QUARTER = 480
GHOST_VELOCITY, GHOST_TICKS = 25, 30
WHEEL_SEMITONES, WHEEL_TOP, WHEEL_TICKS = 2, 8191, 15  # General MIDI's range
LONGEST_QUARTER_US = 0xFFFFFF
WORDS = {"ghost": "x", "hammer_on": "h", "pull_off": "p", "slide": "sl"}


def midi(tab: BassLine) -> bytes:
    """A ghost is a short, soft open string. Marks are text events; bends turn the pitch wheel."""

    def tick(quarters: float) -> int:
        beats = swung(quarters / tab.quarters_in_beat, tab.swing, tab.long_share)
        return round(float(beats) * tab.quarters_in_beat * TICKS_IN_QUARTER)

    top, bottom = tab.metre
    conductor = [
        (0, mido.MetaMessage("track_name", name=tab.printable_title)),
        (0, mido.MetaMessage("time_signature", numerator=top, denominator=bottom)),
    ]
    last = max((note.beat for note in tab.notes), default=0) / tab.quarters_in_beat
    for beat, seconds in enumerate(np.diff(tab.beat_times)[: int(last) + 1]):
        quarter_us = int(np.clip(1e6 * seconds / tab.quarters_in_beat, 1, LONGEST_QUARTER_US))
        change = mido.MetaMessage("set_tempo", tempo=quarter_us)
        conductor.append((tick(beat * tab.quarters_in_beat), change))

    own_channels = [_needs_own_channel(tab, index) for index in range(len(tab.notes))]
    bass = [(0, mido.MetaMessage("track_name", name="Bass"))]
    for channel in range(1 + any(own_channels)):
        bass.append((0, mido.Message("program_change", channel=channel, program=program(tab))))
    starts = [tick(note.beat) for note in tab.notes]
    limits = np.append(starts, np.inf)[np.searchsorted(starts, starts, "right")]
    for note, start, limit, channel in zip(tab.notes, starts, limits, map(int, own_channels)):
        pitch, stop = note.midi, int(min(tick(note.beat + note.beats), limit))
        velocity = int(np.clip(108 + 2.5 * note.level_db, 50, 120))
        if pitch is None:
            pitch, velocity = tab.open_string(note.string), GHOST_VELOCITY
            stop = int(min(start + GHOST_TICKS, limit))
        if mark := MARKS.get(note.stroke or "", "") + WORDS.get(note.technique, ""):
            bass.append((start, mido.MetaMessage("text", text=mark)))
        bass.append(
            (start, mido.Message("note_on", channel=channel, note=pitch, velocity=velocity))
        )
        bass.append((stop, mido.Message("note_off", channel=channel, note=pitch)))
        for at, value in _wheel(note, start, stop):
            bass.append((at, mido.Message("pitchwheel", channel=channel, pitch=value)))

    file = mido.MidiFile(ticks_per_beat=TICKS_IN_QUARTER, charset="utf-8")
    for events in (conductor, bass):
        events.sort(key=lambda event: event[0])
        steps = (after - before for before, after in pairwise([0, *(at for at, _ in events)]))
        file.tracks.append(
            mido.MidiTrack(message.copy(time=step) for (_, message), step in zip(events, steps))
        )
    content = io.BytesIO()
    file.save(file=content)
    return content.getvalue()


def _needs_own_channel(tab: BassLine, index: int) -> bool:
    """The pitch wheel moves a whole channel, so a double stop may need two."""
    first, note = tab.notes[index - 1], tab.notes[index]
    return note.with_previous and any(each.bend or each.vibrato for each in (first, note))


def _wheel(note: TabNote, start: int, stop: int) -> list[tuple[int, int]]:
    """Ticks and positions of the pitch wheel, which is let go as the note ends."""
    if not (note.bend or note.vibrato) or stop <= start:
        return []
    ticks = np.arange(start, stop, WHEEL_TICKS)
    semitones = pitch_curve(note, (ticks - start) / (stop - start) * (note.end - note.onset))
    if note.vibrato and note.bend:
        semitones *= note.bend / max(semitones.max(), note.bend)  # the wheel goes no further
    values = np.round(semitones / WHEEL_SEMITONES * WHEEL_TOP).astype(int)
    return [*zip(ticks.tolist(), values.tolist()), (stop, 0)]
