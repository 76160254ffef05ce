"""A Wiener filter that looks along time as well: a Kalman smoother in every bin.

A mask can only share out a bin. Two harmonics a few hertz apart lie in one bin, but each turns in
phase at its own note's rate, and over some frames that tells them apart. Each part's harmonic is
therefore modelled as its expected amplitude, times its expected turning, times a factor that
drifts slowly; the smoother finds the factors.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from musician_studio.engine.separation.splitting.grid import OVERLAP, Complexes, Floats

DRIFT, DRIFT_A_BIN = 0.015, 0.0003  # the share of a harmonic's phase forgotten in a frame
DRIFT_A_JUMP = 0.4  # and for each bin that its frequency moves


@dataclass(frozen=True, eq=False)
class Expected:
    """What the harmonic models expect of each part, as (frames, parts, bins)."""

    steady: Floats  # power that turns at `frequency`
    frequency: Floats  # in bins
    loose: Floats  # power of no known phase: attacks, breath, reverberation

    @property
    def power(self) -> Floats:
        return self.steady + self.loose + np.float32(1e-26)

    def lowest(self, bins: int) -> Expected:
        return Expected(self.steady[..., :bins], self.frequency[..., :bins], self.loose[..., :bins])


def smooth(spectrum: Complexes, expected: Expected, places: Complexes, floor: Floats) -> Complexes:
    """Each part's share of (frames, channels, bins), as (frames, parts, channels, bins).

    `places` holds each part's covariance between one or two channels, (parts, channels, channels,
    bins). `floor` is the power, (frames, bins), of sound that belongs to no part.
    """
    channels = spectrum.shape[1]
    total = expected.power.sum(axis=1) + floor
    scale = np.sqrt(total)[:, None]  # in these units single precision is enough
    carriers = np.sqrt(expected.steady) / scale * _turning(expected.frequency)
    loose = expected.loose / total[:, None]
    noise = np.eye(channels, dtype=np.complex64)[..., None] * (floor / total + 1e-5)[:, None, None]
    for part, place in enumerate(places):
        noise += loose[:, part, None, None] * place
    keep = _memory(expected.frequency)

    gains, surprises = _filter(spectrum / scale, carriers, keep, places, noise)
    pulls, weights = _look_back(gains, surprises, carriers, keep)
    factors = _apply(places, pulls) * (1 - np.square(keep))[:, :, None]
    for frame in range(1, len(factors)):
        factors[frame] += keep[frame, :, None] * factors[frame - 1]
    factors *= carriers[:, :, None]
    factors += _apply(places, weights[:, None]) * loose[:, :, None]
    factors *= scale[:, None]
    return factors


def _turning(frequency: Floats) -> Complexes:
    turns = np.cumsum(frequency, axis=0, dtype=np.float64) - frequency / 2
    turns /= OVERLAP
    angle = (turns - np.floor(turns)).astype(np.float32) * np.float32(2 * np.pi)
    turning = np.empty(angle.shape, np.complex64)
    turning.real, turning.imag = np.cos(angle), np.sin(angle)
    return turning


def _memory(frequency: Floats) -> Floats:
    """The correlation of each factor with its value a frame earlier."""
    drift = DRIFT + DRIFT_A_BIN * np.arange(frequency.shape[2], dtype=np.float32)
    jumps = np.abs(np.diff(frequency, axis=0, prepend=frequency[:1]))
    keep: Floats = np.exp(-drift - np.float32(DRIFT_A_JUMP) * jumps)
    keep[0] = 0
    return keep


def _filter(
    heard: Complexes, carriers: Complexes, keep: Floats, places: Complexes, noise: Complexes
) -> tuple[Complexes, Complexes]:
    """Forwards: each frame's Kalman gain, and its innovation over that innovation's covariance."""
    (frames, parts, bins), channels = carriers.shape, heard.shape[1]
    mean = np.zeros((parts, channels, bins), np.complex64)
    covariance = np.zeros((parts, parts, channels, channels, bins), np.complex64)
    own = covariance.reshape(parts * parts, channels, channels, bins)[:: parts + 1]
    gains = np.empty((frames, parts, channels, channels, bins), np.complex64)
    surprises = np.empty_like(heard)
    for frame, (carrier, kept) in enumerate(zip(carriers[:, :, None], keep[:, :, None])):
        mean *= kept
        covariance *= (kept[:, None] * kept)[:, :, None]
        own += (1 - np.square(kept))[:, None] * places
        cross = (covariance * carrier.conj()[:, None]).sum(axis=1)
        inverse = _inverse((carrier[:, None] * cross).sum(axis=0) + noise[frame])
        surprises[frame] = _apply(inverse, heard[frame] - (carrier * mean).sum(axis=0))
        mean += _apply(cross, surprises[frame])
        gain = gains[frame] = _apply(inverse.swapaxes(0, 1), cross)
        covariance -= _apply(cross.conj()[:, None], gain[:, None])
    return gains, surprises


def _look_back(
    gains: Complexes, surprises: Complexes, carriers: Complexes, keep: Floats
) -> tuple[Complexes, Complexes]:
    """Backwards: how all later frames pull on each factor, and each frame's Wiener weights."""
    pulls = np.empty(gains.shape[:3] + gains.shape[4:], np.complex64)
    pull = np.zeros_like(pulls[0])
    for frame in range(len(gains) - 1, -1, -1):
        surprises[frame] -= (gains[frame].conj() * pull[:, :, None]).sum(axis=(0, 1))
        pulls[frame] = pull + carriers[frame, :, None].conj() * surprises[frame]
        pull = pulls[frame] * keep[frame, :, None]
    return pulls, surprises


def _apply(matrices: Complexes, vectors: Complexes) -> Complexes:
    """(..., channels, channels, bins) times (..., channels, bins)."""
    product: Complexes = matrices[..., 0, :] * vectors[..., None, 0, :]
    if vectors.shape[-2] == 2:
        product += matrices[..., 1, :] * vectors[..., None, 1, :]
    return product


def _inverse(matrix: Complexes) -> Complexes:
    """Of Hermitian (channels, channels, bins)."""
    if len(matrix) == 1:
        return (1 / matrix.real).astype(np.complex64)
    left, right = matrix[0, 0].real, matrix[1, 1].real
    between = (matrix[0, 1] + matrix[1, 0].conj()) / 2
    determinant = left * right - (between * between.conj()).real
    return np.array([[right, -between], [-between.conj(), left]], np.complex64) * (1 / determinant)
