"""From times as loose as a player's to note values that can be read. Times here are in ticks."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from musician_studio.engine.score import Bar

QUARTER = 96
VALUES = {
    384: ("whole", 0), 288: ("half", 1), 192: ("half", 0), 144: ("quarter", 1), 96: ("quarter", 0),
    72: ("eighth", 1), 48: ("eighth", 0), 36: ("16th", 1), 24: ("16th", 0), 18: ("32nd", 1),
    12: ("32nd", 0), 6: ("64th", 0),
}  # fmt: skip
# The steps into which a beat may be divided, each with how much harder it is to read.
STEPS = {48: 0, 24: 1.5, 32: 3, 16: 7, 12: 8, 8: 14, 6: 16}
COMPOUND_STEPS = {48: 0, 24: 1.5, 16: 8, 12: 7, 8: 16, 6: 16}
LOST_NOTE_COST = 12  # of two onsets that fall on one step
EMPTY_STEP_COST = 0.8  # three even notes are likelier than a syncopation
EXACT_SPREAD, PLAYED_SPREAD = 1.0, 7.0  # by how much an onset may miss its place
EXACT_SHARE = 0.85
CHORD_SPREAD = 10  # of a chord that was played in
SHORTEST_REST, LONGEST_BREATH, BREATH_SHARE = 22, 46, 0.34


@dataclass
class Beat:
    """`heard` is where it lies in the score, in quarter notes."""

    heard: float
    start: int
    length: int
    step: int = QUARTER // 2

    @property
    def end(self) -> int:
        return self.start + self.length


@dataclass(frozen=True)
class Value:
    """One note head or rest. `opens` and `closes` are those of a triplet's bracket."""

    start: int
    length: int
    in_triplet: bool = False
    opens: bool = False
    closes: bool = False

    @property
    def look(self) -> tuple[str, int]:
        """Its name and its dots."""
        return VALUES[self.length * 3 // 2 if self.in_triplet else self.length]


def beat_of(metre: tuple[int, int]) -> int:
    return QUARTER * 3 // 2 if metre[1] == 8 and metre[0] % 3 == 0 else QUARTER


class Grid:
    """Every beat of the bars, each divided as simply as the onsets in it allow."""

    def __init__(self, bars: Sequence[Bar], onsets: Iterable[float]) -> None:
        self.beats: list[Beat] = []
        self.bar_lines = [0]
        for bar in bars:
            start, length = self.bar_lines[-1], 12 * max(round(bar.length * QUARTER / 12), 1)
            beat = beat_of(bar.metre)
            first = 0 if start else length % beat  # a pickup is counted from its end
            edges = sorted({0, *range(first, length, beat), length})
            self.beats += [
                Beat(bar.start + a / QUARTER, start + a, b - a)
                for a, b in zip(edges, edges[1:])  # noqa: RUF007
            ]
            self.bar_lines.append(start + length)
        ticks = {onset: self.ticks(onset) for onset in sorted(set(onsets))}
        on_grid = sum(min(tick % 4, -tick % 4) < 0.3 for tick in ticks.values())
        self.is_exact = on_grid >= EXACT_SHARE * len(ticks)
        chords, first_tick = {}, -float("inf")
        for onset, tick in ticks.items():
            if tick - first_tick > (2 if self.is_exact else CHORD_SPREAD):
                first_tick = tick
            chords[onset] = first_tick
        self._divide(sorted(set(chords.values())))
        last = self.bar_lines[-1] - min(self.beats[-1].step, self.beats[-1].length)
        self.onsets = {onset: min(self._snap(tick), last) for onset, tick in chords.items()}

    def ticks(self, position: float) -> float:
        beat = self.beats[max(bisect_right(self.beats, position, key=lambda b: b.heard) - 1, 0)]
        return max(beat.start + (position - beat.heard) * QUARTER, 0)

    def ending(self, start: int, end: float, following: int | None) -> int:
        """A note that is only released early lasts until the next, with no tiny rest between."""
        following = self.bar_lines[-1] if following is None else following
        breath = min(BREATH_SHARE * (following - start), LONGEST_BREATH)
        if following - end < max(SHORTEST_REST, breath):
            return following
        beat = self._beat_at(start)
        least = min(start + beat.step, beat.end)
        lean = min(0.15 * (end - start), QUARTER / 4 - 1)  # players let go early, and never late
        return min(max(self._snap(end + lean), least), following)

    def values(self, start: int, end: int, edges: set[int], *, is_rest: bool) -> Iterator[Value]:
        """A stretch of one bar, cut so that the beats show. `edges` are all those of its voice."""
        bar = bisect_right(self.bar_lines, start) - 1
        first, length = self.bar_lines[bar], self.bar_lines[bar + 1] - self.bar_lines[bar]

        def has_triplet(beat: Beat) -> bool:
            return any(edge % 3 and edge in edges for edge in range(beat.start, beat.end, 4))

        def fits(value: int, beat: Beat) -> bool:
            stop, last = start + value, self._beat_at(start + value - 1)
            if stop > end or last is beat:
                return stop <= end and not (is_rest and VALUES[value][1] and value < QUARTER)
            middle = first + length // 2 if length == 4 * QUARTER else 0
            if start > beat.start:  # a syncopated quarter
                plain = value == QUARTER == beat.length and start - beat.start == QUARTER // 2
                return plain and not (is_rest or has_triplet(last) or start < middle < stop)
            if is_rest:
                return stop == last.end and (start - first) % value == 0
            return stop == last.end or (value == 144 and not has_triplet(last))

        while start < end:
            beat = self._beat_at(start)
            if has_triplet(beat):
                room = min(end, beat.end) - start
                value = max(v * 2 // 3 for v in VALUES if v * 2 // 3 <= room)
                yield Value(start, value, True, start == beat.start, start + value == beat.end)
            else:
                value = max(v for v in VALUES if fits(v, beat))
                yield Value(start, value)
            start += value

    def _beat_at(self, tick: float) -> Beat:
        return self.beats[max(bisect_right(self.beats, tick, key=lambda b: b.start) - 1, 0)]

    def _snap(self, tick: float, step: int = 0) -> int:
        beat = self._beat_at(tick)
        step = step or beat.step
        return min(beat.start + step * round((tick - beat.start) / step), beat.end)

    def _divide(self, onsets: Sequence[float]) -> None:
        spread = EXACT_SPREAD if self.is_exact else PLAYED_SPREAD
        by_beat = defaultdict(list)
        for tick in onsets:
            by_beat[self._beat_at(tick).start].append(tick)
        taken: set[int] = set()  # the beat before may have put a note on this one's first step
        for start, ticks in by_beat.items():
            beat, costs = self._beat_at(start), {}
            for step, effort in (COMPOUND_STEPS if beat.length > QUARTER else STEPS).items():
                places = [self._snap(tick, step) for tick in ticks]
                error = sum(((tick - place) / spread) ** 2 for tick, place in zip(ticks, places))
                lost = len(places) - len(set(places) - taken)
                empty = beat.length / step - len(set(places))
                costs[step] = effort + error + LOST_NOTE_COST * lost + EMPTY_STEP_COST * empty
            beat.step = min(costs, key=costs.__getitem__)
            taken = {self._snap(tick) for tick in ticks}
