"""What each note's pitch or level would be, going by the other notes alone.

A Gaussian process gives every note's leave-one-out prediction at once. Notes far from theirs count
for less in the next round, so that slips do not bend the curve.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from musician_studio.engine.correction.notes.findings import Times
from musician_studio.engine.dsp.running import running_median

CHUNK_NOTES, CONTEXT_NOTES = 120, 30  # the work grows with the cube of the notes in view
ROUNDS = 6
OUTLIER_SPREADS = 2.5
MEDIAN_TO_SPREAD = 1.48

Likeness = Callable[[slice, float], Times]
"""The covariance of a run of notes, given the usual distance of a note from the curve."""


@dataclass(frozen=True)
class Trend:
    expected: Times
    spread: Times  # how far from it a note may well lie: more where few others speak for it


def fit_trend(values: Times, likeness: Likeness, least_spread: float) -> Trend:
    expected, spread = np.empty((2, len(values)))
    for first in range(0, len(values), CHUNK_NOTES):
        seen = slice(max(first - CONTEXT_NOTES, 0), first + CHUNK_NOTES + CONTEXT_NOTES)
        fitted = np.array(_fit_run(values[seen], seen, likeness, least_spread))
        own = slice(first, first + CHUNK_NOTES)
        expected[own], spread[own] = fitted[:, first - seen.start :][:, :CHUNK_NOTES]
    return Trend(expected, spread)


def usual_size(distances: Times) -> float:
    """Their standard deviation, were it not for the few large ones."""
    sizes = np.abs(distances)
    ordinary = sizes[sizes <= 2 * OUTLIER_SPREADS * np.median(sizes)]
    return MEDIAN_TO_SPREAD * float(np.median(ordinary))


def alike(values: Times, reach: float) -> Times:
    """From 1 for equal values, falling over `reach` (a Matérn 5/2 kernel)."""
    distance = np.abs(values[:, None] - values) * (np.sqrt(5) / reach)
    return np.asarray((1 + distance + distance**2 / 3) * np.exp(-distance))


def _fit_run(values: Times, run: slice, likeness: Likeness, least: float) -> tuple[Times, Times]:
    middle = np.median(values)
    off = values - running_median(values, 3)
    usual = max(usual_size(off), least)
    spread = np.full(len(values), usual)
    for _ in range(ROUNDS):
        noise = usual**2 * (1 + (off / (OUTLIER_SPREADS * spread)) ** 6)
        precision = np.linalg.inv(likeness(run, usual) + np.diag(noise))
        off = precision @ (values - middle) / np.diag(precision)
        spread = np.sqrt(np.maximum(1 / np.diag(precision) - noise, 0) + usual**2)
        usual = max(usual * usual_size(off / spread), least)
    return values - off, spread
