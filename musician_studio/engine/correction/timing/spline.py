"""A smoothing spline through onsets that may step at breaks, with its stiffness from the data.

The penalty is on changes of pace (seconds played a written second), so the tempo carries across a
fermata although the time does not. Stiffness and the size of the slips are chosen together by
restricted maximum likelihood.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from musician_studio.engine.correction.notes.findings import Times

ORDER = 3  # leaves an even ritardando unbent, also at the last note
REACHES_IN_NOTES = np.geomspace(1.0, 24, 15)  # anything quicker than a few notes is not rubato
SLIP_SIZES_S = np.geomspace(0.002, 0.16, 27)
STIFF_PREFERENCE = 5  # a power of the reach: rubato spans phrases more often than a few notes
OUTLIER_SIZES = 2.5  # a slip beyond this many of the usual size pulls the curve no harder
SURE_SLIP_SPREADS = 4  # further than this from the curve, a note was not just misheard
CHANGING_STIFFNESS = 0.003  # of the usual, under a written rit. or accel.
SMOOTHNESS_RANGE = 4.0  # by how much the slider can lengthen or shorten the reach


@dataclass(frozen=True)
class Spline:
    curve: Times
    trust: Times  # the share of each note's distance from the curve that is slip, not mishearing
    slip_size: float  # in seconds, usually


@dataclass(frozen=True)
class _Penalty:
    bands: Times  # upper form, as LAPACK stores a banded matrix
    rank: int
    order: int

    def solve(self, stiffness: float, values: Times, variances: Times) -> tuple[Times, float]:
        """The curve, and minus twice its log likelihood."""
        matrix = stiffness * self.bands
        matrix[-1] += 1 / variances
        try:
            factor = scipy.linalg.cholesky_banded(matrix, check_finite=False)
        except np.linalg.LinAlgError:
            return values, np.inf
        curve = scipy.linalg.cho_solve_banded(
            (factor, False), values / variances, check_finite=False
        )
        misfit = values @ ((values - curve) / variances)
        volume = 2 * np.log(factor[-1]).sum() + np.log(variances).sum()
        return curve, float(misfit + volume - self.rank * np.log(stiffness))


def fit_spline(
    written: Times, onsets: Times, spreads: Times, breaks: np.ndarray, sections: np.ndarray,
    changing: np.ndarray, smoothness: float,
) -> Spline:  # fmt: skip
    """`breaks[i]` frees the time from note i to the next. No two breaks may be neighbours.

    Each section has a tempo of its own, which may bend sharply at the notes that are `changing`.
    """
    lengths, played = np.diff(written), np.diff(onsets)
    own = sections[:-1]
    sums = [np.bincount(own, values * ~breaks)[own] for values in (played, lengths)]
    gaps = np.where(breaks, np.minimum(played, 4.0), lengths * sums[0] / np.maximum(sums[1], 1e-9))
    note_s = float(np.mean(gaps[~breaks]))
    trend = onsets[0] + np.r_[0, np.cumsum(np.where(breaks, played, gaps))]
    values = onsets - trend
    penalty = _penalty(gaps / note_s, breaks, sections, changing, ORDER if len(onsets) > 8 else 2)
    if not penalty.rank:
        return Spline(onsets, np.zeros(len(onsets)), 0.0)

    def solve(reach: float, slip: float, tails: Times) -> tuple[Times, float]:
        stiffness = reach ** (2 * penalty.order) / (slip**2 + np.median(spreads) ** 2)
        return penalty.solve(stiffness, values, slip**2 * tails + spreads**2)

    tails, slip = np.ones(len(onsets)), 0.025
    for _ in range(3):
        reach = min(REACHES_IN_NOTES, key=lambda reach: solve(reach, slip, tails)[1])
        slip = min(SLIP_SIZES_S, key=lambda slip: solve(reach, slip, tails)[1])
        surprise = (values - solve(reach, slip, tails)[0]) ** 2 / (slip**2 + spreads**2)
        tails = np.maximum(surprise / OUTLIER_SIZES**2, 1)
    # The data seldom single out one stiffness, so each counts by its likelihood.
    costs = np.array([solve(reach, slip, tails)[1] for reach in REACHES_IN_NOTES])
    costs -= 2 * STIFF_PREFERENCE * np.log(REACHES_IN_NOTES)
    likely = np.flatnonzero(costs <= costs.min() + 8)
    curves = [
        solve(r * SMOOTHNESS_RANGE**smoothness, slip, tails)[0] for r in REACHES_IN_NOTES[likely]
    ]
    curve = np.average(
        curves, axis=0, weights=np.exp(np.nan_to_num(costs.min() - costs[likely]) / 2)
    )
    slips = np.maximum(slip**2, (values - curve) ** 2 - SURE_SLIP_SPREADS**2 * spreads**2)
    return Spline(trend + curve, slips / (slips + spreads**2), float(slip))


def _penalty(
    gaps: Times, breaks: np.ndarray, sections: np.ndarray, changing: np.ndarray, order: int
) -> _Penalty:
    """The summed square of the curve's derivative of that order, as a banded matrix."""
    first = np.flatnonzero(~breaks)  # the first note that each row of differences touches
    last, place = first + 1, (np.cumsum(gaps) - gaps / 2)[first]
    width = 2 * order
    rows = np.zeros((len(first), width))
    rows[:, 0], rows[:, 1] = -1 / gaps[first], 1 / gaps[first]
    span = gaps[first]
    for _ in range(order - 1):
        span, place = np.diff(place), (place[1:] + place[:-1]) / 2
        columns = (np.arange(width) - np.diff(first)[:, None]) % width
        rows = (np.take_along_axis(rows[1:], columns, axis=1) - rows[:-1]) / span[:, None]
        first, last = first[:-1], last[1:]
    kept = sections[first] == sections[last]
    span = span * np.where(changing[first] | changing[last], CHANGING_STIFFNESS, 1)
    rows, first = rows[kept] * np.sqrt(span[kept, None]), first[kept]
    bands = np.zeros((width, len(gaps) + 1 + width))
    for left in range(width):
        for right in range(left, width):
            bands[width - 1 - right + left, first + right] += rows[:, left] * rows[:, right]
    return _Penalty(bands[:, : len(gaps) + 1], len(first), order)
