"""One part of a MusicXML score as it stands on the page, bar by bar."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from musician_studio.engine.score.dynamics import LEVELS, STRESSES
from musician_studio.engine.score.repeats import Route

TICKS = 2**10 * 3**3 * 5**2 * 7 * 11 * 13  # a quarter note, such that every usual tuplet is exact
LONGEST_NOTE_QUARTERS = 1024

_STEPS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
_NOTE_VALUES = {
    "maxima": 32.0, "long": 16.0, "breve": 8.0, "whole": 4.0, "half": 2.0, "quarter": 1.0,
    "eighth": 1 / 2, "16th": 1 / 4, "32nd": 1 / 8, "64th": 1 / 16, "128th": 1 / 32,
}  # fmt: skip
_SOUND_SIGNS = {
    "segno": "segno", "coda": "coda", "tocoda": "to-coda", "fine": "fine",
    "dacapo": "da-capo", "dalsegno": "dal-segno",
}  # fmt: skip
# Many programs print a jump and leave out the <sound> element that would make it play.
_WORD_SIGNS = {
    "da-capo": r"(d\. ?c\b|da capo)",
    "dal-segno": r"(d\. ?s\b|dal segno)",
    "to-coda": r"(to|al) coda",
    "coda": r"coda\W*$",
    "fine": r"fine\W*$",
}
_WORD_HAIRPINS = {"crescendo": r"\bcresc", "diminuendo": r"\b(dim\b|dimin|decresc)"}


class BadValue(ValueError):
    """An element holds something that no score would. The message says which."""


@dataclass
class WrittenNote:
    midi: int
    signs: set[str]
    tie_start: bool
    tie_stop: bool


@dataclass
class Chord:
    """The notes on one stem. They share their slurs and articulation."""

    offset: int
    grace: bool
    notes: list[tuple[int, WrittenNote]] = field(default_factory=list)  # with length in ticks
    signs: set[str] = field(default_factory=set)
    slurred: bool = False


@dataclass
class Measure:
    """Offsets and `length` are in ticks from the bar line."""

    number: str
    metre: tuple[int, int]
    length: int = 0
    chords: list[Chord] = field(default_factory=list)
    words: list[tuple[int, str]] = field(default_factory=list)
    dynamics: list[tuple[int, str]] = field(default_factory=list)
    tempos: list[tuple[int, float]] = field(default_factory=list)
    route: Route = field(default_factory=Route)


def text_of(element: Element | None) -> str:
    return "" if element is None else " ".join("".join(element.itertext()).split())


def number_in(text: str | None, default: float = 0.0) -> float:
    """For values that the notes do not depend on: what is not a number is passed over."""
    try:
        number = float(text or "")
    except ValueError:
        return default
    return number if math.isfinite(number) else default


class PartReader:
    """Reads a part's bars in order, carrying what stays in force from one to the next."""

    def __init__(self) -> None:
        self._divisions = 1.0
        self._metre = (4, 4)
        self._transposition: dict[str | None, int] = {}  # by staff; None is every staff
        self._voices: defaultdict[str, list[Chord]] = defaultdict(list)
        self._open_slurs: dict[tuple[str, str], int] = {}  # by voice and number: its first chord
        self._measure = Measure("", self._metre)
        self._cursor = 0

    def read(self, number: str, elements: Iterable[Element]) -> Measure:
        self._measure = measure = Measure(number, self._metre)
        self._cursor = 0
        for element in elements:
            match element.tag:
                case "note":
                    self._note(element)
                case "backup":
                    self._cursor = max(self._cursor - self._duration(element), 0)
                case "forward":
                    self._cursor += self._duration(element)
                case "attributes":
                    self._attributes(element)
                case "direction":
                    self._direction(element)
                case "sound":
                    self._sound(element, self._cursor)
                case "barline":
                    self._barline(element)
            measure.length = max(measure.length, self._cursor)
        return measure

    def _duration(self, element: Element) -> int:
        quarters = _required(element, "duration", 0.0) / self._divisions
        if not 0 <= quarters <= LONGEST_NOTE_QUARTERS:
            raise BadValue("an impossible duration")
        return round((quarters or _note_value(element, "type", "dot")) * TICKS)

    def _attributes(self, element: Element) -> None:
        self._divisions = _required(element, "divisions", self._divisions)
        if self._divisions < 1e-3:
            raise BadValue("impossible divisions")
        if (time := element.find("time")) is not None and (metre := _metre(time)):
            self._metre = self._measure.metre = metre
        for transpose in element.iterfind("transpose"):
            if transpose.get("number") is None:
                self._transposition.clear()
            octaves = _required(transpose, "octave-change", 0.0)
            semitones = _required(transpose, "chromatic", 0.0) + 12 * octaves
            self._transposition[transpose.get("number")] = round(semitones)

    def _note(self, element: Element) -> None:
        grace = element.find("grace") is not None
        length = 0 if grace else self._duration(element)
        voice = text_of(element.find("voice")) or "1"
        chords = self._measure.chords
        if element.find("chord") is None or not chords:
            chords.append(Chord(self._cursor, grace))
            self._voices[voice].append(chords[-1])
            self._cursor += length
        chord = chords[-1]
        self._slurs(element, voice)
        for dynamic in element.iterfind("notations/dynamics/*"):
            self._measure.dynamics.append((chord.offset, dynamic.tag))
        pitch = element.find("pitch")
        if pitch is None or element.find("cue") is not None or not (length or grace):
            return
        ties = {tie.get("type") for tag in ("tie", "tied") for tie in element.iter(tag)}
        starts, stops = bool(ties & {"start", "continue"}), bool(ties & {"stop", "continue"})
        own_signs, chord_signs = _signs(element)
        chord.signs |= chord_signs
        midi = self._sounding(pitch, text_of(element.find("staff")) or "1")
        chord.notes.append((length, WrittenNote(midi, own_signs, starts, stops)))

    def _sounding(self, pitch: Element, staff: str) -> int:
        step = text_of(pitch.find("step")).upper()
        if step not in _STEPS or pitch.find("octave") is None:
            raise BadValue("a note with no pitch")
        written = 12 * (_required(pitch, "octave", 4) + 1) + _STEPS[step]
        shift = self._transposition.get(staff, self._transposition.get(None, 0))
        midi = round(written) + round(_required(pitch, "alter", 0.0)) + shift
        if not 0 <= midi <= 143:  # MusicXML's highest octave, and room to transpose it
            raise BadValue("a pitch that no instrument has")
        return midi

    def _slurs(self, element: Element, voice: str) -> None:
        """A slur marks its chords when it stops, so one that never stops marks none."""
        chords = self._voices[voice]
        slurs = sorted(element.iterfind("notations/slur"), key=lambda s: s.get("type") != "stop")
        for slur in slurs:
            key = (voice, slur.get("number", "1"))
            if slur.get("type") == "start":
                self._open_slurs[key] = len(chords)
            elif slur.get("type") == "stop" and key in self._open_slurs:
                first = self._open_slurs.pop(key)
                for before, chord in zip(chords[max(first - 1, 0) :], chords[first:]):
                    chord.slurred = bool(before.notes)

    def _direction(self, element: Element) -> None:
        measure = self._measure
        shift = number_in(element.findtext("offset")) / self._divisions
        offset = max(self._cursor + round(min(max(shift, -64), 64) * TICKS), 0)
        for mark in element.iterfind("direction-type/*"):
            if mark.tag == "words":
                self._words(text_of(mark), offset)
            elif mark.tag == "dynamics":
                measure.dynamics += [(offset, text_of(level) or level.tag) for level in mark]
            elif mark.tag == "wedge":
                measure.dynamics.append((offset, mark.get("type", "")))
            elif mark.tag in ("segno", "coda"):
                measure.route.signs.add(mark.tag)
            elif mark.tag == "metronome":
                count = re.search(r"\d+(\.\d+)?", mark.findtext("per-minute", ""))
                unit = _note_value(mark, "beat-unit", "beat-unit-dot")
                measure.tempos += [(self._cursor, float(count[0]) * unit)] if count else []
        for sound in element.iterfind("sound"):
            self._sound(sound, self._cursor)

    def _words(self, words: str, offset: int) -> None:
        measure, lower = self._measure, words.lower()
        if words:
            measure.words.append((offset, words))
        if words in LEVELS or words in STRESSES:
            measure.dynamics.append((offset, words))
        measure.dynamics += [(offset, n) for n, p in _WORD_HAIRPINS.items() if re.search(p, lower)]
        measure.route.signs |= {sign for sign, p in _WORD_SIGNS.items() if re.match(p, lower)}

    def _sound(self, element: Element, offset: int) -> None:
        if tempo := number_in(element.get("tempo")):
            self._measure.tempos.append((offset, tempo))
        self._measure.route.signs |= {
            sign for name, sign in _SOUND_SIGNS.items() if element.get(name, "no") != "no"
        }

    def _barline(self, element: Element) -> None:
        route = self._measure.route
        for mark in element:
            if mark.tag in ("segno", "coda"):
                route.signs.add(mark.tag)
            elif mark.tag == "repeat" and mark.get("direction") == "backward":
                route.times = max(round(number_in(mark.get("times"), 2)), 1)
            elif mark.tag == "repeat":
                at_end = element.get("location") == "right" and self._cursor > 0
                route.signs.add("forward-next" if at_end else "forward")
            elif mark.tag == "ending" and mark.get("type") == "start":
                route.ending = _ending_numbers(mark.get("number", "").strip() or text_of(mark))
            elif mark.tag == "ending":
                route.signs.add("ending-stop")


