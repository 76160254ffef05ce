"""A small network that says when a note of known pitch begins.

It never sees a spectrum, only how the harmonics of that note and of the one before it rise and
fall, which is much the same on any instrument. `training/recipes/onsets.py` fits it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from musician_studio.engine import models
from musician_studio.engine.audio import Samples
from musician_studio.engine.dsp.framing import hann, spectra_at
from musician_studio.engine.pitches import hertz

RATE = 16_000
STEP_S = 0.005
STEPS = 80
OFFSETS_S = (np.arange(STEPS) - STEPS // 2) * STEP_S
DILATIONS = (1, 2, 4, 8, 16, 1)
HARMONICS = np.arange(1, 11)
WAVER = 2 ** (np.array([-25, 0, 25]) / 1200)  # vibrato and intonation, in cents
BAND_EDGES_HZ = np.array([60, 190, 380, 690, 1100, 1700, 2500, 3500, 5000, 7600])
FLOOR = 10 ** (-66 / 20)  # under the loudest partial nearby


@dataclass(frozen=True)
class Change:
    """Around `time`, the pitches `new` follow `old`. Both are fractional MIDI numbers."""

    time: float
    new: Sequence[float]
    old: Sequence[float]


def onset_chances(mono: Samples, changes: Sequence[Change]) -> Samples:
    """Shape (changes, STEPS): the chance that the new note begins at each of `OFFSETS_S`."""
    chances = np.zeros((len(changes), STEPS), np.float32)
    for row, change in zip(chances, changes):
        (log_chances,) = models.run("onsets", features=features(mono, change)[None])
        row[:] = np.exp(np.minimum(log_chances[0], 0))
    return chances


def features(mono: Samples, change: Change) -> Samples:
    """Shape (STEPS, channels), from sound at `RATE`."""
    centres = np.round((change.time + OFFSETS_S) * RATE).astype(int)
    short, middle, long = (_magnitudes(mono, centres, size) for size in (256, 512, 1024))
    top = middle.max() + 1e-9
    new, old = (hertz(np.asarray(pitches))[:, None] for pitches in (change.new, change.old))
    tracks = [_partials(spectra, f0 * HARMONICS) for spectra in (middle, long) for f0 in (new, old)]
    between = _partials(long, new * (HARMONICS - 0.5), waver=np.ones(1))
    tracks += [between.reshape(STEPS, -1, 2).mean(axis=2), np.sqrt(_bands(short**2))]
    levels = np.log10(np.concatenate(tracks, axis=1) / top + FLOOR)

    log_middle = np.log10(middle / top + 3 * FLOOR)
    padded = np.pad(log_middle, ((2, 2), (1, 1)), mode="edge")
    widened = np.maximum(np.maximum(padded[:, :-2], padded[:, 2:]), padded[:, 1:-1])
    rise, fall = (_bands(np.maximum(log_middle - side, 0)) for side in (widened[:-4], widened[4:]))
    leap = min(abs(float(np.mean(change.new) - np.mean(change.old))), 4.0)
    facts = np.tile([(np.mean(change.new) - 64) / 24, leap / 4, leap < 0.5], (STEPS, 1))
    slopes = 8 * np.gradient(levels, axis=0)
    channels = [levels + 2, np.tanh(slopes), 8 * rise, 8 * fall, facts]
    return np.concatenate(channels, axis=1).astype(np.float32)


def _magnitudes(mono: Samples, centres: np.ndarray, size: int) -> Samples:
    spectra = spectra_at(mono, centres - size // 2, hann(size))
    return np.divide(np.abs(spectra), size, dtype=np.float32)


def _partials(spectra: Samples, frequencies: np.ndarray, waver: np.ndarray = WAVER) -> Samples:
    """The level near each of (pitches, harmonics) frequencies, averaged over the pitches."""
    last = spectra.shape[1] - 1
    bins = np.round(frequencies[..., None] * waver * 2 * last / RATE).astype(int)
    levels = spectra[:, np.minimum(bins, last)] * (bins < last)
    return levels.max(axis=3).mean(axis=1)


def _bands(values: Samples) -> Samples:
    edges = np.round(BAND_EDGES_HZ * 2 * (values.shape[1] - 1) / RATE).astype(int)
    return (np.add.reduceat(values, edges, axis=1)[:, :-1] / np.diff(edges)).astype(np.float32)
