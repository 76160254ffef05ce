"""What a recording looks like every 12 ms: band levels, their changes, and how well it repeats."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from musician_studio.engine.audio import Samples, resample
from musician_studio.engine.dsp.framing import frames_every, hann, spectra_every

RATE = 22050
LOW_RATE = RATE / 4  # holds every partial that tells a pitch
HOP = 256
FRAME_S = HOP / RATE
FLOOR = 10 ** (-72 / 20)  # under the loud notes; codecs and hum rule below it
ATTACK_BANDS = 20
LAGS = np.arange(7, 100)  # periods from 390 down to 28 Hz, at an eighth of RATE
LOUDNESS_REACH_S = 4.0
LARGEST_BOOST = 8.0  # quiet passages are raised, but not the noise of a long pause


@dataclass(frozen=True, eq=False)
class Signal:
    """A line brought to a standard loudness, at `RATE` and at `LOW_RATE`."""

    full: Samples
    low: Samples

    @classmethod
    def of(cls, samples: Samples) -> Signal:
        levelled = _level(samples - samples.mean())
        return cls(levelled, resample(levelled, RATE, LOW_RATE))

    @property
    def frames(self) -> int:
        return len(self.full) // HOP

    @property
    def duration(self) -> float:
        return len(self.full) / RATE


def excerpt(samples: Samples, start: int, stop: int) -> Samples:
    """A slice that is silent where it reaches past either end."""
    piece = np.zeros(stop - start, np.float32)
    first, last = max(start, 0), min(stop, len(samples))
    if last > first:
        piece[first - start : last - start] = samples[first:last]
    return piece


def frame_features(signal: Signal, start: int, stop: int) -> Samples:
    """For frames `start` to `stop`; shape (frames, features). Attacks are seen twice a frame."""
    spectra = _spectra(signal.full, 256, HOP // 2, 2 * start, 2 * stop)
    columns = [
        scaled(np.sqrt(spectra**2 @ _bands(129, ATTACK_BANDS, 4.0))).reshape(stop - start, -1)
    ]
    for window, bins, reach, bands in ((256, 128, 2, 10), (512, 96, 3, 8)):
        spectra = _spectra(signal.low, window, HOP // 4, start - reach, stop + reach)[:, :bins]
        before, now, after = spectra[: -2 * reach], spectra[reach:-reach], spectra[2 * reach :]
        pool = _bands(bins, bands, 8.0)
        total = (before + after) @ pool + 4 * FLOOR
        columns.append(2 * np.maximum(after - before, 0) @ pool / total)
        columns.append(2 * np.maximum(before - after, 0) @ pool / total)
        columns.append(scaled(np.sqrt(now**2 @ pool)))
    columns.append(_repetition(signal, start, stop))
    return np.hstack(columns).astype(np.float32)


def scaled(magnitudes: NDArray) -> Samples:
    """Magnitudes as levels from -2, at the floor, to about 1.6 for a loud note."""
    return (np.log10(magnitudes + FLOOR) + 1.6).astype(np.float32)


def _level(samples: Samples) -> Samples:
    """Divide by the RMS of the loudest 46 ms nearby, so that a take's gain is of no account."""
    block = 4 * HOP
    padded = excerpt(samples, 0, (len(samples) // block + 1) * block).reshape(-1, block)
    rms = np.sqrt(np.einsum("ij,ij->i", padded, padded) / block)
    reach = round(LOUDNESS_REACH_S * RATE / block)
    around = sliding_window_view(np.pad(rms, reach, "edge"), 2 * reach + 1)
    loud = np.partition(around, -3, axis=1)[:, -3]  # one knock on the microphone is passed over
    loud = np.maximum(loud, loud.max() / LARGEST_BOOST + 1e-9)
    smooth = sliding_window_view(np.pad(loud, reach // 2, "edge"), reach // 2 * 2 + 1).mean(axis=1)
    padded /= smooth[:, None]
    return padded.ravel()[: len(samples)]


def _spectra(samples: Samples, window: int, hop: int, start: int, stop: int) -> Samples:
    piece = excerpt(samples, start * hop - window // 2, (stop - 1) * hop + window // 2)
    return np.abs(spectra_every(piece, hann(window) * (4 / window), hop))


@cache
def _bands(bins: int, count: int, knee: float) -> Samples:
    """Triangles, evenly spaced below bin `knee` and logarithmically above; shape (bins, count)."""
    edges = knee * np.expm1(np.linspace(0, np.log1p((bins - 1) / knee), count + 2))
    triangles = [np.interp(np.arange(bins), edges[i : i + 3], [0, 1, 0]) for i in range(count)]
    return np.array(triangles, np.float32).T


def _repetition(signal: Signal, start: int, stop: int) -> Samples:
    """A new pluck breaks the waveform's repetition; a new pitch changes its period."""
    margin, hop, longest = 5, HOP // 8, int(LAGS[-1])
    count = stop - start + 2 * margin
    first = (start - margin) * hop - hop // 2 - longest
    low = excerpt(signal.low, 2 * first - 1, 2 * (first + count * hop + 2 * longest) + 1)
    slow: NDArray = (low[:-2:2] + 2 * low[1:-1:2] + low[2::2]) / 4
    reach = frames_every(slow, hop + 2 * longest, hop)
    shifted = sliding_window_view(reach, hop, axis=1)
    products = np.einsum("fls,fs->fl", shifted, shifted[:, longest])
    energies = sliding_window_view(np.convolve(slow**2, np.ones(hop, np.float32), "valid"), 199)
    energies = energies[::hop] + energies[::hop, longest, None] + 1e-3

    def likeness(frames: int) -> Samples:
        top, bottom = (
            sum(np.roll(part, shift - frames // 2, axis=0) for shift in range(frames))
            for part in (products, energies)
        )
        return np.asarray(2 * top / bottom)

    brief, steady = likeness(2), likeness(3)
    columns = [np.log10(1.01 - brief[:, longest + side * LAGS].max(axis=1)) + 1 for side in (-1, 1)]
    for shift in (1, 2):
        past = np.roll(steady[:, longest - LAGS], shift, axis=0)
        future = np.roll(steady[:, longest + LAGS], -shift, axis=0)
        columns.append(np.log10(1.01 - np.minimum(past, future).max(axis=1)) + 1)
        columns.append(np.log10(np.mean((past - future) ** 2, axis=1) + 1e-3) + 1.5)
    return np.stack(columns, axis=1)[margin:-margin]
