"""Dynamics and hairpins as MIDI velocities."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

LEVELS = {
    "pppppp": 4, "ppppp": 6, "pppp": 10, "ppp": 16, "pp": 33, "p": 49, "mp": 64, "mf": 80,
    "f": 96, "ff": 112, "fff": 124, "ffff": 127, "fffff": 127, "ffffff": 127,
    "fp": 49, "sfp": 49, "sfzp": 49, "sfpp": 33, "pf": 88,
}  # fmt: skip
STRESSES = frozenset({"sf", "sfz", "sffz", "fz", "rf", "rfz", "fp", "sfp", "sfzp", "sfpp"})
"""Marks that hit one note, and become one of its signs."""

STEP = 16  # from one dynamic to the next: what a hairpin adds when no mark says where it leads
STRESSED_LEVEL = LEVELS["f"]
MARK_REACH_QUARTERS = 4  # a mark this soon after a hairpin is its goal
UNENDED_QUARTERS = 16  # how long "cresc." lasts if no mark comes sooner

_DIRECTIONS = {"crescendo": 1, "diminuendo": -1}


class Dynamics:
    """The level over one part. Marks are dynamics, or crescendo, diminuendo and stop."""

    def __init__(self, marks: Sequence[tuple[float, str]]) -> None:
        # At one position a hairpin ends, then a level is set, then the next hairpin starts.
        ordered = sorted(marks, key=lambda m: (m[0], m[1] != "stop", m[1] in _DIRECTIONS))
        self._stresses = {at: mark for at, mark in ordered if mark in STRESSES}
        ordered = [m for m in ordered if m[1] in LEVELS or m[1] in _DIRECTIONS or m[1] == "stop"]
        self._points: list[tuple[float, float]] = [(0.0, LEVELS["mf"])]
        for index, (position, mark) in enumerate(ordered):
            level = self._points[-1][1]
            if mark in LEVELS:
                self._points += [(position, level), (position, LEVELS[mark])]
            elif mark in _DIRECTIONS:
                following = ordered[index + 1 : index + 3]
                goal = _hairpin_goal(position, level, _DIRECTIONS[mark], following)
                self._points += [(position, level), goal]
        self._marks = [(at, mark) for at, mark in ordered if mark in LEVELS]
        self._positions = [position for position, _ in self._points]

    def stress(self, position: float) -> str | None:
        return self._stresses.get(position)

    def mark(self, position: float) -> str:
        """The last dynamic that was written."""
        index = bisect_right(self._marks, position, key=lambda mark: mark[0])
        return self._marks[index - 1][1] if index else ""

    def velocity(self, position: float) -> int:
        level = self._level(position, bisect_right(self._positions, position))
        if position in self._stresses:
            level = max(level + STEP, STRESSED_LEVEL)
        return min(round(level), 127)

    def swell(self, start: float, end: float) -> tuple[tuple[float, int], ...]:
        """The level's turning points within a note, and the level just before its end."""
        if end <= start:
            return ()
        first, last = bisect_right(self._positions, start), bisect_left(self._positions, end)
        points = [*self._points[first:last], (end, self._level(end, last))]
        swell = dict.fromkeys(((at - start) / (end - start), round(level)) for at, level in points)
        is_flat = {level for _, level in swell} == {round(self._level(start, first))}
        return () if is_flat else tuple(swell)

    def _level(self, position: float, next_point: int) -> float:
        start, level = self._points[next_point - 1]
        if next_point == len(self._points):
            return level
        end, goal = self._points[next_point]
        return level + (goal - level) * (position - start) / (end - start)


def _hairpin_goal(
    start: float, level: float, direction: int, following: Sequence[tuple[float, str]]
) -> tuple[float, float]:
    """Where the hairpin ends, and at what level."""
    is_stopped = bool(following) and following[0][1] == "stop"
    end = following[0][0] if following else float("inf")
    if not is_stopped:
        end = min(end, start + UNENDED_QUARTERS)
    for position, mark in following[: 1 + is_stopped]:
        is_near = position <= end + MARK_REACH_QUARTERS
        if mark in LEVELS and is_near and (LEVELS[mark] - level) * direction > 0:
            return end, LEVELS[mark]
    return end, min(max(level + direction * STEP, LEVELS["ppp"]), 127)
