"""The short-time spectrum on which parts are modelled and split, at the recording's own rate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from musician_studio.engine.audio import Samples
from musician_studio.engine.dsp.framing import hann, overlap_add, spectra_at

Floats = NDArray[np.float32]
Integers = NDArray[np.intp]
Complexes = NDArray[np.complex64]

FRAME_S = 0.032
OVERLAP = 4  # a window of 128 ms parts a tuba's harmonics and still follows sixteenths
MODELLED_HZ = 8000.0  # harmonics are modelled up to here; above, parts keep their shares


@dataclass(frozen=True)
class Grid:
    """Frame i is centred on sample i * hop. Frames and bins are alike at every rate."""

    rate: int
    hop: int

    @classmethod
    def at(cls, rate: int) -> Grid:
        return cls(rate, scipy.fft.next_fast_len(round(FRAME_S * rate), real=True))

    @property
    def size(self) -> int:
        return OVERLAP * self.hop

    @property
    def frame_s(self) -> float:
        return self.hop / self.rate

    @property
    def bin_hz(self) -> float:
        return self.rate / self.size

    @property
    def modelled_bins(self) -> int:
        return min(round(MODELLED_HZ / self.bin_hz), self.size // 2)

    def analyse(self, samples: Samples, frames: range) -> Complexes:
        """(frames, bins) or (frames, channels, bins). A full-scale sine gives 1."""
        starts = np.array(frames) * self.hop - self.size // 2
        window = hann(self.size, periodic=True) * np.float32(4 / self.size)
        spectrum = spectra_at(samples, starts, window)
        spectrum[..., 1::2] *= -1  # phases count from the frame's centre
        return spectrum

    def synthesize(self, spectrum: Complexes) -> Samples:
        """From (frames, channels, bins): the sound from the second frame's centre on.

        It is a hop for each frame but the last OVERLAP - 1, which the next call must begin with.
        """
        turned = spectrum.copy()
        turned[..., 1::2] *= -1
        frames = scipy.fft.irfft(turned, self.size, overwrite_x=True)
        frames *= hann(self.size, periodic=True) * np.float32(self.size / 6)
        return overlap_add(frames, self.hop)[self.size - self.hop : self.hop - self.size]


def window_response(bins: Floats) -> Floats:
    """What a steady sine of amplitude 1 gives, this many bins away from it."""
    distance = np.abs(bins) + np.float32(1e-4)
    response: Floats = np.sinc(distance) / (1 - np.square(distance))
    return np.where(np.abs(distance - 1) < 1e-2, np.float32(0.5), response)


def power_of(spectrum: Complexes) -> Floats:
    power: Floats = np.square(spectrum.real) + np.square(spectrum.imag)
    return power
