"""A score as it is played: repeats unfolded, ties joined, at sounding pitch.

Positions and lengths are in quarter notes from the start of the unfolded score.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass

from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.score.limits import TEMPO_RANGE

DEFAULT_TEMPO = 120.0


@dataclass(frozen=True)
class Note:
    """A grace note has the `start` of the note that it leads to, and no length."""

    start: float
    length: float
    midi: int
    velocity: int = 80  # from the MIDI file, or from the dynamics and hairpins in force
    grace: bool = False
    slurred: bool = False  # joined to the note before it, with no new attack
    signs: frozenset[str] = frozenset()  # MusicXML's names: fermata, accent, trill-mark, ...
    swell: tuple[tuple[float, int], ...] = ()  # share of its length and velocity, where that moves

    @property
    def end(self) -> float:
        return self.start + self.length


@dataclass(frozen=True)
class Bar:
    """`written` is its place on the page, from 0: both passes of a repeated bar share it."""

    start: float
    length: float
    number: str
    written: int
    metre: tuple[int, int] = (4, 4)


@dataclass(frozen=True)
class Part:
    """`notes` are sorted by start, grace notes first in their own order, then by pitch."""

    name: str
    notes: tuple[Note, ...]
    program: int | None = None  # General MIDI, from 0
    words: tuple[tuple[float, str], ...] = ()  # directions such as "dolce", by position


@dataclass(frozen=True)
class Score:
    """Only parts that have pitched notes are kept. `name` is the file's name."""

    name: str
    title: str
    parts: tuple[Part, ...]
    bars: tuple[Bar, ...]
    tempos: tuple[tuple[float, float], ...] = ((0.0, DEFAULT_TEMPO),)  # position, quarters a minute

    def part(self, number: int | None) -> Part:
        """Counted from 1. None will do for a score with one part."""
        if number is None and len(self.parts) == 1:
            return self.parts[0]
        if number is not None and 1 <= number <= len(self.parts):
            return self.parts[number - 1]
        choices = ", ".join(f"{i} {part.name}" for i, part in enumerate(self.parts, 1))
        count = "1 part" if len(self.parts) == 1 else f"{len(self.parts)} parts"
        raise StudioError(f"{quoted(self.name)} has {count}. Choose one: {choices}.")

    def seconds(self, position: float) -> float:
        """When `position` is reached at the written tempos."""
        total = 0.0
        ends = [start for start, _ in self.tempos[1:]] + [float("inf")]
        for (start, tempo), end in zip(self.tempos, ends):
            total += (min(position, end) - start) * 60 / tempo
            if position <= end:
                break
        return total

    def bar_and_beat(self, position: float) -> tuple[Bar, float]:
        """Beats count from 1 in the metre's own unit. A pickup holds the last beats of its bar."""
        index = max(bisect_right(self.bars, position + 1e-6, key=lambda bar: bar.start) - 1, 0)
        bar = self.bars[index]
        unit = 4 / bar.metre[1]
        missing = max(bar.metre[0] * unit - bar.length, 0) if index == 0 else 0
        return bar, 1 + (position - bar.start + missing) / unit


def tempo_changes(marks: Iterable[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    """Marks in order of position, as `Score.tempos`: from 0, and only where the tempo changes."""
    slowest, fastest = TEMPO_RANGE
    tempos = {0.0: DEFAULT_TEMPO} | {at: t for at, t in marks if slowest <= t <= fastest}
    changes: list[tuple[float, float]] = []
    for position, tempo in tempos.items():
        if not changes or tempo != changes[-1][1]:
            changes.append((position, tempo))
    return tuple(changes)
