"""The order in which written bars are played: repeats, endings, da capo, dal segno and coda."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

LEFT_OVER_BARS = 2  # after a jump, so few are an ending or an empty bar


@dataclass
class Route:
    """The signs on one bar that steer the player.

    `signs` holds any of: forward (or forward-next, for the next bar), ending-stop, segno, coda,
    to-coda, fine, da-capo, dal-segno; final or double, for its bar line; and exact, if the file
    says that a jump is played from this very bar.
    """

    signs: set[str] = field(default_factory=set)
    times: int = 0  # how often a backward repeat sign here has its passage played
    ending: frozenset[int] = frozenset()  # the numbers of a bracket that starts here

    @property
    def jumps(self) -> bool:
        return not self.signs.isdisjoint(("da-capo", "dal-segno"))

    @property
    def closes(self) -> bool:
        return self.times > 0 or not self.signs.isdisjoint(("final", "double"))


@dataclass(frozen=True)
class _Bracket:
    """The passes on which a bar under an ending's bracket is played, and how many there are."""

    passes: frozenset[int]
    last_pass: int


def playing_order(routes: Sequence[Route]) -> Iterator[int]:
    """Indices of bars. After a da capo or dal segno, repeats are not taken again."""
    brackets = _brackets(routes)
    index, section, this_pass = 0, 0, 1
    jumped_from: int | None = None
    jumps_taken: set[int] = set()
    while index < len(routes):
        route, bracket = routes[index], brackets.get(index)
        if index != section and _starts_section(index, routes, brackets):
            section, this_pass = index, 1
        if bracket:
            wanted = this_pass if jumped_from is None else bracket.last_pass
            if wanted not in bracket.passes:
                index += 1
                continue
        yield index
        passes = bracket.last_pass if bracket and route.times else route.times
        if jumped_from is None and this_pass < passes:
            index, this_pass = section, this_pass + 1
        elif jumped_from is not None and "fine" in route.signs:
            if len(routes) - jumped_from - 1 <= LEFT_OVER_BARS:
                return
            index = section = jumped_from + 1  # a movement that nothing marks: it is not dropped
            this_pass, jumped_from = 1, None
        elif jumped_from is not None and (coda := _coda(routes, index, jumped_from)):
            index, section, this_pass, jumped_from = coda, coda, 1, None
        elif route.jumps and index not in jumps_taken:
            jumps_taken.add(index)
            index, jumped_from = _jump_target(routes, index), index
        else:
            jumped_from = None if index == jumped_from else jumped_from
            index += 1


def _starts_section(index: int, routes: Sequence[Route], brackets: dict[int, _Bracket]) -> bool:
    """Whether a later backward repeat sign would return here."""
    if index in brackets:
        return False
    follows_repeat = index > 0 and (routes[index - 1].times > 0 or index - 1 in brackets)
    return follows_repeat or "forward" in routes[index].signs


def _jump_target(routes: Sequence[Route], index: int) -> int:
    if "dal-segno" not in routes[index].signs:
        return 0
    return next((i for i in range(index, -1, -1) if "segno" in routes[i].signs), 0)


def _coda(routes: Sequence[Route], index: int, jumped_from: int) -> int | None:
    """Where the coda starts, if the player leaves for it after this bar."""
    if routes[index].signs.isdisjoint(("to-coda", "coda")):
        return None
    later = range(jumped_from + 1, len(routes))
    coda = next((i for i in later if "coda" in routes[i].signs), None)
    return coda or (jumped_from + 1 if "to-coda" in routes[index].signs else None)


def _brackets(routes: Sequence[Route]) -> dict[int, _Bracket]:
    """The bars that some passes skip. A last ending needs no skipping, so it is left out."""
    brackets: dict[int, _Bracket] = {}
    for group in _ending_groups(routes):
        goes_back = [any(routes[i].times or routes[i].jumps for i in bars) for bars in group]
        if not any(goes_back):
            continue
        last_pass = max(
            max(routes[bars.start].ending) + any(routes[i].times for i in bars) for bars in group
        )
        last_pass = max(last_pass, 2)
        skipped = group if any(routes[i].times for i in group[-1]) or not group[1:] else group[:-1]
        for bars in skipped:
            brackets |= dict.fromkeys(bars, _Bracket(routes[bars.start].ending, last_pass))
    return brackets


def _ending_groups(routes: Sequence[Route]) -> list[list[range]]:
    """The bars of each bracket, with the brackets of one repeat together."""
    starts = [index for index, route in enumerate(routes) if route.ending]
    groups: list[list[range]] = []
    continues = False
    for start, following in zip(starts, [*starts[1:], len(routes)]):
        if not continues:
            groups.append([])
        continues = following < len(routes) and 1 not in routes[following].ending
        # A bracket is often drawn shorter than its ending, which lasts up to the next bracket.
        stop = following if continues else _bracket_stop(routes, start, following)
        groups[-1].append(range(start, stop))
    return groups


def _bracket_stop(routes: Sequence[Route], start: int, limit: int) -> int:
    for index in range(start, limit):
        if index > start and "forward" in routes[index].signs:
            return index
        if routes[index].times or "ending-stop" in routes[index].signs:
            return index + 1
    return start + 1
