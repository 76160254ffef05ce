"""The few bars that are most worth practising, and what goes wrong in each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from musician_studio.engine.correction.notes.findings import Findings, TakeNote
from musician_studio.engine.correction.wording.phrases import (
    bar_range,
    counted,
    listed,
    played_name,
    written_name,
)

MOST_PASSAGES, MOST_BARS, MOST_FAULTS = 3, 4, 2
NEIGHBOUR_SHARE = 0.4  # of the worst bar's trouble: a bar beside it with so much is practised too
WRONG_WEIGHT, MISSING_WEIGHT = 4.0, 3.0
USUAL_SLIP_MS, USUAL_SLIP_CENTS, USUAL_SLIP_DB = 50, 25, 8  # each weighs 1
HEAVIEST_SLIP = 2.5


@dataclass(frozen=True)
class Passage:
    """`start` and `end` are seconds in the take. `notes` are the places of the faulty ones."""

    title: str
    fault: str
    start: float
    end: float
    notes: tuple[int, ...]


def passages_to_practise(result: Findings) -> tuple[Passage, ...]:
    """In the order played."""
    notes = result.notes
    places = (index for index, note in enumerate(notes) if note.status != "unplayed")
    bars = [list(run) for _, run in groupby(places, lambda i: (notes[i].passage, notes[i].bar))]
    trouble = [sum(_weights([notes[index] for index in bar]).values()) for bar in bars]
    found: list[Passage] = []
    while len(found) < MOST_PASSAGES and max(trouble, default=0) > 0:
        first = last = trouble.index(max(trouble))
        least, attempt = NEIGHBOUR_SHARE * trouble[first], notes[bars[first][0]].passage
        joins = [t >= least and notes[bar[0]].passage == attempt for bar, t in zip(bars, trouble)]
        while last - first + 1 < MOST_BARS and joins[last + 1 : last + 2] == [True]:
            last += 1
        while last - first + 1 < MOST_BARS and first and joins[first - 1]:
            first -= 1
        chosen = [index for bar in bars[first : last + 1] for index in bar]
        found.append(_passage(result, chosen))
        named = {notes[index].bar for index in chosen}  # once, however often they were played
        trouble = [0 if notes[bar[0]].bar in named else t for bar, t in zip(bars, trouble)]
    return tuple(sorted(found, key=lambda passage: passage.start))


def has_fault(note: TakeNote) -> bool:
    return bool(note.flags) or (note.status in ("wrong", "missing") and not note.unsure)


def _passage(result: Findings, places: list[int]) -> Passage:
    notes = [result.notes[index] for index in places]
    weights = _weights(notes)
    worst = sorted(filter(weights.get, weights), key=lambda kind: -weights[kind])[:MOST_FAULTS]
    fault = ", and ".join(_FAULTS[kind](notes) for kind in worst)
    # A missing note has no time, so the passage runs from the notes that were heard around it.
    before, after = result.notes[: places[0] + 1], result.notes[places[-1] :]
    start = next((n.onset for n in reversed(before) if n.onset is not None), 0.0)
    end = next((n.end for n in after if n.end is not None), result.duration)
    return Passage(
        bar_range(notes[0].bar, notes[-1].bar),
        f"{fault[0].upper()}{fault[1:]}.",
        start,
        end,
        tuple(index for index in places if has_fault(result.notes[index])),
    )


def _weights(notes: Sequence[TakeNote]) -> dict[str, float]:
    def slips(found: list[TakeNote], field: str, usual: float) -> float:
        return sum(min(abs(getattr(note, field)) / usual, HEAVIEST_SLIP) for note in found)

    return {
        "wrong": WRONG_WEIGHT * len(_with_status(notes, "wrong")),
        "missing": MISSING_WEIGHT * len({note.event for note in _with_status(notes, "missing")}),
        "timing": slips(_flagged(notes, "early", "late"), "slip_ms", USUAL_SLIP_MS),
        "pitch": slips(_flagged(notes, "sharp", "flat"), "slip_cents", USUAL_SLIP_CENTS),
        "level": slips(_flagged(notes, "loud", "soft"), "slip_db", USUAL_SLIP_DB),
    }


def _with_status(notes: Sequence[TakeNote], status: str) -> list[TakeNote]:
    return [note for note in notes if note.status == status and not note.unsure]


def _flagged(notes: Sequence[TakeNote], *flags: str) -> list[TakeNote]:
    """One for each chord."""
    return list({note.onset: note for note in notes if set(flags) & set(note.flags)}.values())


def _wrong(notes: Sequence[TakeNote]) -> str:
    wrong = _with_status(notes, "wrong")
    swaps = dict.fromkeys(f"{played_name(note)} for {written_name(note)}" for note in wrong)
    return f"you played {listed(swaps, 2)}"


def _missing(notes: Sequence[TakeNote]) -> str:
    first, *others = _with_status(notes, "missing")
    if others:
        return f"{counted(1 + len(others), 'note')} were not heard"
    return f"the {written_name(first)} was not heard"


def _timing(notes: Sequence[TakeNote]) -> str:
    early, late = _flagged(notes, "early"), _flagged(notes, "late")
    if len(early + late) == 1:
        return f"the {played_name((early + late)[0])} comes {'early' if early else 'late'}"
    if len(early) > 2 * len(late):
        return "you rush"
    return "you drag" if len(late) > 2 * len(early) else "the rhythm is uneven"


def _pitch(notes: Sequence[TakeNote]) -> str:
    sharp, flat = _flagged(notes, "sharp"), _flagged(notes, "flat")
    names = dict.fromkeys(played_name(note) for note in sharp + flat)
    side = "out of tune" if sharp and flat else "sharp" if sharp else "flat"
    if len(names) > 2:
        return f"{len(sharp + flat)} notes are {side}"
    return f"the {listed(names)} {'is' if len(names) == 1 else 'are'} {side}"


def _level(notes: Sequence[TakeNote]) -> str:
    first, *others = _flagged(notes, "loud", "soft")
    if others:
        return "the loudness is uneven"
    return f"the {played_name(first)} {'sticks out' if 'loud' in first.flags else 'is too soft'}"


_FAULTS = {
    "wrong": _wrong,
    "missing": _missing,
    "timing": _timing,
    "pitch": _pitch,
    "level": _level,
}
