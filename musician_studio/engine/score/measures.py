"""One part of a MusicXML score as it stands on the page, bar by bar."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from xml.etree.ElementTree import Element

from musician_studio.engine.pitches import fifths_of
from musician_studio.engine.score.dynamics import LEVELS, STRESSES
from musician_studio.engine.score.elements import BadValue, note_value, number_in, required, text_of
from musician_studio.engine.score.model import ORNAMENTS
from musician_studio.engine.score.notations import (
    WrittenNote,
    chord_signs,
    neighbours,
    read_note,
    sounding_harmonics,
    tremolo_quarters,
)
from musician_studio.engine.score.repeats import Route
from musician_studio.engine.score.words import metronome_mark, route_signs, swing_in

TICKS = 2**10 * 3**3 * 5**2 * 7 * 11 * 13  # a quarter note, such that every usual tuplet is exact
LONGEST_NOTE_QUARTERS = 1024
LONGEST_WORDS = 500

_SOUND_SIGNS = {
    "segno": "segno", "coda": "coda", "tocoda": "to-coda", "fine": "fine",
    "dacapo": "da-capo", "dalsegno": "dal-segno",
}  # fmt: skip
_BAR_LINES = {"light-heavy": "final", "heavy-heavy": "final", "light-light": "double"}
_NOTE_SYMBOLS = {"Half": "half", "Quarter": "quarter", "8th": "eighth", "Dot": "."}
_WORD_HAIRPINS = {"crescendo": r"\bcresc", "diminuendo": r"\b(dim\b|dimin|decresc)"}


@dataclass
class Chord:
    """The notes on one stem. They share their slurs and articulation."""

    offset: int
    length: int
    voice: str
    grace_element: Element | None
    value: float  # in quarters, as its head and flags show
    notes: list[WrittenNote] = field(default_factory=list)  # none for a rest
    signs: set[str] = field(default_factory=set)
    slurred: bool = False
    tremolo: float = 0.0
    takes: float = 0.0

    @property
    def grace(self) -> bool:
        return self.grace_element is not None

    def grace_says(self, attribute: str) -> str | None:
        return None if self.grace_element is None else self.grace_element.get(attribute)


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
    keys: list[tuple[int, int]] = field(default_factory=list)  # at sounding pitch
    swing: list[tuple[int, bool]] = field(default_factory=list)
    plucking: list[tuple[int, str]] = field(default_factory=list)  # for playback, as if in words
    states_metre: bool = False
    route: Route = field(default_factory=Route)


class PartReader:
    """Reads a part's bars in order, carrying what stays in force from one to the next."""

    def __init__(self, strings: tuple[int, ...]) -> None:
        """`strings` are those of a bowed instrument, for its natural harmonics."""
        self._strings = strings
        self._keys: dict[str | None, int] = {}  # by staff, as written
        self._accidentals: defaultdict[str, dict[int, int]] = defaultdict(dict)  # by staff and line
        self._trill_due = False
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
        self._accidentals.clear()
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
        for chord in measure.chords:
            chord.notes = sounding_harmonics(chord.notes, self._strings)
        for voice in {chord.voice for chord in measure.chords if chord.grace}:
            _place_graces([chord for chord in measure.chords if chord.voice == voice])
        return measure

    def _duration(self, element: Element) -> int:
        quarters = required(element, "duration", 0.0) / self._divisions
        if not 0 <= quarters <= LONGEST_NOTE_QUARTERS:
            raise BadValue("an impossible duration")
        return round((quarters or note_value(element, "type", "dot")) * TICKS)

    def _attributes(self, element: Element) -> None:
        self._divisions = required(element, "divisions", self._divisions)
        if self._divisions < 1e-3:
            raise BadValue("impossible divisions")
        if (time := element.find("time")) is not None and (metre := _metre(time)):
            self._metre = self._measure.metre = metre
            self._measure.states_metre = True
        for transpose in element.iterfind("transpose"):
            if transpose.get("number") is None:
                self._transposition.clear()
            octaves = required(transpose, "octave-change", 0.0)
            semitones = required(transpose, "chromatic", 0.0) + 12 * octaves
            self._transposition[transpose.get("number")] = round(semitones)
        for key in element.iterfind("key"):
            if key.get("number") is None:
                self._keys.clear()
            fifths = min(max(round(number_in(key.findtext("fifths"))), -14), 14)
            self._keys[key.get("number")] = fifths
            if key.get("number", "1") == "1":
                sounding = fifths + fifths_of(self._transposition.get(None, 0))
                self._measure.keys.append((self._cursor, sounding))

    def _note(self, element: Element) -> None:
        grace = element.find("grace")
        length = 0 if grace is not None else self._duration(element)
        voice = text_of(element.find("voice")) or "1"
        chords = self._measure.chords
        if element.find("chord") is None or not chords or chords[-1].grace != (grace is not None):
            value = note_value(element, "type", "dot")
            chords.append(Chord(self._cursor, length, voice, grace, value))
            self._voices[voice].append(chords[-1])
            self._cursor += length
        chord = chords[-1]
        self._slurs(element, voice)
        for dynamic in element.iterfind("notations/dynamics/*"):
            self._measure.dynamics.append((chord.offset, dynamic.tag))
        chord.signs |= chord_signs(element)
        is_silent = element.find("pitch") is None or element.find("cue") is not None
        if is_silent or not (length or chord.grace):
            return
        staff = text_of(element.find("staff")) or "1"
        shift = self._transposition.get(staff, self._transposition.get(None, 0))
        note = read_note(element, length, shift)
        if self._trill_due and not chord.grace:
            note.signs.add("trill-mark")
            self._trill_due = False
        if note.signs & ORNAMENTS:
            key = self._keys.get(staff, self._keys.get(None, 0))
            note.neighbours = neighbours(element, note, key, self._accidentals[staff])
        self._accidentals[staff][note.pitch.line] = note.pitch.alter
        chord.tremolo = chord.tremolo or tremolo_quarters(element, length / TICKS)
        chord.notes.append(note)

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
        # A metronome mark in words is often cut up, for its note is in another font.
        joined = " ".join(filter(None, map(_mark_text, element.iterfind("direction-type/*"))))
        if tempo := metronome_mark(joined[:LONGEST_WORDS], self._metre):
            measure.tempos.append((self._cursor, tempo))
        for mark in element.iterfind("direction-type/*"):
            if mark.tag == "words":
                self._words(text_of(mark)[:LONGEST_WORDS], offset)
            elif mark.tag == "dynamics":
                measure.dynamics += [(offset, text_of(level) or level.tag) for level in mark]
            elif mark.tag == "wedge":
                measure.dynamics.append((offset, mark.get("type", "")))
            elif mark.tag in ("segno", "coda"):
                measure.route.signs.add(mark.tag)
            elif mark.tag == "rehearsal" and len(text_of(mark)) > 3:  # a heading, such as "Trio"
                measure.words.append((offset, text_of(mark)[:LONGEST_WORDS]))
            elif mark.tag == "metronome" and mark.find("metronome-relation") is not None:
                if mark.find(".//metronome-tuplet") is not None:
                    measure.swing.append((offset, True))
            elif mark.tag == "metronome":
                count = re.search(r"\d+(\.\d+)?", mark.findtext("per-minute", ""))
                unit = note_value(mark, "beat-unit", "beat-unit-dot")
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
        # Many programs print a jump and leave out the <sound> element that would make it play.
        measure.route.signs |= route_signs(words)
        self._trill_due |= lower in ("tr", "tr.")
        if (swings := swing_in(words)) is not None:
            measure.swing.append((offset, swings))

    def _sound(self, element: Element, offset: int) -> None:
        if tempo := number_in(element.get("tempo")):
            self._measure.tempos.append((offset, tempo))
        signs = {sign for name, sign in _SOUND_SIGNS.items() if element.get(name, "no") != "no"}
        self._measure.route.signs |= signs | ({"exact"} if signs else set())
        if plucks := element.get("pizzicato"):
            self._measure.plucking.append((offset, "pizz." if plucks == "yes" else "arco"))
        if (swing := element.find("swing")) is not None:
            is_even = swing.findtext("first") == swing.findtext("second")
            self._measure.swing.append((offset, not is_even))

    def _barline(self, element: Element) -> None:
        route = self._measure.route
        for mark in element:
            if mark.tag in ("segno", "coda"):
                route.signs.add(mark.tag)
            elif mark.tag == "bar-style" and element.get("location", "right") == "right":
                route.signs |= {_BAR_LINES[text_of(mark)]} if text_of(mark) in _BAR_LINES else set()
            elif mark.tag == "repeat" and mark.get("direction") == "backward":
                route.times = max(round(number_in(mark.get("times"), 2)), 1)
            elif mark.tag == "repeat":
                at_end = element.get("location") == "right" and self._cursor > 0
                route.signs.add("forward-next" if at_end else "forward")
            elif mark.tag == "ending" and mark.get("type") == "start":
                route.ending = _ending_numbers(mark.get("number", "").strip() or text_of(mark))
            elif mark.tag == "ending":
                route.signs.add("ending-stop")


