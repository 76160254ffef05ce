"""What a held note does that a short recording of it cannot: go on, and brighten as it swells."""

from __future__ import annotations

import numpy as np
import scipy
from numpy.random import Generator

from musician_studio.engine.audio import Samples
from musician_studio.engine.pitches import hertz
from training.signals import RATE, each_sample, rms
from training.sounds import BANK_RATE, Sound

SHORTEST_LOOPED_S = 0.7
STEADY_FROM, STEADY_TO = 0.25, 0.75  # of a recorded note
SPLICE = round(0.05 * BANK_RATE)


def lengthened(note: Sound, seconds: float, random: Generator) -> Samples:
    """With stretches of its middle repeated, each joined where the waves agree."""
    samples, wanted = note.samples, seconds * BANK_RATE
    if not SHORTEST_LOOPED_S * BANK_RATE < len(samples) < wanted:
        return samples
    first, last = int(STEADY_FROM * len(samples)), int(STEADY_TO * len(samples))
    leaving, reach = samples[last : last + SPLICE], int(2 * BANK_RATE / hertz(note.midi))
    rise = np.linspace(0, 1, SPLICE, dtype=np.float32)
    pieces = [samples[:last]]
    while sum(map(len, pieces)) + len(samples) - last < wanted:
        start = int(random.integers(first, (2 * first + last) // 3))
        start += int(
            scipy.signal.correlate(samples[start:][: SPLICE + reach], leaving, "valid").argmax()
        )
        level = rms(leaving) / (rms(samples[start:][:SPLICE]) + 1e-9)
        piece = samples[start:last] * np.linspace(level, 1, last - start, dtype=np.float32)
        piece[:SPLICE] = leaving + rise * (piece[:SPLICE] - leaving)
        pieces.append(piece)
    return np.concatenate([*pieces, samples[last:]])


def brightened(sound: Samples, midi: float, level_db: np.ndarray) -> Samples:
    """With what lies above the second harmonic louder by this control curve."""
    pole = np.exp(-2 * np.pi * 2 * hertz(midi) / RATE)
    body = scipy.signal.lfilter([1 - pole], [1, -pole], sound).astype(np.float32)
    return body + (sound - body) * each_sample((10 ** (level_db / 20)).astype(np.float32))
