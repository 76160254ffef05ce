"""Cutting sound into frames."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from musician_studio.engine.audio import Samples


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
