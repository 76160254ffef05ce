"""The method of Fukayama, Tanaka, Takamoto and Sasaki: known tones, loudness, Wiener filters.

Players are taken to be independent, so the tones' cross-correlations are zero. The paper's
equations are then linear in each tone's power, and non-negative least squares solves them exactly.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine import models
from musician_studio.engine.audio import Audio, Samples
from musician_studio.engine.dsp.framing import frames_at
from musician_studio.engine.errors import StudioError
from musician_studio.engine.listener import KEYED, LOWEST_MIDI, PITCHES, display_name
from musician_studio.engine.separation.splitting.grid import Complexes, Grid
from musician_studio.engine.separation.splitting.split import Split

RATE = 8000
REACH = 96  # the paper's M: the filters see this many samples each way
SIZE = 2 * REACH + 1
LEAST_NOISE = 1e-3  # of the energy
MEMORY_S = 0.1  # gives the forgetting factor
STEP_FRAMES = 2  # between two eigen-decompositions
LAGS = np.abs(np.arange(SIZE)[:, None] - np.arange(SIZE))

Doubles = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Tones:
    """One for each part and key."""

    part: np.ndarray
    midi: np.ndarray
    correlations: Doubles  # (tones, SIZE): by lag, and 1 at lag 0

    @classmethod
    def of(cls, instruments: Sequence[str | None]) -> Tones:
        check_instruments(instruments)
        stored = models.arrays("separation_tones")
        own = [np.flatnonzero(stored["instrument"] == name) for name in instruments]
        rows, part = np.concatenate(own), np.repeat(np.arange(len(own)), list(map(len, own)))
        return cls(part, stored["midi"][rows], stored["correlations"][rows].astype(float))


def check_instruments(instruments: Sequence[str | None]) -> None:
    for name in instruments:
        if name is None or name not in KEYED:
            raise StudioError(
                f'The paper\'s method has no tones of "{name}". Use the default method.'
            )
        if instruments.count(name) > 1:
            raise StudioError(
                f"The paper's method cannot tell one {display_name(name)} from another. "
                "Use the default method."
            )


def autocorrelation(samples: Samples) -> Doubles:
    """Of a tone at RATE that is played alone."""
    spectrum = np.fft.rfft(samples.astype(float), 2 * len(samples))
    sums = np.fft.irfft(np.abs(spectrum) ** 2)[:SIZE]
    return np.asarray(sums / sums[0])


def identify_powers(covariance: Doubles, tones: Tones) -> tuple[Doubles, float]:
    """Each tone's power, and that of the white noise, from the mix's autocorrelation matrix."""
    from scipy.optimize import nnls

    values, vectors = np.linalg.eigh(covariance)
    # v'Rv for a Toeplitz R is the tone's autocorrelation against that of v, summed over lags.
    own = np.fft.irfft(np.abs(np.fft.rfft(vectors.T, 512)) ** 2)[:, :SIZE]
    own[:, 1:] *= 2
    responses = own @ tones.correlations.T
    energy = np.trace(covariance) / SIZE + 1e-18
    # Taking each equation from the one for the energy removes the unknown white noise.
    weights = (np.maximum(values / energy, 0) + 1) ** -0.5
    system = (1 - responses) * weights[:, None]
    powers = energy * nnls(system, (1 - values / energy) * weights, maxiter=30 * len(system.T))[0]
    return powers, max(energy - powers.sum(), LEAST_NOISE * energy)


def wiener_filters(tones: Tones, powers: Doubles, noise: float, parts: int) -> Doubles:
    """For each part, the sum of its tones' non-causal filters."""
    of_parts = (tones.part == np.arange(parts)[:, None]) * powers @ tones.correlations
    # The matrix that the powers give, not the measured one: see "The paper's method" in the docs.
    mix = of_parts.sum(axis=0)[LAGS] + noise * np.eye(SIZE)
    return np.asarray(np.linalg.solve(mix, of_parts[:, LAGS[REACH]].T).T, float)


class Splitter:
    """Filters each block with the Wiener filters of its moment."""

    def __init__(self, tones: Tones, grid: Grid) -> None:
        self.tones, self.grid, self.parts = tones, grid, int(tones.part.max()) + 1
        bins = np.arange(min(int(RATE / 2 / grid.bin_hz), grid.size // 2))
        turns = np.outer(np.arange(-REACH, REACH + 1), bins * grid.bin_hz / RATE)
        self.response = np.exp(2j * np.pi * turns).astype(np.complex64)

    def __call__(self, samples: Samples, spectrum: Complexes, start_s: float) -> Split:
        mono, tones = Audio(samples, self.grid.rate).mono(RATE), self.tones
        forgetting = np.exp(-1 / (MEMORY_S * RATE))
        filters = np.zeros((len(spectrum), self.parts, SIZE), np.float32)
        loudness = np.zeros((len(spectrum), self.parts, PITCHES), np.float32)
        covariance, reached = np.zeros((SIZE, SIZE)), 0
        for first in range(0, len(spectrum), STEP_FRAMES):
            # The running mean lags by its memory, so it is read that much later.
            time_s = (first + (STEP_FRAMES - 1) / 2) * self.grid.frame_s + MEMORY_S
            times = np.arange(reached, reached := round(time_s * RATE))
            vectors = frames_at(mono, times - REACH, SIZE).astype(float)
            vectors *= np.sqrt((1 - forgetting) * forgetting ** (times[-1] - times))[:, None]
            covariance = forgetting ** len(times) * covariance + vectors.T @ vectors
            powers, noise = identify_powers(covariance, tones)
            frames = slice(first, first + STEP_FRAMES)
            filters[frames] = wiener_filters(tones, powers, noise, self.parts)
            loudness[frames, tones.part, tones.midi - LOWEST_MIDI] = 2 * powers
        responses = (filters.reshape(-1, SIZE) @ self.response).reshape(*filters.shape[:2], 1, -1)
        low = responses * spectrum[:, None, :, : responses.shape[-1]]
        return Split(low, np.zeros((*low.shape[:3], 1), np.float32), loudness)
