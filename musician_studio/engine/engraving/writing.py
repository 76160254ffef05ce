"""A part that has only pitches and times, written down as MusicXML measures."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement

from musician_studio.engine.engraving.rhythm import QUARTER, Grid, Value
from musician_studio.engine.engraving.voices import Chord, Clef, clefs_for, voices_of
from musician_studio.engine.score import Note, Part, Score
from musician_studio.engine.score.model import key_at

ARTICULATIONS = ("accent", "strong-accent", "staccato", "tenuto", "spiccato")


def add(parent: Element, tag: str, text: object = None, **attributes: str) -> Element:
    child = SubElement(parent, tag, attributes)
    child.text = None if text is None else str(text)
    return child


def printable(text: str) -> str:
    """Without the characters that XML cannot hold."""
    return "".join(character if character.isprintable() else " " for character in text)


def written_part(score: Score, part: Part) -> tuple[list[Element], tuple[Note, ...]]:
    """The measures, and the part's notes with the ids of their heads."""
    last = max(note.end for note in part.notes)
    bars = [bar for bar in score.bars if bar.start < last or bar.start <= part.notes[-1].start]
    grid = Grid(bars, (note.start for note in part.notes))
    clefs = clefs_for(score, part)
    measures = [Element("measure", number=printable(bar.number)) for bar in bars]
    before: tuple[object, object] = (None, None)
    for measure, bar in zip(measures, bars):
        now = (key_at(score.keys, bar.start), bar.metre)
        if now != before:
            _attributes(measure, *now, before, clefs)
        before = now
    writer = _Writer(score, part, grid, measures)
    for number, (staff, is_second, chords) in enumerate(
        voices_of(score, part, grid, len(clefs)), 1
    ):
        writer.write_voice(number, staff, is_second, chords)
    add(add(measures[-1], "barline", location="right"), "bar-style", "light-heavy")
    return measures, tuple(replace(n, ids=tuple(writer.ids[i])) for i, n in enumerate(part.notes))


def _attributes(
    measure: Element,
    key: int,
    metre: tuple[int, int],
    before: tuple[object, object],
    clefs: tuple[Clef, ...],
) -> None:
    attributes, is_first = add(measure, "attributes"), before[0] is None
    if is_first:
        add(attributes, "divisions", QUARTER)
    if key != before[0]:
        add(add(attributes, "key"), "fifths", key)
    if metre != before[1]:
        time = add(attributes, "time")
        add(time, "beats", metre[0])
        add(time, "beat-type", metre[1])
    for staff, clef in enumerate(clefs if is_first else (), 1):
        element = add(attributes, "clef", number=str(staff))
        add(element, "sign", clef.sign)
        add(element, "line", clef.line)
        if clef.octave:
            add(element, "clef-octave-change", clef.octave)


