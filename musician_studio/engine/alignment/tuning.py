"""How far a recording's A is from 440 Hz."""

from __future__ import annotations

import numpy as np

from musician_studio.engine.alignment.keys import HOP, RATE
from musician_studio.engine.audio import Samples
from musician_studio.engine.dsp.framing import hann, spectra_at
from musician_studio.engine.pitches import midi_of

SIZE, BAND_HZ = 2048, (100.0, 5200.0)
MOST_FRAMES, BLOCK_FRAMES = 1024, 32
NOISE_REACH_BINS, OVER_NOISE = 14, 2.2


def find_tuning(mono: Samples) -> tuple[float, float]:
    """In semitones, within half of one; and from 0 to 1, how closely the notes keep to it.

    Each frame has one vote, so that no loud note decides alone.
    """
    starts = np.arange(0, len(mono), max(3 * HOP, len(mono) // MOST_FRAMES)) - SIZE // 2
    blocks = np.array_split(starts, len(starts) // BLOCK_FRAMES + 1)
    turns, powers = np.concatenate([_votes(mono, block) for block in blocks], axis=1)
    votes = turns / (powers.real + 0.05 * np.percentile(powers.real, 90) + 1e-12)
    agreement = abs(votes.sum()) / (np.abs(votes).sum() + 1e-12)
    return float(np.angle(votes.sum()) / (2 * np.pi)), float(agreement)


def _votes(mono: Samples, starts: np.ndarray) -> np.ndarray:
    """For each frame, its peaks as turns round the semitone, and their summed power."""
    low, high = (round(hertz * SIZE / RATE) for hertz in BAND_HZ)
    reach = NOISE_REACH_BINS
    logs = np.log(np.abs(spectra_at(mono, starts, hann(SIZE))[:, : high + reach]) + 1e-9)
    sums = np.cumsum(np.pad(logs, ((0, 0), (reach + 1, reach)), mode="reflect"), axis=1)
    noise = (sums[:, 2 * reach + 1 :] - sums[:, : -2 * reach - 1]) / (2 * reach + 1)
    noise = noise[:, low:high] + np.log(OVER_NOISE)
    left, middle, right = (logs[:, low + step : high + step] for step in (-1, 0, 1))
    frame, at = np.nonzero((middle > left) & (middle >= right) & (middle > noise))
    a, b, c = left[frame, at], middle[frame, at], right[frame, at]
    hertz = (low + at + 0.5 * (a - c) / np.minimum(a - 2 * b + c, -1e-6)) * RATE / SIZE
    power = (np.exp(b / 2) - np.exp(noise[frame, at] / 2)) ** 2
    angle = 2 * np.pi * midi_of(hertz)
    cosine, sine, total = (
        np.bincount(frame, power * wave, len(starts)) for wave in (np.cos(angle), np.sin(angle), 1)
    )
    return np.array([cosine + 1j * sine, total])
