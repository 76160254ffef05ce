"""Sound that comes in blocks of (frames, channels), so that memory stays flat."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from musician_studio.engine.audio import Samples


class BlockReader:
    """Reads spans out of blocks. No span may begin before the one that was read last."""

    def __init__(self, blocks: Iterable[Samples]) -> None:
        self._blocks = iter(blocks)
        self._held, self._first = next(self._blocks), 0

    def read(self, start: int, stop: int) -> Samples:
        """With silence outside the recording."""
        while True:
            spent = min(max(start - self._first, 0), len(self._held))
            self._held, self._first = self._held[spent:], self._first + spent
            if self._first + len(self._held) >= stop or (block := next(self._blocks, None)) is None:
                break
            self._held = np.concatenate([self._held, block])
        span = np.zeros((stop - start, self._held.shape[1]), np.float32)
        known = self._held[: max(stop - self._first, 0)]
        span[max(self._first - start, 0) :][: len(known)] = known
        return span


def joined(blocks: Iterable[Samples], frames: int, channels: int) -> Samples:
    """The first `frames` of them in one array, which is never held twice."""
    whole, filled = np.zeros((frames, channels), np.float32), 0
    for block in blocks:
        whole[filled : filled + len(block)] = block[: max(frames - filled, 0)]
        filled += len(block)
    return whole
