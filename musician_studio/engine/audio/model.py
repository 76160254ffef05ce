"""Sound in memory."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import soxr
from numpy.typing import NDArray

from musician_studio.engine.errors import StudioError, quoted

Samples = NDArray[np.float32]

BLOCK_FRAMES = 1 << 17
SILENT_PEAK = 10 ** (-84 / 20)  # two steps of 16-bit audio: dither and nothing else
OPPOSED_CORRELATION = -0.5


@dataclass(frozen=True, eq=False)
class Audio:
    """`samples` has the shape (frames, channels). `name` is what messages call it."""

    samples: Samples
    rate: int
    name: str = "recording"
    warnings: tuple[str, ...] = ()

    @property
    def duration(self) -> float:
        return len(self.samples) / self.rate

    @property
    def channels(self) -> int:
        return int(self.samples.shape[1])

    def mono(self, rate: int | None = None) -> Samples:
        """One channel for analysis, in which channels of opposite phase do not cancel."""
        if self.channels == 1:
            mixed = self.samples[:, 0]
        else:
            mixed = self.samples @ mono_weights(self.samples.T @ self.samples)
        return resample(mixed, self.rate, rate or self.rate)


def mono_weights(covariance: NDArray[np.floating]) -> Samples:
    """The mean of the channels, with those that oppose the loudest one turned over."""
    level = np.sqrt(np.diag(covariance)) + 1e-12
    loudest = int(np.argmax(level))
    opposed = covariance[loudest] / (level * level[loudest]) < OPPOSED_CORRELATION
    signs = np.where(opposed == opposed[0], 1, -1)  # steady, whichever is loudest so far
    return (signs / len(level)).astype(np.float32)


def resample(samples: Samples, rate: float, new_rate: float) -> Samples:
    """Along the first axis."""
    return samples if rate == new_rate else soxr.resample(samples, rate, new_rate)


def require_sound(audio: Audio, shortest_s: float) -> None:
    """Refuse a recording that is silent, or too short for the tool to work with."""
    if audio.duration < shortest_s:
        too_short = (
            f"{quoted(audio.name)} lasts only {audio.duration:.2f} s. "
            f"Use a recording of at least {shortest_s:g} s."
        )
        raise StudioError(" ".join([*audio.warnings, too_short]))  # damage may be the cause
    if max(np.ptp(channel) for channel in audio.samples.T) < 2 * SILENT_PEAK:
        raise StudioError(
            f"{quoted(audio.name)} is silent. Check the microphone and its level, and record again."
        )