def _mark_text(mark: Element) -> str:
    if mark.tag == "symbol":
        return next((text for name, text in _NOTE_SYMBOLS.items() if name in text_of(mark)), "")
    return text_of(mark) if mark.tag == "words" else ""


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


def _place_graces(chords: Sequence[Chord]) -> None:
    """Tell the graces that close a note from those that lead to one, and time appoggiaturas."""
    runs = [list(run) for _, run in groupby(chords, key=lambda chord: chord.grace)]
    for index, run in enumerate(runs):
        if not run[0].grace:
            continue
        before = runs[index - 1][-1] if index else None
        after = runs[index + 1][0] if index + 1 < len(runs) else None
        for chord in run:
            for note in chord.notes[1:]:
                note.signs.add("grace-chord")
        if before and before.notes and _closes(before, run, after):
            for chord in run:
                chord.signs.add("grace-after")
        elif len(run) == 1 and after and (takes := _appoggiatura(run[0], after.length / TICKS)):
            run[0].takes = takes
            run[0].signs.add("appoggiatura")


def _closes(before: Chord, run: Sequence[Chord], after: Chord | None) -> bool:
    if after is None or not after.notes or run[0].grace_says("steal-time-previous"):
        return True
    is_trilled = any("trill-mark" in note.signs for note in before.notes)
    return (is_trilled and len(run) > 1) or (run[-1].slurred and not after.slurred)


def _appoggiatura(grace: Chord, quarters: float) -> float:
    """The quarters that it takes from its note: half, or two thirds of a dotted one."""
    if grace.grace_says("slash") == "yes":
        return 0.0
    if percent := number_in(grace.grace_says("steal-time-following")):
        return quarters * min(max(percent, 0), 75) / 100
    if grace.value < min(0.5, quarters / 4):  # so small a note is a quick one
        return 0.0
    if not (quarters and math.log2(quarters / 3).is_integer()):
        return quarters / 2
    return quarters / 3 if grace.value == quarters / 3 else quarters * 2 / 3
