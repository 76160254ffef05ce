"""How well each event of a score fits each frame of a recording."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from musician_studio.engine.alignment.events import Event
from musician_studio.engine.alignment.evidence import Evidence
from musician_studio.engine.alignment.keys import PITCHES
from musician_studio.engine.audio import Samples

# By semitones off, how much a key counts as the written one.
IN_TUNE = ((0, 1, 1.01, 11.5, 12, 12.5), (1, 0.2, 0, 0, 0.4, 0))
SUNG = ((0, 0.6, 1.5, 3, 10, 11.5, 12.5, 14), (1, 1, 0.6, 0, 0, 0.75, 0.75, 0))
SUNG_IN_ANY_KEY = ((0, 1, 2, 4, 9.5, 11, 13, 14.5), (1, 0.93, 0.65, 0, 0, 0.6, 0.6, 0))
ALONE_SHARE = 0.35  # of a perfect fit is that nothing else sounds

Tolerance = tuple[Sequence[float], Sequence[float]]


class Matcher:
    """For events that sound `shift` semitones from where they are written, and `drift` more."""

    def __init__(
        self,
        evidence: Evidence,
        events: Sequence[Event],
        shift: int,
        tolerance: Tolerance = IN_TUNE,
        drift: np.ndarray | None = None,
    ) -> None:
        self.evidence, self.events, self.shift, self.tolerance = evidence, events, shift, tolerance
        self.drift = np.zeros(len(events)) if drift is None else drift
        rows: dict[tuple[tuple[int, ...], ...], int] = {}
        kinds = (
            (event.pitches, event.decorations, event.held, (round(10 * off),))
            for event, off in zip(events, self.drift.tolist())
        )
        self._rows = np.array([rows.setdefault(kind, len(rows)) for kind in kinds])
        self._own, self._allowed = np.zeros((2, len(rows), len(PITCHES)), np.float32)
        for row, (pitches, decorations, held, (tenths,)) in enumerate(rows):
            places = np.add([*pitches, *decorations, *held], shift + tenths / 10)
            off = np.abs(PITCHES - places.clip(PITCHES[0], PITCHES[-1])[:, None])
            weights = np.interp(off, *tolerance)
            self._own[row] = weights[: len(pitches) + len(decorations)].max(axis=0) / len(pitches)
            self._allowed[row] = weights.max(axis=0)

    def likeness(self, frames: slice, events: slice) -> Samples:
        """Shape (frames, events), from 0 to 1: its keys sound, and little else does."""
        sounding, rows = self.evidence.sounding[frames], self._rows[events]
        present = sounding @ self._own[rows].T / (self.evidence.pitched[frames, None] + 0.05)
        alone = sounding @ self._allowed[rows].T / (sounding.sum(axis=1, keepdims=True) + 0.05)
        return np.minimum(present, 1) * (1 - ALONE_SHARE + ALONE_SHARE * alone)

    def beginning(self, frames: slice, events: slice) -> Samples:
        """Shape (frames, events): `struck`, for each event's keys."""
        return self.evidence.struck[frames] @ self._own[self._rows[events]].T

    def keys_of(self, pitches: Sequence[int], event: int) -> np.ndarray:
        """Indices of `PITCHES`, for written pitches."""
        sounded = np.add(pitches, self.shift + round(self.drift[event])).astype(int)
        return np.clip(sounded - PITCHES[0], 0, len(PITCHES) - 1)
