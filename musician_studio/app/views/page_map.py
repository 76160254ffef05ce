"""Where each moment of the music lies on the engraved lines, and the other way round."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise

from musician_studio.app.theme import Colours
from musician_studio.app.views.note_marks import SIGNS, HeadMark, PageNote, sign_colour
from musician_studio.engine.engraving import Head, Line, Sheet

LEAD_S = 0.03  # a stretch is selected from just before its first attack
LONGEST_TAIL_S = 1.0  # of the silence after its last note
BESIDE_HEAD = 1.4  # staff spaces, like the next
REACH = 2.2

Span = tuple[float, float]
Place = tuple[int, float]
"""A line's index, and how far along it."""


@dataclass(frozen=True)
class _Stop:
    """A note head that the music passes at a time."""

    time: float
    end: float
    line: int
    x: float
    bar: int


class PageMap:
    """A written note may be played several times: by a repeat, or after a restart."""

    def __init__(self, sheet: Sheet, lines: Sequence[Line], notes: Sequence[PageNote]) -> None:
        self.sheet, self.lines, self.notes = sheet, lines, notes
        self._line_of = {head: index for index, line in enumerate(lines) for head in line.heads}
        self._ids = [
            [head for head in sheet.heads(n.position, n.midi, n.grace) if head in self._line_of]
            for n in notes
        ]
        self._marks: dict[tuple[int, Colours], tuple[HeadMark, ...]] = {}
        self._playings: defaultdict[str, list[int]] = defaultdict(list)
        stops: dict[float, _Stop] = {}
        for index, note in enumerate(notes):
            for head in self._ids[index]:
                self._playings[head].append(index)
            if note.start is not None and note.end is not None:
                for stop in self._stops_of(index, note.start, note.end):
                    stops.setdefault(round(stop.time, 3), stop)
        self._stops = sorted(stops.values(), key=lambda stop: stop.time)
        self._times = [stop.time for stop in self._stops]

    def heads_of(self, note: int) -> list[tuple[int, Head]]:
        """Each with its line. A tied note has several."""
        return [(self._line_of[h], self.lines[self._line_of[h]].heads[h]) for h in self._ids[note]]

    def marks(self, line: int, theme: Colours) -> tuple[HeadMark, ...]:
        """A head shows what happened each time that it was played, as a teacher's pencil would."""
        if (line, theme) in self._marks:
            return self._marks[line, theme]
        marks = []
        for head in self.lines[line].heads:
            playings = self._playings.get(head, [])
            notes = [self.notes[index] for index in playings]
            notes = [note for note in notes if note.start is not None] or notes
            signs = tuple(sign for sign in SIGNS if any(sign in note.signs for note in notes))
            signs = signs[:-1] if len(signs) > 1 and signs[-1] == "unsure" else signs
            colour = next((note.colour for note in notes if note.colour), "")
            colour = colour or (sign_colour(signs[0], theme) if signs else "")
            words = next((note.words for note in notes if note.words), "")
            if colour or words:
                is_first = self._ids[playings[0]][0] == head
                marks.append(HeadMark(head, colour, signs * is_first, words * is_first))
        return self._marks.setdefault((line, theme), tuple(marks))

    def notes_at(self, line: int, x: float, y: float) -> list[int]:
        """Each playing of the head at this place, if there is one."""
        heads = self.lines[line].heads.items()
        distances = ((math.hypot(h.x - x, h.y - y), i) for i, h in heads if self._playings.get(i))
        distance, head = min(distances, default=(math.inf, ""))
        return self._playings[head] if distance <= REACH else []

    def place(self, time: float) -> Place | None:
        if not self._stops:
            return None
        index = max(bisect_right(self._times, time + 1e-3) - 1, 0)
        stop, following = self._stops[index], self._stops[min(index + 1, len(self._stops) - 1)]
        if following.line == stop.line and following.x > stop.x and following.bar <= stop.bar + 1:
            x, until = following.x, following.time
        else:
            x, until = self.lines[stop.line].bars[stop.bar][1], max(following.time, stop.end)
        share = min(max((time - stop.time) / max(until - stop.time, 1e-3), 0), 1)
        return stop.line, stop.x + share * (x - stop.x)

    def shading(self, span: Span) -> Iterator[tuple[int, float, float]]:
        """The lines that a stretch of time covers, each from left to right."""
        first, last = (bisect_left(self._times, time) for time in span)
        covered: defaultdict[int, list[float]] = defaultdict(list)
        for index in range(first, last):
            stop = self._stops[index]
            left, right = self.lines[stop.line].bars[stop.bar]
            if before := self._neighbour(index, -1):
                left = max(stop.x - BESIDE_HEAD, before.x)
            if after := self._neighbour(index, 1):
                right = max(after.x - BESIDE_HEAD, stop.x)
            covered[stop.line] += [left, right]
        return ((line, min(edges), max(edges)) for line, edges in covered.items())

    def span(self, start: Place, end: Place, near: float, *, whole_bars: bool) -> Span | None:
        """When the music between two places was played: most fully, and nearest to a time."""
        low, high = sorted((start, end))
        if whole_bars:
            low, high = (low[0], self._bar_at(low)[0]), (high[0], self._bar_at(high)[1])
        else:
            low, high = (low[0], low[1] - BESIDE_HEAD / 2), (high[0], high[1] + BESIDE_HEAD / 2)
        runs: list[list[int]] = []
        for is_inside, group in groupby(
            enumerate(self._stops), lambda pair: low <= (pair[1].line, pair[1].x) <= high
        ):
            before = None
            for index, stop in group if is_inside else ():
                if before is None or (stop.line, stop.bar) < before:  # it starts again
                    runs.append([])
                runs[-1].append(index)
                before = (stop.line, stop.bar)
        if not runs:
            return None
        longest = max(map(len, runs))
        run = min(
            (run for run in runs if len(run) >= 0.8 * longest),
            key=lambda run: max(self._times[run[0]] - near, near - self._times[run[-1]]),
        )
        following = self._times[run[-1] + 1] if run[-1] + 1 < len(self._times) else math.inf
        until = min(following - LEAD_S, self._stops[run[-1]].end + LONGEST_TAIL_S)
        return self._times[run[0]] - LEAD_S, until

    def time_at(self, place: Place, near: float) -> float | None:
        """When the note nearest to a place was played, if any in its bar was."""
        left, right = self._bar_at(place)
        stops = [s for s in self._stops if s.line == place[0] and left <= s.x <= right]
        stop = min(stops, key=lambda s: (abs(s.x - place[1]), abs(s.time - near)), default=None)
        return stop.time if stop else None

    def _stops_of(self, note: int, start: float, end: float) -> Iterator[_Stop]:
        """The cursor passes a tied note's heads in other bars at even steps."""
        by_bar = {(line, head.bar): head.x for line, head in reversed(self.heads_of(note))}
        for count, ((line, bar), x) in enumerate(sorted(by_bar.items())):
            if not count or self._is_single_line:
                yield _Stop(start + (end - start) * count / len(by_bar), end, line, x, bar)

    @cached_property
    def _is_single_line(self) -> bool:
        """Else other notes say better when a bar is reached."""
        spans = sorted((n.start, n.end or 0) for n in self.notes if n.start is not None)
        return all(after[0] >= before[1] - 0.1 for before, after in pairwise(spans))

    def _neighbour(self, index: int, side: int) -> _Stop | None:
        """The stop before or after, if it lies that way in the same bar."""
        stop, other = self._stops[index], self._stops[(index + side) % len(self._stops)]
        same_bar = (other.line, other.bar) == (stop.line, stop.bar)
        return other if same_bar and (other.x - stop.x) * side > 0 else None

    def _bar_at(self, place: Place) -> tuple[float, float]:
        bars = self.lines[place[0]].bars
        return next((bar for bar in bars if place[1] < bar[1]), bars[-1])
