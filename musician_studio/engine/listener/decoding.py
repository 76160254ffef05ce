"""From the pitch network's two maps to notes."""

from __future__ import annotations

import itertools

import numpy as np

from musician_studio.engine.listener.harmonics import Integers
from musician_studio.engine.listener.spectra import Floats

SURE, POSSIBLE = 0.5, 0.3  # a note must reach the first, and lasts while it stays above the second
NEW_ATTACK = 0.6  # an onset this likely splits a key that goes on sounding
SHORTEST_FRAMES = 4


def find_spans(sounding: Floats, starting: Floats) -> tuple[Integers, Integers]:
    """Each note's first frame and the one after its last, in order of onset; and its key."""
    edges = np.diff(np.pad(sounding.T > POSSIBLE, ((0, 0), (1, 1))).astype(np.int8))
    notes = []
    for (key, start), (_, stop) in zip(np.argwhere(edges > 0), np.argwhere(edges < 0), strict=True):
        if stop - start < SHORTEST_FRAMES:
            continue
        cuts = _cuts(starting[:, key], start, stop)
        notes += [
            (first, last, key)
            for first, last in itertools.pairwise(cuts)
            if sounding[first:last, key].max() > SURE
        ]
    table = np.array(sorted(notes), np.intp).reshape(-1, 3)
    return table[:, :2], table[:, 2]


def _cuts(starting: Floats, start: int, stop: int) -> list[int]:
    """Where the notes of one unbroken stretch begin, and where the last one ends."""
    cuts = [start]
    for frame in start + np.flatnonzero(starting[start:stop] > NEW_ATTACK):
        is_peak = starting[frame] == starting[max(frame - 2, 0) : frame + 3].max()
        if is_peak and min(frame - cuts[-1] - 1, stop - frame) >= SHORTEST_FRAMES:
            cuts.append(int(frame))
    return [*cuts, stop]
