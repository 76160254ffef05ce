"""The spectra that both networks look at."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from musician_studio.engine.dsp.framing import hann, spectra_every
from musician_studio.engine.pitches import hertz

Floats = NDArray[np.float32]

RATE = 16_000  # what every phone and codec keeps
HOP = 320
FRAME_S = HOP / RATE
LOWEST_MIDI, PITCHES = 21, 88  # the piano's keys

LONG_WINDOW, LONG_FFT = 2048, 4096  # parts the harmonics of a bass's lowest string
SHORT_WINDOW, SHORT_FFT = 640, 1024  # shows attacks
LONG_BIN_HZ, SHORT_BIN_HZ = RATE / LONG_FFT, RATE / SHORT_FFT

BINS_PER_SEMITONE = 3
BANDS = 98 * BINS_PER_SEMITONE  # from just under the lowest key to 7.6 kHz
RANGE_DB = 70.0
LEVEL_REACH_FRAMES = 100  # levels count from the loudest peak within two seconds
QUIETEST_PEAK_DB = -90.0


@dataclass(frozen=True, eq=False)
class Spectra:
    """Magnitudes of shape (frames, bins); a full-scale sine gives 1. Frame i is at i * FRAME_S."""

    long: Floats
    short: Floats

    @classmethod
    def of(cls, samples: Floats) -> Spectra:
        """`samples` is one channel at RATE."""
        return cls(
            _magnitudes(samples, LONG_WINDOW, LONG_FFT),
            _magnitudes(samples, SHORT_WINDOW, SHORT_FFT),
        )

    def __len__(self) -> int:
        return len(self.long)

    def powers(self, tuning: float = 0.0) -> Floats:
        """Both spectra on a pitch axis moved by `tuning` semitones: (frames, 2 * BANDS)."""
        tuning = round(tuning, 2)
        return np.hstack([
            np.square(spectrum[:, bins]) @ weights
            for spectrum, size in ((self.long, LONG_FFT), (self.short, SHORT_FFT))
            for bins, weights in _band_weights(size, tuning)
        ])  # fmt: skip

    def bands(self, tuning: float = 0.0) -> Floats:
        """`powers` as levels from 0 to 2."""
        levels = 10 * np.log10(self.powers(tuning) + np.float32(1e-18))
        peaks = np.pad(levels[:, :BANDS].max(axis=1), LEVEL_REACH_FRAMES, "edge")
        top = sliding_window_view(peaks, 2 * LEVEL_REACH_FRAMES + 1).max(axis=1)
        levels -= np.maximum(top, QUIETEST_PEAK_DB)[:, None]
        scaled: Floats = np.maximum(2 + levels * np.float32(2 / RANGE_DB), 0)
        return scaled


def _magnitudes(samples: Floats, size: int, fft_size: int) -> Floats:
    window = hann(size, periodic=True)
    padded = np.pad(samples, size // 2)
    return np.abs(spectra_every(padded, window * (2 / window.sum()), HOP, fft_size))


@lru_cache(maxsize=8)
def _band_weights(fft_size: int, tuning: float) -> list[tuple[slice, Floats]]:
    """Triangles, never narrower than a bin. For each octave, the bins that it reaches and their
    weights, of shape (bins, bands)."""
    centres = hertz(LOWEST_MIDI + tuning + (np.arange(BANDS) - 1) / BINS_PER_SEMITONE)
    widths = np.maximum(centres * (2 ** (1 / 12 / BINS_PER_SEMITONE) - 1), RATE / fft_size)
    distance = np.abs(np.fft.rfftfreq(fft_size, 1 / RATE)[:, None] - centres)
    weights = np.maximum(1 - distance / widths, 0).astype(np.float32)
    octaves = []
    for octave in np.array_split(weights, PITCHES // 12, axis=1):
        reached = np.flatnonzero(octave.any(axis=1))
        bins = slice(reached[0], reached[-1] + 1)
        octaves.append((bins, octave[bins].copy()))
    return octaves
