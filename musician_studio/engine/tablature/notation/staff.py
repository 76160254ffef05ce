"""Tab as lines, curves, dots and text. The screen and the PDF draw the same shapes.

Units are points, and y runs down. A staff's `top` is its highest string.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from musician_studio.engine.tablature.line.notes import TabNote
from musician_studio.engine.tablature.notation.bars import Bar, Entry

STRING_GAP = 9.5
FRET_SIZE, MARK_SIZE, SMALL_SIZE = 9.0, 7.5, 6.5
ABOVE_STAFF = 24.0  # room for marks and bar numbers
STEM_START, STEM_END = 7.0, 23.0  # under the lowest string
BELOW_STAFF = 34.0
BEAM_GAP = 3.6
BEND_WIDTH, LONGEST_WAVE = 11.0, 30.0
BEND_NAMES = {1: "½", 2: "1"}  # in whole tones, as bassists count them
CAPITAL_HEIGHT = 0.71  # of a text's size

Ink = Literal["ink", "faint", "doubt", "thumb", "pull"]
Point = tuple[float, float]


@dataclass(frozen=True)
class Line:
    """Two points for a straight line, or four for a Bézier curve."""

    points: tuple[Point, ...]
    width: float = 0.7
    ink: Ink = "ink"


@dataclass(frozen=True)
class Dot:
    x: float
    y: float
    radius: float = 1.0
    ink: Ink = "ink"


@dataclass(frozen=True)
class Text:
    """`y` is the middle of a capital. A fret names its `note`, and blanks the string behind it."""

    x: float
    y: float
    text: str
    size: float
    ink: Ink = "ink"
    centred: bool = True
    bold: bool = False
    note: int | None = None


Shape = Line | Dot | Text
Place = Callable[[Entry], float]


@dataclass(frozen=True)
class Staff:
    top: float
    strings: int

    @property
    def bottom(self) -> float:
        return self.y(self.strings)

    def y(self, string: int) -> float:
        return self.top + (string - 1) * STRING_GAP

    def string_at(self, y: float) -> int:
        return min(max(round((y - self.top) / STRING_GAP) + 1, 1), self.strings)

    def lines(self, left: float, right: float) -> Iterator[Shape]:
        for string in range(1, self.strings + 1):
            yield Line(((left, self.y(string)), (right, self.y(string))), 0.5, "faint")

    def bar_line(self, x: float, width: float = 0.8) -> Line:
        return Line(((x, self.top), (x, self.bottom)), width)

    def bar_number(self, x: float, number: int) -> Text:
        return Text(x, self.top - 19, str(number), SMALL_SIZE, "faint", centred=False)

    def bar(self, bar: Bar, x_of: Place, x_after: Place) -> Iterator[Shape]:
        """A bar's notes and rhythm. `x_after` gives the place of whatever follows an entry."""
        if bar.empty:
            yield from self._rest(x_of(bar.entries[0]) + 6, 1)
            return
        for entry in bar.entries:
            x = x_of(entry)
            if entry.note is None:
                yield from self._rest(x, entry.value)
            else:
                yield from self._note(entry, x, x_after(entry))
            if entry.dotted:
                yield Dot(x + (4 if entry.note else 6), self.bottom + STEM_START + 4)
        for run in bar.beamed():
            yield from self._beams(run, [x_of(entry) for entry in run])
        for beat in bar.beats():
            if beat[0].triplet:
                yield from self._triplet(x_of(beat[0]), x_of(beat[-1]), len(beat))

    def _note(self, entry: Entry, x: float, next_x: float) -> Iterator[Shape]:
        note = entry.note
        assert note is not None
        for index, each in enumerate(entry.notes, entry.index or 0):
            yield from self._fret(entry, each, index, x, next_x)
        if entry.mark:
            ink: Ink = "thumb" if entry.mark == "T" else "pull"
            yield Text(x, self.top - 10.5, entry.mark, MARK_SIZE, ink, bold=True)
        if any(each.vibrato for each in entry.notes):
            start = x + 5 * bool(entry.mark) + (BEND_WIDTH + 7) * any(n.bend for n in entry.notes)
            yield from _wave(
                start,
                min(
                    next_x - 5 if entry.leads_to is None else (x + next_x) / 2 - 4,
                    start + LONGEST_WAVE,
                ),
                self.top - 10.5,
            )
        if entry.value > 1:
            start = STEM_START if entry.value > 2 else (STEM_START + STEM_END) / 2
            yield Line(((x, self.bottom + start), (x, self.bottom + STEM_END)))
        y = self.y(note.string)
        if (goal := entry.leads_to) and goal.technique == "slide":
            rise = 2.5 if (goal.fret or 0) > (note.fret or 0) else -2.5
            inset = min(6, (next_x - x) / 3)
            yield Line(((x + inset, y + rise), (next_x - inset, y - rise)), 0.9)
        elif goal:
            yield _arc(x + 1, next_x - 1, y - 4.8, -4.5)
            letter = "h" if goal.technique == "hammer_on" else "p"
            yield Text((x + next_x) / 2, self.top - 12, letter, SMALL_SIZE)

    def _fret(
        self, entry: Entry, note: TabNote, index: int, x: float, next_x: float
    ) -> Iterator[Shape]:
        y, fret = self.y(note.string), "x" if note.fret is None else str(note.fret)
        if entry.tied_from:
            yield Text(x, y, f"({fret})", SMALL_SIZE, "faint", note=index)
        elif note.doubtful:
            yield Text(x, y, f"{fret}?", FRET_SIZE, "doubt", note=index)
        else:
            yield Text(x, y, fret, FRET_SIZE, bold=True, note=index)
        if entry.tied_to:
            yield _arc(x + 2, next_x - 2, y + 4.2, 3.5)
        if note.bend and not entry.tied_from:
            tip = (x + BEND_WIDTH, self.top - 7)
            yield from _arrow((x + 5, y), tip)
            yield Text(tip[0], self.top - 11.5, BEND_NAMES[note.bend], SMALL_SIZE)
            if note.bend_released:
                yield from _arrow((tip[0] + 1, tip[1]), (tip[0] + 7, y - 1))

    def _beams(self, run: list[Entry], xs: list[float]) -> Iterator[Shape]:
        for index, (entry, x) in enumerate(zip(run, xs)):
            for level in range(entry.beams):
                y = self.bottom + STEM_END - level * BEAM_GAP
                if len(run) == 1:
                    yield Line(((x, y), (x + 1, y - 3), (x + 6, y - 3), (x + 4.5, y - 8)), 1.0)
                elif index + 1 < len(run) and run[index + 1].beams > level:
                    yield Line(((x, y - 0.9), (xs[index + 1], y - 0.9)), 1.9)
                elif index == 0 or run[index - 1].beams <= level:
                    yield Line(((x, y - 0.9), (x + (-5 if index else 5), y - 0.9)), 1.9)

    def _triplet(self, left: float, right: float, count: int) -> Iterator[Shape]:
        y, middle = self.bottom + STEM_END + 6, (left + right) / 2
        yield Text(middle, y, "6" if count > 3 else "3", SMALL_SIZE)
        for outer, inner in ((left - 1, middle - 3.5), (right + 1, middle + 3.5)):
            yield Line(((outer, y), (inner, y)), 0.5)
            yield Line(((outer, y), (outer, y - 2.5)), 0.5)

    def _rest(self, x: float, value: int) -> Iterator[Shape]:
        y = self.bottom + (STEM_START + STEM_END) / 2
        if value <= 2:
            block = y + (1.5 if value == 1 else -1.5)
            yield Line(((x - 5.5, y), (x + 5.5, y)), 0.6)
            yield Line(((x - 3.2, block), (x + 3.2, block)), 3.0)
        elif value == 4:
            yield Line(((x - 1.5, y - 7), (x + 2, y - 3.5)), 0.8)
            yield Line(((x + 1.6, y - 3.8), (x - 1, y - 0.2)), 2.1)
            yield Line(((x - 1.2, y - 0.4), (x + 2, y + 3.2)), 0.8)
            yield Line(((x + 2, y + 3.2), (x - 2, y + 1), (x - 3, y + 4.5), (x, y + 7)), 1.2)
        else:
            hooks = value.bit_length() - 3
            yield Line(((x + 2.5, y - 5), (x + 0.6 - hooks, y + 1 + 3 * hooks)), 0.8)
            for hook in range(hooks):
                at_x, at_y = x + 2.5 - 1.1 * hook, y - 5 + 3.5 * hook
                yield Dot(at_x - 4, at_y + 0.6, 1.3)
                yield _arc(at_x - 4, at_x, at_y + 0.6, 1.6)


def _arc(left: float, right: float, y: float, depth: float) -> Line:
    inset = (right - left) / 4
    return Line(((left, y), (left + inset, y + depth), (right - inset, y + depth), (right, y)), 0.6)


def _arrow(start: Point, tip: Point) -> Iterator[Line]:
    """Sets out level, and arrives upright."""
    (x, y), (tip_x, tip_y) = start, tip
    back = 3 if tip_y < y else -3
    yield Line((start, ((x + tip_x) / 2 + 1, y), (tip_x, y), tip), 0.7)
    for side in (-1.6, 1.6):
        yield Line((tip, (tip_x + side, tip_y + back)), 0.7)


def _wave(left: float, right: float, y: float) -> Iterator[Line]:
    for turn in range(max(int((right - left) / 5), 2)):
        x = left + 5 * turn
        yield Line(((x, y), (x + 2, y - 4), (x + 3, y + 4), (x + 5, y)), 0.8)
