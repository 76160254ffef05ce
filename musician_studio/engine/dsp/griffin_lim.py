"""Time stretching of a magnitude spectrogram, with the phase rebuilt (Griffin and Lim, 1984)."""

from __future__ import annotations

import numpy as np
import scipy
from numpy.typing import NDArray

from musician_studio.engine.audio import Audio, Samples
from musician_studio.engine.dsp.framing import frames_at, overlap_add
from musician_studio.engine.dsp.stretch import OVERLAP, frame_plan
from musician_studio.engine.progress import Progress, ignore

ITERATIONS = 32
BLOCK_FRAMES, LOOK_AHEAD_FRAMES = 512, 16


def stretch_magnitudes(
    audio: Audio,
    source: NDArray[np.float64],
    target: NDArray[np.float64],
    *,
    progress: Progress = ignore,
) -> Audio:
    """The map, in seconds, runs from the recording's start to its end."""
    if np.abs(source - target).max() < 0.5 / audio.rate:
        return audio
    starts, hop, length = frame_plan(source, target, audio.rate)
    size, lead = OVERLAP * hop, (OVERLAP - 1) * hop
    window = np.hanning(size + 1)[:-1].astype(np.float32)
    synthesis = window * np.float32(hop / np.sum(window**2))
    made: Samples = np.zeros((len(starts) * hop + lead, audio.channels), np.float32)
    for first in range(0, len(starts), BLOCK_FRAMES):
        progress(first / len(starts), "Rebuilding the phase")
        block = starts[first : first + BLOCK_FRAMES + LOOK_AHEAD_FRAMES]
        spectra = scipy.fft.rfft(frames_at(audio.samples, block, size) * window)
        magnitudes = np.abs(spectra)
        span = made[first * hop : (first + len(block)) * hop + lead]
        settled = span[: lead if first else 0].copy()  # by the block before, so there is no seam
        for _ in range(ITERATIONS):
            span[:] = overlap_add(scipy.fft.irfft(spectra, size) * synthesis, hop)
            span[: len(settled)] = settled
            spectra = scipy.fft.rfft(frames_at(span, np.arange(len(block)) * hop, size) * window)
            spectra *= magnitudes / (np.abs(spectra) + 1e-12)
    return Audio(made[lead : lead + length], audio.rate, audio.name)
