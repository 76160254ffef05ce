"""The steps in which the paper's method differs from the default."""

from __future__ import annotations

import numpy as np

from musician_studio.engine.violin.model.motion import (
    BANDS_HZ,
    HOP,
    RAMP,
    TINY,
    Array,
    interpolate,
    smooth,
)

RUMBLE_HZ = 260.0  # below the body's range, its inverse would turn rumble into a loud residual
SMOOTHING_HARMONICS = 0.4  # as wide as a window of one fundamental to either side


def multiplied_noise(samples: Array, density: Array, random: np.random.Generator) -> Array:
    """Equation 10, less the waveform itself: uniform noise multiplies it wherever it falls.

    `O` is chosen to leave the mean gain at 1, and `G` to give the residual's power.
    """
    slipping = samples * (np.gradient(samples) < 0)
    noise = (slipping * (random.random(len(samples), np.float32) - 0.5)).reshape(-1, HOP)
    wanted = density @ (np.gradient(BANDS_HZ) * (BANDS_HZ > RUMBLE_HZ))
    made = np.pad(np.mean(noise**2, axis=1), 1, "edge")
    gain = np.sqrt(wanted / ((made[1:] + made[:-1]) / 2 + TINY**2)).clip(max=2).astype(np.float32)
    return (noise * (gain[:-1, None] + np.diff(gain)[:, None] * RAMP)).ravel()


def moved_expression(expression_db: Array, moved: Array) -> Array:
    """The expression mark function, smoothed, and read at other multiples of the fundamental."""
    own = np.arange(1.0, expression_db.shape[1] + 1)
    return interpolate(smooth(expression_db, SMOOTHING_HARMONICS, 1), own, moved)
