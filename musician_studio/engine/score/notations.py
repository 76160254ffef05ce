"""What stands on one written note: its pitch, its signs, its ornament and its harmonic."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree.ElementTree import Element

from musician_studio.engine.pitches import LETTERS_BY_FIFTHS, fifths_of, spelled
from musician_studio.engine.score.elements import (
    BadValue,
    note_value,
    number_in,
    required,
    text_of,
)
from musician_studio.engine.score.model import ORNAMENTS, UNMEASURED_TREMOLO
from musician_studio.engine.score.strings import NODES, natural_harmonic

HIGHEST_MIDI = 143  # MusicXML's highest octave, and room to transpose it

LETTERS = "CDEFGAB"
_SEMITONES = (0, 2, 4, 5, 7, 9, 11)
_ALTERS = {
    "sharp": 1, "natural": 0, "flat": -1, "double-sharp": 2, "sharp-sharp": 2, "flat-flat": -2,
}  # fmt: skip
_NOT_SIGNS = {"accidental-mark", "fingering", "string", "fret"}


class Pitch(NamedTuple):
    """As written. `line` counts lines and spaces up from C0."""

    line: int
    alter: int

    @staticmethod
    def of(midi: int, fifths_from_c: int) -> Pitch:
        alter = (fifths_from_c + 1) // 7
        return Pitch(7 * ((midi - alter) // 12 - 1) + 4 * fifths_from_c % 7, alter)

    @property
    def midi(self) -> int:
        return 12 * (self.line // 7 + 1) + _SEMITONES[self.line % 7] + self.alter

    @property
    def fifths(self) -> int:
        return LETTERS_BY_FIFTHS.index(LETTERS[self.line % 7]) - 1 + 7 * self.alter

    def name(self, semitones_up: int = 0) -> str:
        return spelled(self.midi + semitones_up, self.fifths + fifths_of(semitones_up))


@dataclass
class WrittenNote:
    """`length` is in ticks. The note sounds `shift` semitones above its `pitch`."""

    pitch: Pitch
    shift: int
    length: int
    ids: tuple[str, ...]
    signs: set[str]
    tie_start: bool
    tie_stop: bool
    neighbours: tuple[int, int] | None = None
    tremolo: float = 0.0
    role: str = ""  # in a harmonic: touching, or sounding
    string: int = 0

    @property
    def midi(self) -> int:
        return self.pitch.midi + self.shift


def alter_in_key(line: int, key: int) -> int:
    return (key - Pitch(line, 0).fifths + 5) // 7


def read_note(element: Element, length: int, shift: int) -> WrittenNote:
    ties = {tie.get("type") for tag in ("tie", "tied") for tie in element.iter(tag)}
    starts, stops = bool(ties & {"start", "continue"}), bool(ties & {"stop", "continue"})
    ids = (element.get("id", ""),)
    note = WrittenNote(_pitch(element), shift, length, ids, _own_signs(element), starts, stops)
    if not 0 <= note.midi <= HIGHEST_MIDI or abs(note.pitch.alter) > 12:
        raise BadValue("a pitch that no instrument has")
    if "harmonic" in note.signs and element.find(".//sounding-pitch") is not None:
        note.role = "sounding"
    elif element.findtext("notehead", "").strip() == "diamond" or (
        "harmonic" in note.signs and element.find(".//touching-pitch") is not None
    ):
        note.role = "touching"
        note.string = round(number_in(element.findtext("notations/technical/string")))
    return note


def _pitch(note: Element) -> Pitch:
    pitch = note.find("pitch")
    step = "" if pitch is None else text_of(pitch.find("step")).upper()
    if pitch is None or step not in set(LETTERS) or pitch.find("octave") is None:
        raise BadValue("a note with no pitch")
    line = 7 * round(required(pitch, "octave", 4)) + LETTERS.index(step)
    return Pitch(line, round(required(pitch, "alter", 0.0)))


def _own_signs(note: Element) -> set[str]:
    signs: set[str] = set()
    for mark in note.iterfind("notations/*"):
        if mark.tag in ("ornaments", "technical"):
            signs |= {child.tag for child in mark} - _NOT_SIGNS
            signs |= {"from-above" for child in mark if child.get("start-note") == "upper"}
            signs |= {"long" for child in mark if child.get("long") == "yes"}
        elif mark.tag in ("glissando", "slide") and mark.get("type") == "start":
            signs.add("portamento" if text_of(mark).lower().startswith("port") else mark.tag)
    if number_in(note.findtext("pitch/alter")) % 1:
        signs.add("quarter-tone")
    return signs


def chord_signs(note: Element) -> set[str]:
    """The signs that hold for every note on the stem."""
    signs = {"pizzicato"} if note.get("pizzicato") == "yes" else set()
    for mark in note.iterfind("notations/*"):
        if mark.tag == "articulations":
            signs |= {child.tag for child in mark}
        elif mark.tag in ("fermata", "arpeggiate"):
            signs.add(mark.tag)
    if note.find("notations/technical/snap-pizzicato") is not None:
        signs.add("pizzicato")
    for tremolo in note.iterfind("notations/ornaments/tremolo"):
        kind = tremolo.get("type")
        signs |= {"tremolo", f"tremolo-{kind}"} if kind in ("start", "stop") else {"tremolo"}
    return signs


def tremolo_quarters(note: Element, quarters: float) -> float:
    """The length of each stroke. A note's own flags count as strokes through its stem."""
    tremolo = note.find("notations/ornaments/tremolo")
    if tremolo is None:
        return 0.0
    strokes = min(round(number_in(tremolo.text, 3)), 8)
    if strokes < 1 or tremolo.get("type") == "unmeasured":
        return UNMEASURED_TREMOLO
    if tremolo.get("type") in ("start", "stop"):
        return 0.5**strokes
    dotted = note_value(note, "type", "dot") or quarters or 1.0
    plain = note_value(note, "type") or dotted
    return min(plain, 1) * 0.5**strokes * (quarters / dotted or 1)


