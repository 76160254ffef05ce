"""The rate at which examples are made, and the small operations that every stage needs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import scipy
from numpy.random import Generator

from musician_studio.engine.audio import Samples

RATE = 22_050  # the highest that any model hears
STEP = 64  # samples between the points of a control curve
FILTER_SIZE = 8192
HERTZ = np.maximum(np.fft.rfftfreq(FILTER_SIZE, 1 / RATE), 1.0)  # where a filter's gains are given
OCTAVES = np.log2(HERTZ / 1000)

Item = TypeVar("Item")


def between(random: Generator, low: float, high: float) -> float:
    """A random number, uniform in its logarithm."""
    return float(low * (high / low) ** random.random())


def one_of(
    random: Generator, items: Sequence[Item], weights: Sequence[float] | None = None
) -> Item:
    if weights is None:
        return items[int(random.integers(len(items)))]
    totals = np.cumsum(weights)
    return items[int(np.searchsorted(totals, random.random() * totals[-1], "right"))]


def gain(decibels: float) -> float:
    return float(10 ** (decibels / 20))


def rms(samples: np.ndarray) -> float:
    return float(np.sqrt(samples @ samples / max(len(samples), 1)))


def silence(seconds: float) -> Samples:
    return np.zeros(round(seconds * RATE), np.float32)


def add(track: Samples, sound: np.ndarray, at_s: float, level: float = 1.0) -> None:
    """Add whatever part of the sound falls inside the track."""
    start = round(at_s * RATE)
    inside = sound[max(-start, 0) : max(len(track) - start, 0)]
    track[max(start, 0) :][: len(inside)] += np.float32(level) * inside


def control_times(seconds: float) -> np.ndarray:
    """The points of a control curve that covers at least this long."""
    return np.arange(int(seconds * RATE / STEP) + 2) * (STEP / RATE)


def each_sample(curve: np.ndarray) -> np.ndarray:
    """A control curve, joined by straight lines."""
    ramp = np.arange(STEP, dtype=curve.dtype) / STEP
    return (curve[:-1, None] + np.diff(curve)[:, None] * ramp).ravel()


def wander(times: np.ndarray, every_s: float, random: Generator) -> np.ndarray:
    """A curve through random points of unit spread."""
    knots = np.arange(times[0], times[-1] + 2 * every_s, every_s) - every_s * random.random()
    return np.interp(times, knots, random.standard_normal(len(knots)))


def read_at(samples: Samples, places: np.ndarray) -> Samples:
    """Linear interpolation, at places from 0 on. Past the end the last sample is held."""
    whole = places.astype(np.intp)
    below = samples.take(whole, mode="clip")
    return below + (places - whole).astype(np.float32) * (
        samples[1:].take(whole, mode="clip") - below
    )


def powers(samples: np.ndarray, block: int = STEP) -> np.ndarray:
    """The mean square of each whole block."""
    blocks = samples[: len(samples) // block * block].reshape(-1, block)
    return np.einsum("ij,ij->i", blocks, blocks) / block


def loudness(samples: Samples) -> float:
    """The RMS while there is sound, so that rests do not count. Never zero."""
    power = powers(samples, 1024)
    return float(np.sqrt(power[power >= power.max() / 300].mean())) + 1e-12


def low_pass(corner_hz: float, order: int = 2) -> np.ndarray:
    """Butterworth's gains in dB, at `HERTZ`."""
    return -10 * np.log10(1 + (HERTZ / corner_hz) ** (2 * order))


def high_pass(corner_hz: float, order: int = 2) -> np.ndarray:
    return -10 * np.log10(1 + (corner_hz / HERTZ) ** (2 * order))


def impulse_of(gains_db: np.ndarray) -> Samples:
    """The filter of least delay with these gains: nothing rings before an onset."""
    cepstrum = scipy.fft.irfft(np.maximum(gains_db, gains_db.max() - 80) * (np.log(10) / 20))
    cepstrum[1 : FILTER_SIZE // 2] *= 2
    cepstrum[FILTER_SIZE // 2 + 1 :] = 0
    impulse = scipy.fft.irfft(np.exp(scipy.fft.rfft(cepstrum)))
    return impulse[: FILTER_SIZE // 4].astype(np.float32)


def convolved(samples: Samples, impulse: Samples) -> Samples:
    return scipy.signal.oaconvolve(samples, impulse[: len(samples)])[: len(samples)]


def filtered(samples: Samples, gains_db: np.ndarray) -> Samples:
    return convolved(samples, impulse_of(gains_db))


def noise(length: int, gains_db: np.ndarray, random: Generator) -> Samples:
    """Steady noise with this spectrum, and an RMS of 1."""
    size = scipy.fft.next_fast_len(max(length, 64), real=True)
    nearest = np.linspace(0.5, len(HERTZ) - 0.5, size // 2 + 1).astype(np.intp)
    spectrum = random.standard_normal(2 * len(nearest), np.float32).view(np.complex64)
    spectrum *= (10 ** (gains_db / 20)).astype(np.float32)[nearest]
    made = scipy.fft.irfft(spectrum, size)
    return made[:length] / np.float32(rms(made))
