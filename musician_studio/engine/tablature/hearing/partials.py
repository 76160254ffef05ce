"""The partials of a recording every 23 ms, on a scale of semitones."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.audio import Samples
from musician_studio.engine.dsp.framing import Spectra, hann, spectra_every
from musician_studio.engine.pitches import hertz, midi_of
from musician_studio.engine.tablature.hearing.frames import HOP, LOW_RATE, Signal, excerpt, scaled

FRAMES_A_STEP = 2
SEMITONES = np.arange(21, 71)  # A0 to the top of a six-string
LOWEST, HIGHEST = 16, 91  # of the scale: 21 Hz to 1.6 kHz
THIRDS = np.arange(3 * LOWEST - 1, 3 * HIGHEST + 2) / 3
LONG, MIDDLE, SHORT = 1024, 512, 256  # windows of 186, 93 and 46 ms
USUAL_REACH_STEPS = 130  # three seconds


def partial_features(signal: Signal, start: int, stop: int) -> Samples:
    """For steps `start` to `stop`; shape (steps, semitones, 10).

    Each third of a semitone has its level in a long and in a short window, and the level whose
    frequency lies there. Last comes the semitone's usual level, which shows where the bass lives.
    """
    long = _on_scale(np.abs(_spectra(signal, start, stop, hann(LONG), 2 * LONG)), 2 * LONG)
    short = _on_scale(np.abs(_spectra(signal, start, stop, hann(SHORT), MIDDLE)), MIDDLE)
    thirds = (long, short, _sharpened(signal, start, stop))
    long, short, sharp = (levels.reshape(stop - start, -1, 3) for levels in thirds)
    sharp += long / 12  # the gaps between the lines are noise
    inside = np.clip(np.arange(start, stop), 0, signal.frames // FRAMES_A_STEP) - start
    totals = np.cumsum(np.pad(long[..., 1:2] ** 2, ((1, 0), (0, 0), (0, 0))), axis=0, dtype=float)
    first = np.maximum(inside - USUAL_REACH_STEPS, inside[0])
    last = np.minimum(inside + USUAL_REACH_STEPS, inside[-1]) + 1
    usual = np.sqrt((totals[last] - totals[first]) / (last - first)[:, None, None])
    return scaled(np.concatenate([long, short, sharp, usual], axis=2, dtype=np.float32))


def _spectra(signal: Signal, start: int, stop: int, window: Samples, size: int) -> Spectra:
    hop, half = FRAMES_A_STEP * HOP // 4, len(window) // 2
    piece = excerpt(signal.low, start * hop - half, (stop - 1) * hop + half)
    return spectra_every(piece, window * (2 / half), hop, size)[:, : round(0.3 * size)]


def _on_scale(spectra: Samples, size: int) -> Samples:
    below, share = _places(size)
    return spectra[:, below] * (1 - share) + spectra[:, below + 1] * share


@cache
def _places(size: int) -> tuple[NDArray[np.intp], Samples]:
    share, below = np.modf(hertz(THIRDS) * size / LOW_RATE)
    return below.astype(np.intp), share.astype(np.float32)


def _sharpened(signal: Signal, start: int, stop: int) -> Samples:
    """Each bin's power, moved to the frequency at which its phase turns (reassignment).

    A steady partial becomes a line, even where a bin is wider than a semitone, and a new pluck
    of the same string breaks the line.
    """
    window = hann(MIDDLE)
    plain, sloped = (
        _spectra(signal, start, stop, taper, MIDDLE) for taper in (window, np.gradient(window))
    )
    power = plain.real**2 + plain.imag**2
    offset = (sloped * plain.conj()).imag / (2 * np.pi * (power + 1e-12))
    frequency = LOW_RATE * (np.arange(power.shape[1], dtype=np.float32) / MIDDLE - offset)
    width = len(THIRDS) + 3  # with room for what falls outside
    place = np.clip(3 * (midi_of(np.maximum(frequency, 1)) - THIRDS[0]) + 1, 0, width - 2)
    share, below = np.modf(place)
    cells = (below.astype(np.intp) + width * np.arange(len(power))[:, None]).ravel()
    moved = np.bincount(cells, (power * (1 - share)).ravel(), width * len(power))
    moved += np.bincount(cells + 1, (power * share).ravel(), width * len(power))
    return np.sqrt(moved.reshape(-1, width)[:, 1:-2], dtype=np.float32)