class _Writer:
    def __init__(self, score: Score, part: Part, grid: Grid, measures: list[Element]) -> None:
        self._score, self._notes, self._grid, self._measures = score, part.notes, grid, measures
        self.ids: defaultdict[int, list[str]] = defaultdict(list)
        self._heads, self._voice, self._staff, self._dynamic = 0, 1, 1, ""
        self._graces = defaultdict(list)
        for index, note in enumerate(part.notes):
            if note.grace:
                self._graces[grid.onsets[note.start]].append(index)

    def write_voice(self, voice: int, staff: int, is_second: bool, chords: list[Chord]) -> None:
        """A second voice is written only in the bars where it sounds, and without its rests."""
        self._voice, self._staff = voice, staff
        edges = {round(edge) for chord in chords for edge in (chord.start, chord.end)}
        slurred = [any(self._notes[i].slurred for i in chord.notes) for chord in chords]
        slurs = {
            chord.start: "start" if next_is else "stop"
            for chord, (is_, next_is) in zip(chords, pairwise([False, *slurred[1:], False]))
            if is_ != next_is
        }
        for measure, (start, end) in zip(self._measures, pairwise(self._grid.bar_lines)):
            stretches = list(_stretches(chords, start, end))
            is_silent = all(chord is None for *_, chord in stretches)
            if is_silent and is_second:
                continue
            if voice > 1:
                add(add(measure, "backup"), "duration", end - start)
            if is_silent:
                self._rest(measure, end - start)
            for first, last, chord in () if is_silent else stretches:
                for value in self._grid.values(first, last, edges, is_rest=chord is None):
                    if chord:
                        self._chord(measure, chord, value, slurs.get(value.start))
                    else:
                        self._rest(measure, value.length, value, is_shown=not is_second)

    def _rest(
        self, measure: Element, length: int, value: Value | None = None, *, is_shown: bool = True
    ) -> None:
        element = add(measure, "note", **({} if is_shown else {"print-object": "no"}))
        add(element, "rest", **({} if value else {"measure": "yes"}))
        add(element, "duration", length)
        self._finish(element, value, has_bracket=True)

    def _chord(self, measure: Element, chord: Chord, value: Value, slur: str | None) -> None:
        is_attack, first = value.start == chord.start, self._notes[chord.notes[0]]
        for index in self._graces.pop(chord.start, ()):
            self._finish(self._head(measure, [index], "grace"), Value(0, QUARTER // 4))
        if is_attack and first.dynamic not in ("", self._dynamic) and first.dynamic.isalpha():
            self._dynamic, direction = first.dynamic, add(measure, "direction", placement="below")
            add(add(add(direction, "direction-type"), "dynamics"), first.dynamic)
        by_pitch = defaultdict(list)
        for index in sorted(chord.notes, key=lambda index: self._notes[index].midi):
            by_pitch[self._notes[index].midi].append(index)
        ties = ["stop"] * (not is_attack) + ["start"] * (value.start + value.length < chord.end)
        for place, indexes in enumerate(by_pitch.values()):
            element = self._head(measure, indexes, "chord" if place else "")
            add(element, "duration", value.length)
            for tie in ties:
                add(element, "tie", type=tie)
            notations = self._finish(element, value, has_bracket=not place)
            for tie in ties:
                add(notations, "tied", type=tie)
            if is_attack and not place:
                if slur:
                    add(notations, "slur", type=slur, number=str(self._voice))
                for sign in (sign for sign in ARTICULATIONS if sign in first.signs):
                    add(add(notations, "articulations"), sign)

    def _head(self, measure: Element, indexes: list[int], kind: str) -> Element:
        note = self._notes[indexes[0]]
        self._heads += 1
        element = add(measure, "note", id=f"n{self._heads}")
        for index in indexes:
            self.ids[index].append(f"n{self._heads}")
        if kind:
            add(element, kind)
        name = note.name or self._score.spell(note.midi, note.start)
        alter = name.count("♯") - name.count("♭")
        pitch = add(element, "pitch")
        add(pitch, "step", name[0])
        add(pitch, "alter", alter)
        add(pitch, "octave", re.sub(r"^.[♯♭]*", "", name))
        return element

    def _finish(self, element: Element, value: Value | None, has_bracket: bool = False) -> Element:
        """Adds all that follows a note's length, and returns its notations."""
        add(element, "voice", self._voice)
        if value:
            add(element, "type", value.look[0])
            if value.look[1]:
                add(element, "dot")
            if value.in_triplet:
                ratio = add(element, "time-modification")
                add(ratio, "actual-notes", 3)
                add(ratio, "normal-notes", 2)
        add(element, "staff", self._staff)
        notations = add(element, "notations")
        if value and has_bracket and value.opens != value.closes:
            add(notations, "tuplet", type="start" if value.opens else "stop")
        return notations


def _stretches(
    chords: list[Chord], start: int, end: int
) -> Iterator[tuple[int, int, Chord | None]]:
    """What a voice does from one bar line to the next: a chord, or None for a rest."""
    for index in range(bisect_right(chords, start, key=lambda c: round(c.end)), len(chords)):
        if (chord := chords[index]).start >= end:
            break
        if chord.start > start:
            yield start, chord.start, None
        yield max(chord.start, start), (start := min(round(chord.end), end)), chord
    if start < end:
        yield start, end, None
