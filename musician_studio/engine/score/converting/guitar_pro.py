"""Guitar Pro 3 to 5, at sounding pitch."""

from __future__ import annotations

import io
import struct
from fractions import Fraction
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import guitarpro

from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.pitches import fifths_in_key
from musician_studio.engine.score import limits
from musician_studio.engine.score.converting.writer import (
    Head,
    Stem,
    WrittenBar,
    add_part,
    direction,
    new_score,
    tempo_direction,
)
from musician_studio.engine.score.notations import Pitch
from musician_studio.engine.score.strings import NODES

BASS_CLEF_UNDER_MIDI = 55  # for the highest string
_DYNAMICS = ("ppp", "pp", "p", "mp", "mf", "f", "ff", "fff")
_EFFECTS = {
    "staccato": "articulations/staccato",
    "accentuatedNote": "articulations/accent",
    "heavyAccentuatedNote": "articulations/strong-accent",
    "trill": "ornaments/trill-mark",
    "harmonic": "technical/harmonic",
}


def guitar_pro_tree(path: Path) -> Element:
    song = _song(path)
    tracks = [track for track in song.tracks if not track.isPercussionTrack]
    if not tracks:
        raise limits.nothing_to_play(path.name, has_drums=bool(song.tracks))
    bar_count = len(song.measureHeaders)  # an empty bar is written as a rest
    limits.check_size(path.name, notes=bar_count * len(tracks), bars=bar_count, parts=len(tracks))
    root = new_score(song.title)
    try:
        for track in tracks:
            bars = _TrackReader(track).bars()
            if track is tracks[0]:
                _add_shared_directions(song, bars)
            is_bass = max(string.value for string in track.strings) < BASS_CLEF_UNDER_MIDI
            program, clef = track.channel.instrument, "F" if is_bass else "G"
            add_part(root, track.name, bars, program=program, clef=clef, octaves=-1)
    except (LookupError, ValueError, ArithmeticError, TypeError) as error:
        raise limits.damaged(path.name, "it holds a note that cannot be played") from error
    return root


class _Bounded(io.BytesIO):
    """Raises at the end, where the parser would read nothing for as long as a count says."""

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        if size and size > 0 and not data:
            raise EOFError
        return data


def _song(path: Path) -> Any:
    if path.stat().st_size > limits.LARGEST_MIDI_BYTES:
        raise limits.too_large(path.name, f"{limits.LARGEST_MIDI_BYTES / 1e6:g} MB")
    data = path.read_bytes()
    if data.startswith((b"BCF", b"PK")):
        raise StudioError(
            f"{quoted(path)} is from Guitar Pro 6 or later. Export it there as MusicXML or GP5."
        )
    faults = (guitarpro.GPException, struct.error, EOFError, ValueError, LookupError, TypeError)
    for encoding in ("cp1252", "latin-1"):  # five bytes mean nothing in the first
        try:
            return guitarpro.parse(_Bounded(data), encoding=encoding)
        except (*faults, ArithmeticError, AttributeError):
            continue
    raise limits.damaged(path.name, "it is not laid out as Guitar Pro 3 to 5 write")


def _add_shared_directions(song: Any, bars: list[WrittenBar]) -> None:
    """Tempos, jumps and swing hold for every track."""
    swings = False
    for index, (header, bar) in enumerate(zip(song.measureHeaders, bars)):
        opening = [tempo_direction(song.tempo)] if index == 0 else []
        if header.marker:
            opening.append(direction("rehearsal", header.marker.title))
        if swings != (header.tripletFeel.name == "eighth"):
            swings = not swings
            opening.append(direction("words", "Swing" if swings else "Straight"))
        sign = header.direction.name if header.direction else ""
        if sign in ("Segno", "Coda"):
            opening.append(direction(sign.lower()))
        elif sign == "Fine":
            bar.closing.append(direction("words", sign))
        if header.fromDirection:
            words = header.fromDirection.name.replace("Da Segno", "Dal Segno")
            bar.closing.append(direction("words", words.replace("Da Coda", "To Coda")))
        bar.voices[0][0].directions[:0] = opening


