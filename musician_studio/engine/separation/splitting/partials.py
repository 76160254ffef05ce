"""From the harmonics of notes to the power that each part is expected to have in each bin."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from musician_studio.engine.separation.splitting.grid import Floats, Integers, window_response
from musician_studio.engine.separation.splitting.smoother import Expected
from musician_studio.engine.separation.splitting.tracks import Crowd, Rows, places_of

TAPS = np.arange(-3, 4)
LOOSE_SHARE = 0.12  # of a harmonic's power, whose phase does not follow the note's pitch
SMEAR = 0.005  # of a harmonic's frequency: rooms and unsteady players widen it
SKIRT = 0.003
FINE_STEPS = 32  # a bin, in the table of the window's response
LOBE = np.square(window_response(np.arange(0, 5, 1 / FINE_STEPS, dtype=np.float32)))


@dataclass(frozen=True, eq=False)
class Partials:
    """`power` is that of each (row, harmonic), and `between` that of the noise just under it."""

    rows: Rows
    part: Integers  # of each row
    fundamental: Floats  # of each row, in bins
    power: Floats
    between: Floats

    def first(self, harmonics: int) -> Partials:
        return replace(self, power=self.power[:, :harmonics], between=self.between[:, :harmonics])

    def expected(self, frames: int, parts: int, bins: int) -> Expected:
        places = places_of(self.fundamental, self.power.shape[1])
        line = self.rows.frame * parts + self.part
        # Where two notes of one part meet in a bin, each was given that part's whole power.
        presence = np.broadcast_to(self.rows.presence[:, None], places.shape)
        once = Crowd((frames * parts, bins), line, places).share(presence)
        row, harmonic = np.nonzero(places < bins - 0.5)
        place, power = places[row, harmonic], (self.power * once)[row, harmonic]
        nearest = (place + np.float32(0.5)).astype(np.intp)
        distance = np.abs((nearest - place).astype(np.float32)[:, None] + TAPS.astype(np.float32))
        width = bins + len(TAPS)
        slots = ((line[row] * width + nearest)[:, None] + TAPS - TAPS[0]).ravel()

        def lay(values: Floats) -> Floats:
            laid = np.bincount(slots, values.ravel(), frames * parts * width)
            return laid.reshape(frames, parts, width)[..., -TAPS[0] :][..., :bins].astype("f4")

        lobes = power[:, None] * LOBE[(distance * FINE_STEPS + 0.5).astype(np.intp)]
        steady = lay(lobes)
        lean = lay(lobes * place[:, None]) + np.float32(1e-30) * np.arange(bins, dtype="f4")
        spread = 0.6 + np.square(SMEAR * place)[:, None]
        smeared = LOOSE_SHARE * np.exp(-np.square(distance) / (2 * spread)) + SKIRT
        loose = lay(power[:, None] * smeared) + self._noise(line, frames * parts, bins).reshape(
            steady.shape
        )
        return Expected(steady, lean / (steady + np.float32(1e-30)), loose)

    def _noise(self, line: Integers, lines: int, bins: int) -> Floats:
        """Each row's noise, joined up between its harmonics and falling away above the last."""
        count = self.between.shape[1]
        levels = np.log(self.between + np.float32(1e-30))
        places = np.arange(bins, dtype=np.float32)
        laid = np.full((lines, bins), -np.inf, np.float32)
        for first, stop in zip(self.rows.starts, [*self.rows.starts[1:], len(line)]):
            number = places / self.fundamental[first:stop].mean()  # noise is too smooth to bend
            under = np.clip(number - np.float32(0.5), 0, count - 1)
            shares = np.maximum(1 - np.abs(under - np.arange(count, dtype="f4")[:, None]), 0)
            noise = levels[first:stop] @ shares - 4 * np.log(np.maximum(number / count, 1))
            own = line[first:stop]
            laid[own] = np.maximum(laid[own], noise)
        return np.exp(laid)