def neighbours(
    element: Element, note: WrittenNote, key: int, accidentals: Mapping[int, int]
) -> tuple[int, int]:
    """The notes below and above: by the ornament's own accidentals, the bar's, or the key."""
    is_downwards = note.signs & ORNAMENTS == {"mordent"}
    is_turn = any("turn" in sign for sign in note.signs)
    marked: dict[int, int] = {}
    for mark in element.iterfind("notations//accidental-mark"):
        is_lower = is_downwards or (is_turn and (mark.get("placement") == "below" or 1 in marked))
        if text_of(mark) in _ALTERS:
            marked[-1 if is_lower else 1] = _ALTERS[text_of(mark)]

    def beside(side: int) -> int:
        line = note.pitch.line + side
        pitch = Pitch(line, marked.get(side, accidentals.get(line, alter_in_key(line, key))))
        return note.midi + side * min(max(side * (pitch.midi - note.pitch.midi), 1), 3)

    return beside(-1), beside(1)


def sounding_harmonics(notes: list[WrittenNote], strings: tuple[int, ...]) -> list[WrittenNote]:
    """A stem's notes, with each harmonic as the one note that sounds.

    `strings` is empty for an instrument that is not bowed, where a diamond may mean anything.
    """
    notes = list(notes)
    for touch in [note for note in notes if note.role == "touching"]:
        if not strings and "harmonic" not in touch.signs:
            continue
        stopped = [note for note in notes if not note.role and touch.midi - note.midi in NODES]
        base = min(stopped, key=lambda note: abs(touch.midi - note.midi - 5), default=None)
        if base:
            sounds: int | None = base.midi + NODES[touch.midi - base.midi]
        else:
            sounds = natural_harmonic(touch.midi, strings, touch.string)
        if sounds is None or sounds > HIGHEST_MIDI:
            continue
        shown = [n for n in notes if n.role == "sounding" or (not n.role and n.midi == sounds)]
        heard = min(shown, key=lambda note: abs(note.midi - sounds), default=None)
        kept = base or touch
        for other in (touch, heard):
            if other and other is not kept:
                notes.remove(other)
                kept.ids += other.ids
                kept.signs |= other.signs
        moved = (heard.midi if heard else sounds) - kept.midi
        kept.shift, kept.role = kept.shift + moved, "done"
        kept.signs.add("harmonic")
        if kept.neighbours:
            kept.neighbours = (kept.neighbours[0] + moved, kept.neighbours[1] + moved)
    return notes
