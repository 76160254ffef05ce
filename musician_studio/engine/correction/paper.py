"""Koizumi and Itou's onset detection and performance intention function, as published.

Numbers in brackets are those of the paper's equations.
"""

from __future__ import annotations

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from musician_studio.engine.audio import Samples
from musician_studio.engine.correction.intention import Intention, Onsets
from musician_studio.engine.correction.result import Times
from musician_studio.engine.dsp.framing import frames_at
from musician_studio.engine.progress import Progress, ignore

RATE = 24_000
STEP_S = 0.001
WINDOW_STEPS = LAG_STEPS = 10
THRESHOLD_STEPS = 100
FFT_SIZE, MEL_POINTS, BANDS = 512, 128, 7
BLOCK_STEPS = 8192
DEGREE, RIDGE = 10, 0.1
MOST_ROUNDS = 200


def divergence(mono: Samples, *, progress: Progress = ignore) -> Samples:
    """Onset strength for every millisecond of sound at `RATE` (4, 5)."""
    hop = round(RATE * STEP_S)
    window = np.hanning(WINDOW_STEPS * hop).astype(np.float32)
    to_mel, bands = _mel_axis()
    count = len(mono) // hop
    strength = np.zeros(count, np.float32)
    for first in range(0, count, BLOCK_STEPS):
        progress(first / count, "Listening")
        steps = np.arange(first - LAG_STEPS, min(first + BLOCK_STEPS, count))
        frames = frames_at(mono, steps * hop - len(window) // 2, len(window))
        spectra = np.abs(scipy.fft.rfft(frames * window, FFT_SIZE)) @ to_mel + 1e-7
        for band in bands:
            shares = spectra[:, band > 0] * band[band > 0]
            shares /= shares.sum(axis=1, keepdims=True)
            before, now = shares[:-LAG_STEPS], shares[LAG_STEPS:]
            strength[first : first + len(now)] += (before * np.log(before / now)).sum(axis=1)
    return strength


def candidates(strength: Samples, wanted: int) -> np.ndarray:
    """The steps of peaks over the moving threshold, lowered until there are enough (6, 7)."""
    peaks = 1 + np.flatnonzero((strength[1:-1] > strength[:-2]) & (strength[1:-1] >= strength[2:]))
    around = sliding_window_view(
        np.pad(strength, THRESHOLD_STEPS // 2, "edge"), THRESHOLD_STEPS + 1
    )
    parts = np.array_split(peaks, len(peaks) // BLOCK_STEPS + 1)
    local = np.concatenate([around[p].std(axis=1) + np.median(around[p], axis=1) for p in parts])
    for factor in np.arange(1.0, -0.05, -0.1):
        found = peaks[strength[peaks] >= factor * local + np.median(strength) / 2]
        if len(found) >= wanted:
            break
    return found


def assign(strength: Samples, steps: np.ndarray, positions: Times) -> np.ndarray:
    """For each written position, its candidate, refitting tempo and offset in turn (8 to 13)."""
    times, beats = steps * STEP_S, positions - positions[0]
    beat_s, offset = len(strength) * STEP_S / max(beats[-1], 1e-9), 0.0
    for _ in range(MOST_ROUNDS):
        written = beat_s * beats + offset
        chosen = np.array([np.argmin(np.abs(times - time) / strength[steps]) for time in written])
        beat_s = (times[chosen] - offset) @ beats / max(beats @ beats, 1e-9)
        offset = float(np.mean(times[chosen] - beat_s * beats))
        if np.abs(beat_s * beats + offset - written).max() < STEP_S / 10:
            break
    return steps[chosen]


def polynomial_intention(onsets: Onsets, smoothness: float) -> Intention:
    """A ridge polynomial through the deviations from an even tempo (14 to 17).

    `smoothness` is not the paper's: at 0 the degree is the published one.
    """
    line = np.linalg.lstsq(np.vander(onsets.positions, 2), onsets.times)[0]
    written = np.polyval(line, onsets.positions)
    basis = np.vander(written, round(DEGREE - 8 * smoothness) + 1, increasing=True)
    ridge = np.sqrt(RIDGE) * np.eye(basis.shape[1])[1:]
    system = np.vstack([basis, ridge])
    scale = np.linalg.norm(system, axis=0)  # the same problem, but one that floats can solve
    weights = np.linalg.lstsq(system / scale, np.r_[onsets.times - written, np.zeros(len(ridge))])[
        0
    ]
    meant = written + basis @ (weights / scale)
    return Intention(meant, np.ones(len(meant)), onsets.written, np.zeros(len(meant) - 1, bool))


def _mel_axis() -> tuple[Samples, Samples]:
    """Interpolation from bins to even steps in mel, and the half-overlapping triangles on them."""
    hertz = 700 * np.expm1(np.linspace(0, np.log1p(RATE / 2 / 700), MEL_POINTS))
    distance = np.arange(FFT_SIZE // 2 + 1)[:, None] - hertz * FFT_SIZE / RATE
    place = np.linspace(0, BANDS + 1, MEL_POINTS) - np.arange(1, BANDS + 1)[:, None]
    to_mel, bands = (np.maximum(1 - np.abs(x), 0).astype(np.float32) for x in (distance, place))
    return to_mel, bands
