"""A string's motion over one note: what analysis measures, and what synthesis plays."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine import models

Array = NDArray[np.floating[Any]]

RATE = 44_100
HOP = 256
FRAME_S = HOP / RATE
HIGHEST_HZ = 18_000.0  # leaves room under half the rate for vibrato and for the attack
BOW_POSITION = 1 / 31  # the paper's β, as a share of the string's length
ATTACK_S = 0.045  # the paper's attack, after Guettler and Askenfelt's limit of 50 ms
TINY = 1e-12
RAMP = np.arange(HOP, dtype=np.float32) / HOP  # from one frame to the next

# Mel-spaced, as the ear resolves noise and timbre.
BANDS_HZ: Array = 700 * np.expm1(np.linspace(np.log1p(80 / 700), np.log1p(HIGHEST_HZ / 700), 36))


@dataclass(frozen=True, eq=False)
class Motion:
    """One row for each frame of `HOP` samples, before the body colours the sound.

    `slip` and `attack` are noise powers per hertz at `BANDS_HZ`.
    """

    hertz: Array  # (frames,)
    harmonics: Array  # (frames, harmonics): amplitudes, from the fundamental up
    slip: Array  # (frames, bands)
    attack: Array  # (frames or fewer, bands)
    components: tuple[float, float]  # of the attack, for each harmonic: mean and deviation
    phase: float | None = None  # at its start, in cycles; None is any


def fitted_file(name: str) -> Path:
    return models.path_of(f"violin/{name}.json")


def harmonic_numbers(hertz: float) -> Array:
    return np.arange(1.0, max(int(HIGHEST_HZ / hertz), 1) + 1)


def helmholtz(numbers: Array) -> Array:
    """The amplitudes of ideal Helmholtz motion, `sin(nπβ) / n²`, with 1 for the fundamental.

    The formula is zero at harmonic 31, and the paper stops before it. A low note has 90 audible
    harmonics, and a real bow is too wide for such a null, so the sine is held at its crest.
    """
    angle = np.minimum(numbers * np.pi * BOW_POSITION, np.pi / 2)
    return np.sin(angle) / numbers**2 / np.sin(np.pi * BOW_POSITION)


def decibels(power: Any) -> Any:
    return 10 * np.log10(power + TINY**2)


def amplitude(level_db: Any) -> Any:
    return np.exp(level_db * float(np.log(10) / 20))


def interpolate(table: Array, known: Array, wanted: Array, axis: int = -1) -> Array:
    """Linear interpolation along one axis of a table. The ends are held."""
    place = np.interp(wanted, known, np.arange(len(known)))
    below = place.astype(int)
    shape = [1] * table.ndim
    shape[axis] = -1
    share = (place - below).astype(table.dtype).reshape(shape)
    low = table.take(below, axis)
    return low + share * (table.take(np.minimum(below + 1, len(known) - 1), axis) - low)


def smooth(values: Array, deviation: float, axis: int = 0) -> Array:
    """A Gaussian average along one axis, with `deviation` in steps. The ends are held."""
    reach = int(3 * deviation + 0.5)
    if reach == 0:
        return values
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / deviation) ** 2)
    count = values.shape[axis]
    padded = values.take(np.clip(np.arange(-reach, count + reach), 0, count - 1), axis)
    windows = np.lib.stride_tricks.sliding_window_view(padded, len(kernel), axis)
    return windows @ (kernel / kernel.sum()).astype(values.dtype)
