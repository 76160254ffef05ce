"""Where each movement of a file begins, so that its repeats and jumps stay inside it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from musician_studio.engine.score.measures import Measure
from musician_studio.engine.score.repeats import Route
from musician_studio.engine.score.words import pace_in, route_signs

JUMP_REACH_BARS = 3  # long words such as "Menuetto da capo" start before the bar line they mean
SHORTEST_UNMARKED_BARS = 32  # some files lose their final bar lines; an introduction is shorter

_NUMBERED = r"([IVX]{1,4}|\d{1,2})\. +[^\W\d]{3}|[IVX]{1,4}\.$|(?i:(no|nr|mvt|movement)\.? ?\d)"
_DANCE = r"m[ei]nuet|scherzo|gavott|bourr|passepied|polonaise|rigaudon"
_MIDDLE = rf"\W*(trio|alternativo|musette|({_DANCE})\w* (ii|2|2do|secondo))\b"
_FORM = rf"{_DANCE}|finale|rond[oe]|sarabande|gig[ua]|allemand|co[ur]+[ae]nte|fug[au]|pr[eé]lud"
_FORM += r"|tempo di|double$|c[hi]ac+on"


@dataclass
class _Section:
    bars: range
    is_certain: bool  # numbered as a movement of its own


def find_movements(columns: Sequence[Sequence[Measure]], routes: Sequence[Route]) -> list[range]:
    """The written bars of each movement. Adds to `routes` the signs that a player infers."""
    _move_jumps_to_bar_lines(routes)
    starts = {0: True}
    latest, is_repeat_open = 0, False
    for index in range(1, len(columns)):
        before = routes[index - 1]
        is_repeat_open |= "forward" in before.signs
        is_repeat_open &= not (before.times or before.jumps or "forward" in routes[index].signs)
        is_long = index - latest >= SHORTEST_UNMARKED_BARS
        could_be_over = is_long and not is_repeat_open and "double" not in before.signs
        if (opening := _opening(columns, routes, index, could_be_over)) is not None:
            starts[index], latest, is_repeat_open = opening, index, False
    movements: list[range] = []
    for start, stop in pairwise([*starts, len(columns)]):
        section = _Section(range(start, stop), starts[start])
        if movements and _continues(movements[-1], section, columns, routes):
            routes[start].signs.add("forward")
            movements[-1] = range(movements[-1].start, stop)
        else:
            movements.append(section.bars)
    for bars in movements:
        _end_before_trio(bars, columns, routes)
    return movements


def title_of(column: Sequence[Measure]) -> str:
    """The heading over a movement's first bar."""
    return next((text for text in _words(column) if _is_heading(text)), "")


def _words(column: Sequence[Measure]) -> list[str]:
    return [text for bar in column for _, text in bar.words if not route_signs(text)]


def _is_heading(text: str) -> bool:
    pace = pace_in(text)
    return bool(re.match(_NUMBERED, text) or re.match(_FORM, text.lower()) or (pace and pace.beats))


def _is_middle(column: Sequence[Measure]) -> bool:
    return any(re.match(_MIDDLE, text.lower()) for text in _words(column))


def _signs(routes: Sequence[Route], bars: range) -> set[str]:
    return {sign for index in bars for sign in routes[index].signs}


def _move_jumps_to_bar_lines(routes: Sequence[Route]) -> None:
    for index, route in enumerate(routes):
        if route.jumps and not route.closes and "ending-stop" not in route.signs:
            for later in routes[index + 1 : index + 1 + JUMP_REACH_BARS]:
                if later.signs & {"coda", "forward"} or later.ending:
                    break
                if later.closes and "exact" not in route.signs:
                    later.signs |= route.signs & {"da-capo", "dal-segno"}
                    route.signs -= {"da-capo", "dal-segno"}
                    break


def _opening(
    columns: Sequence[Sequence[Measure]], routes: Sequence[Route], index: int, could_be_over: bool
) -> bool | None:
    """True if a movement surely starts at this bar, False if one may, and None if none does."""
    before, bar, route = columns[index - 1][0], columns[index][0], routes[index - 1]
    if routes[index].ending:
        return None
    is_closed = route.closes or route.jumps
    if bar.number in ("0", "1") and before.number.isdecimal() and len(before.number) < 9:
        following = columns[index + 1][0].number if index + 1 < len(columns) else None
        counts_on = following in (str(int(bar.number) + 1), "1", None)
        if counts_on and int(before.number) >= (1 if is_closed else 2):
            return is_closed
    if is_closed and any(re.match(_NUMBERED, text) for text in _words(columns[index])):
        return True
    has_heading = bool(title_of(columns[index]))
    if "final" in route.signs and not route.times:
        return False if has_heading or bar.states_metre else None
    has_ended = route.times or route.jumps or could_be_over
    return False if has_ended and has_heading and bar.states_metre else None


def _continues(
    movement: range,
    section: _Section,
    columns: Sequence[Sequence[Measure]],
    routes: Sequence[Route],
) -> bool:
    """Whether a section is a trio, a coda, or anything else that belongs with what precedes it."""
    first = section.bars.start
    earlier, own = _signs(routes, movement), _signs(routes, section.bars)
    if _is_middle(columns[first]) or "coda" in routes[first].signs:
        return True
    if "dal-segno" in own and "segno" not in own:
        return "segno" in earlier
    has_own_end = own & {"fine", "coda", "to-coda"} or any(
        _is_middle(columns[index]) for index in section.bars
    )
    if "da-capo" not in own or has_own_end:
        return False
    awaits_jump = "fine" in earlier and earlier.isdisjoint(("da-capo", "dal-segno"))
    if awaits_jump or not section.is_certain:
        if "fine" not in earlier and routes[first - 1].closes:
            routes[first - 1].signs.add("fine")
        return True
    return False


def _end_before_trio(
    bars: range, columns: Sequence[Sequence[Measure]], routes: Sequence[Route]
) -> None:
    """A minuet that is played again ends where its trio starts, with or without a "Fine"."""
    signs = _signs(routes, bars)
    trio = next((index for index in bars[1:] if _is_middle(columns[index])), None)
    if trio and "da-capo" in signs and signs.isdisjoint(("fine", "coda", "to-coda")):
        routes[trio - 1].signs.add("fine")
