"""Cutting sound into frames, their spectra, and joining frames into sound again."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from musician_studio.engine.audio import Samples

Spectra = NDArray[np.complex64]


@lru_cache(maxsize=64)
def hann(size: int, *, periodic: bool = False) -> Samples:
    """Periodic windows add up evenly where they overlap. Shared, so it cannot be written to."""
    window = np.hanning(size + periodic)[:size].astype(np.float32)
    window.setflags(write=False)
    return window


def frames_every(samples: Samples, size: int, hop: int) -> Samples:
    """A view of shape (frames, size): every whole frame of one channel, from its first sample."""
    return sliding_window_view(samples, size)[::hop]


def spectra_every(samples: Samples, window: Samples, hop: int, size: int | None = None) -> Spectra:
    """The spectra of `frames_every`. A `size` longer than the window gives finer bins."""
    return spectra_of(frames_every(samples, len(window), hop), window, size)


def spectra_at(
    samples: Samples, starts: NDArray[np.int_], window: Samples, size: int | None = None
) -> Spectra:
    """The spectra of `frames_at`."""
    return spectra_of(frames_at(samples, starts, len(window)), window, size)


def spectra_of(frames: Samples, window: Samples, size: int | None = None) -> Spectra:
    """Through NumPy, since importing scipy.fft takes a third of a short run. Only with a `norm`
    does NumPy stay in float32, and only on frames that are padded already is it as quick."""
    size = size or frames.shape[-1]
    kept = min(size, frames.shape[-1])
    padded = np.zeros((*frames.shape[:-1], size), np.result_type(frames, window))
    np.multiply(frames[..., :kept], window[..., :kept] * size, out=padded[..., :kept])
    spectra: Spectra = np.fft.rfft(padded, norm="forward")  # type: ignore[assignment]
    return spectra


def frames_at(samples: Samples, starts: NDArray[np.int_], size: int) -> Samples:
    """Shape (starts, size), or (starts, channels, size), with silence outside the recording."""
    low, high = int(starts.min()), int(starts.max()) + size
    span = np.zeros((*samples.shape[1:], high - low), np.float32)
    known = samples[max(low, 0) : max(high, 0)].T
    span[..., max(-low, 0) : max(-low, 0) + known.shape[-1]] = known
    return np.moveaxis(sliding_window_view(span, size, axis=-1), -2, 0)[starts - low]


def overlap_add(frames: Samples, hop: int) -> Samples:
    """Frames of (count, channels, size), laid `hop` apart, as (samples, channels)."""
    count, channels, size = frames.shape
    made = np.zeros((count + size // hop - 1, hop, channels), np.float32)
    for part in range(size // hop):
        made[part : part + count] += frames[:, :, part * hop : (part + 1) * hop].transpose(0, 2, 1)
    return made.reshape(-1, channels)