def _required(parent: Element, tag: str, absent: float) -> float:
    """For values that the notes depend on: what is not a number is refused."""
    text = (parent.findtext(tag) or "").strip()
    number = number_in(text, math.nan) if text else absent
    if not abs(number) < 1e12:
        raise BadValue(f"<{tag}> is not a number")
    return number


def _note_value(parent: Element, tag: str, dot: str) -> float:
    dots = len(parent.findall(dot))
    return _NOTE_VALUES.get(text_of(parent.find(tag)), 0.0) * (2 - 0.5**dots)


def _metre(time: Element) -> tuple[int, int] | None:
    """3+2 over 8 is 5/8, and 3/8 with 2/4 is 7/8."""
    counts = [sum(map(int, re.findall(r"\d{1,3}", text_of(b)))) for b in time.iterfind("beats")]
    units = [round(number_in(unit.text)) for unit in time.iterfind("beat-type")]
    if not counts or len(counts) != len(units) or min(counts + units) < 1 or max(units) > 1024:
        return None
    unit = math.lcm(*units)
    return sum(count * unit // own for count, own in zip(counts, units)), unit


def _ending_numbers(text: str) -> frozenset[int]:
    """From "1, 2" or "1.-3."."""
    spans = re.findall(r"(\d{1,2})(?:\.?\s*[-–]\s*(\d{1,2}))?", text)
    return frozenset(n for first, last in spans for n in range(int(first), int(last or first) + 1))


def _signs(note: Element) -> tuple[set[str], set[str]]:
    """Those of the note alone, and those that hold for its whole chord."""
    own: set[str] = set()
    shared: set[str] = set()
    for mark in note.iterfind("notations/*"):
        if mark.tag == "articulations":
            shared |= {child.tag for child in mark}
        elif mark.tag in ("fermata", "arpeggiate"):
            shared.add(mark.tag)
        elif mark.tag in ("ornaments", "technical"):
            own |= {child.tag for child in mark} - {
                "accidental-mark",
                "fingering",
                "string",
                "fret",
            }
        elif mark.tag in ("glissando", "slide") and mark.get("type") == "start":
            own.add(mark.tag)
    if note.get("pizzicato") == "yes":
        shared.add("pizzicato")
    return own, shared