class _TrackReader:
    def __init__(self, track: Any) -> None:
        self._track = track
        self._last: dict[tuple[int, int], tuple[Head, int]] = {}  # by voice and string, with MIDI
        self._hammered: set[tuple[int, int]] = set()
        self._dynamic = ""

    def bars(self) -> list[WrittenBar]:
        return [self._bar(number, bar) for number, bar in enumerate(self._track.measures, 1)]

    def _bar(self, number: int, measure: Any) -> WrittenBar:
        header = measure.header
        metre = header.timeSignature.numerator, header.timeSignature.denominator.value
        key = header.keySignature.value[0]
        voices = [
            [stem for beat in voice.beats for stem in self._stems(beat, index, key)]
            for index, voice in enumerate(measure.voices)
        ]
        passes = [str(n + 1) for n in range(8) if header.repeatAlternative >> n & 1]
        return WrittenBar(
            number, metre, key,
            [voice for voice in voices if voice] or [[Stem([], Fraction(4 * metre[0], metre[1]))]],
            opens_repeat=header.isRepeatOpen,
            times=header.repeatClose + 1 if header.repeatClose > 0 else 0,
            ending=", ".join(passes),
            bar_line="light-light" if header.hasDoubleBar else "",
        )  # fmt: skip

    def _stems(self, beat: Any, voice: int, key: int) -> list[Stem]:
        """The beat, after its grace notes. Dead notes have no pitch, and are left out."""
        if beat.status.name == "empty" and not beat.notes:
            return []
        length, change = beat.duration, beat.effect.mixTableChange
        notes = [note for note in beat.notes if note.type.name in ("normal", "tie")]
        stem = Stem(
            [self._head(note, voice, key) for note in notes],
            Fraction(4, length.value) * (Fraction(3, 2) if length.isDotted else 1),
            Fraction(length.tuplet.times, length.tuplet.enters),
        )
        if change and change.tempo and change.tempo.value > 0:
            stem.directions.append(tempo_direction(change.tempo.value))
        if beat.text:
            stem.directions.append(direction("words", beat.text))
        for note in notes[:1]:
            dynamic = _DYNAMICS[min(max(note.velocity // 16, 0), len(_DYNAMICS) - 1)]
            if dynamic != self._dynamic and note.type.name != "tie":
                stem.directions.append(direction(f"dynamics/{dynamic}"))
                self._dynamic = dynamic
        graces = [
            Head(_pitch(self._open(note) + note.effect.grace.fret, key))
            for note in notes
            if note.effect.grace and not note.effect.grace.isDead
        ]
        return [Stem(graces, Fraction(1, 2), grace="slashed"), stem] if graces else [stem]

    def _open(self, note: Any) -> int:
        return int(self._track.strings[note.string - 1].value + self._track.offset)

    def _head(self, note: Any, voice: int, key: int) -> Head:
        place, effect = (voice, note.string), note.effect
        before, before_midi = self._last.get(place, (None, 0))
        midi = self._open(note) + note.value
        if isinstance(effect.harmonic, guitarpro.NaturalHarmonic):
            midi = self._open(note) + NODES.get(note.value, note.value)
        elif effect.harmonic:
            midi += 12
        marks = [mark for name, mark in _EFFECTS.items() if getattr(effect, name)]
        if before and note.type.name == "tie":
            midi = before_midi
            before.marks.append("tied type=start")
            marks.append("tied type=stop")
        elif before and place in self._hammered:
            before.marks.append("slur type=start")
            marks.append("slur type=stop")
        if effect.tremoloPicking:
            marks.append(f"ornaments/tremolo {effect.tremoloPicking.duration.index - 2}")
        if any(slide.name.endswith("SlideTo") for slide in effect.slides):
            marks.append("slide type=start")
        (self._hammered.add if effect.hammer else self._hammered.discard)(place)
        head = Head(_pitch(midi, key), marks)
        self._last[place] = head, midi
        return head


def _pitch(midi: int, key: int) -> Pitch:
    return Pitch.of(midi, fifths_in_key(midi, key))
