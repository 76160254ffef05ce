"""A network that says when any note begins, and whether it is sung.

It reads what the key network made of each frame, beside the bands in which consonants, tongues and
bows show. A sung note begins at its vowel.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from musician_studio.engine import models
from musician_studio.engine.alignment.keys import COARSE, FINE, PITCHES, growth
from musician_studio.engine.audio import Samples

CONTEXT_FRAMES = 32  # that the network sees each way
HARMONIC_STEPS = np.array([0, 12, 19, 24, 28, 31])


def start_chances(levels: Samples, sounding: Samples, struck: Samples) -> tuple[Samples, Samples]:
    """For each frame: a note begins (summing to its chance, over an attack); a voice is singing."""
    (logits,) = models.run("starts", features=features(levels, sounding, struck)[None])
    starts, sung = 0.5 + 0.5 * np.tanh(logits[0] / 2)
    return starts, sung


def features(levels: Samples, sounding: Samples, struck: Samples) -> Samples:
    """Shape (channels, frames)."""
    short, frames = levels[-len(COARSE) :], np.arange(len(sounding))
    best = (sounding[:, :-1] + sounding[:, 1:] + 0.1 * sounding[:, :-1]).argmax(axis=1)
    pair = sounding[frames, best], sounding[frames, best + 1]
    pitch = PITCHES[best] + pair[1] / (pair[0] + pair[1] + 1e-6)
    rows = np.round(pitch - COARSE[0]).astype(int) + HARMONIC_STEPS[:, None]
    harmonics = short[np.minimum(rows, len(COARSE) - 1), frames]
    strongest = np.sort(struck, axis=1)[:, -3:].T
    channels: list[Any] = [
        2 * np.sqrt(strongest),
        [np.log10(strongest[-1] + 1e-4) / 2 + 1, 2 * np.sqrt(struck.sum(axis=1))],
        np.sort(sounding, axis=1)[:, -3:].T,
        [
            np.sqrt(change.sum(axis=0))
            for change in (growth(sounding.T, 2), _decline(sounding.T, 2))
        ],
        [(pitch - 62) / 20, np.tanh(np.gradient(pitch))],
        [np.tanh(4 * np.gradient(_exact(levels, pitch)))],
        harmonics - 1.5,
        np.tanh(4 * np.gradient(harmonics, axis=1)),
        short[12:].reshape(-1, 4, len(frames)).max(axis=1) - 1.5,
        *(
            2 * change[12:].reshape(-1, 12, len(frames)).mean(axis=1)
            for change in (growth(short, 1), _decline(short, 1))
        ),
    ]
    return np.concatenate(channels, dtype=np.float32)


def _decline(levels: Samples, reach: int) -> Samples:
    return growth(levels[:, ::-1], reach)[:, ::-1]


def _exact(levels: Samples, pitch: np.ndarray) -> np.ndarray:
    """The pitch from the peaks of its first harmonics, which shows a voice's waver."""
    near = np.round(3 * (pitch - FINE[0])).astype(int) + np.arange(-3, 4)[:, None]
    rows = np.minimum(near + 3 * HARMONIC_STEPS[:3, None, None], len(FINE) - 1)
    weights = np.exp(3 * levels[rows, np.arange(len(pitch))].sum(axis=0))
    return np.asarray((weights * near).sum(axis=0) / weights.sum(axis=0) / 3)
