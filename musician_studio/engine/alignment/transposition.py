"""How far from its written pitch a take sounds."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from musician_studio.engine.alignment.events import Event
from musician_studio.engine.alignment.evidence import Evidence
from musician_studio.engine.alignment.keys import HOP_S, PITCHES
from musician_studio.engine.alignment.matching import Matcher, Tolerance
from musician_studio.engine.alignment.route import find_route

SHIFTS = range(-26, 27)  # two octaves and a transposing instrument's tone
TRIAL_S = 12.0
AS_WRITTEN_BONUS = 4.0  # in the route's units: other keys must fit clearly better
SHORTEST_NOTE_FRAMES = 4
CLEAR_LEAD = 0.93  # no other shift's pitches fit so nearly as well


def find_transposition(evidence: Evidence, events: Sequence[Event], tolerance: Tolerance) -> int:
    """Two quick guesses name a few shifts; each is tried on the fullest stretch of the take."""
    fits = _by_pitches(evidence, events, tolerance)
    likeliest = sorted(fits, key=lambda shift: -fits[shift])[:3]
    if likeliest[0] == 0 and fits[likeliest[1]] < CLEAR_LEAD * fits[0]:
        return 0
    shifts = {0, *_by_melody(evidence, events), *likeliest}
    length = min(round(TRIAL_S / HOP_S), evidence.frames)
    sums, starts = (np.cumsum(np.r_[0, values]) for values in (evidence.pitched, evidence.starts))
    first = int(np.argmax((sums[length:] - sums[:-length]) * (starts[length:] - starts[:-length])))

    def fit(shift: int) -> float:
        matcher = Matcher(evidence, events, shift, tolerance)
        return find_route(matcher, range(first, first + length))[1] + AS_WRITTEN_BONUS * (
            shift == 0
        )

    return max(sorted(shifts), key=fit)


def _by_melody(evidence: Evidence, events: Sequence[Event]) -> list[int]:
    """Shifts at which most runs of four heard pitches stand somewhere in the score."""
    clear = evidence.best_pitch[evidence.pitched > 0.5].tolist()
    heard = [pitch for pitch, run in groupby(clear) if len(list(run)) >= SHORTEST_NOTE_FRAMES]
    written = defaultdict(set)
    for shape, pitch in _figures([event.pitches[-1] for event in events]):
        written[shape].add(pitch)
    votes = Counter(pitch - own for shape, pitch in _figures(heard) for own in written[shape])
    return [shift for shift, _ in votes.most_common(2) if shift in SHIFTS]


def _figures(pitches: list[int]) -> list[tuple[tuple[int, ...], int]]:
    line = [pitch for pitch, _ in groupby(pitches)]
    return [(tuple(np.diff(line[i : i + 4])), line[i]) for i in range(len(line) - 3)]


def _by_pitches(
    evidence: Evidence, events: Sequence[Event], tolerance: Tolerance
) -> dict[int, float]:
    """For each shift, how well the keys that are used most agree."""
    heard = np.sqrt(evidence.freshness @ evidence.sounding)
    pitches, counts = np.unique([midi for e in events for midi in e.pitches], return_counts=True)

    def fit(shift: int) -> float:
        weights = np.interp(np.abs(PITCHES - shift - pitches[:, None]), *tolerance)
        return float(np.sqrt(counts) @ weights @ heard)

    return {shift: fit(shift) for shift in SHIFTS}
