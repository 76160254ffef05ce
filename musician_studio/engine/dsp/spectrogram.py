"""A spectrogram to look at: on the pitch axis, one byte a cell, with levels of detail."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.audio import Audio, Samples, resample
from musician_studio.engine.dsp.framing import hann, spectra_at
from musician_studio.engine.pitches import hertz
from musician_studio.engine.progress import Progress, ignore

HOP_S = 0.01
LOWEST_MIDI, HIGHEST_MIDI = 21, 123  # under a five-string bass's B, up to 10 kHz
ROWS_PER_SEMITONE = 3
# Lowest pitch, sample rate and window. Low notes need long windows, and attacks short ones.
BANDS = ((84, 22400, 768), (52, 5600, 384), (LOWEST_MIDI, 1400, 192))
RANGE_DB = 70
BLOCK_FRAMES = 2000
COARSEST_FRAMES = 2000  # about a screen's width

Cells = NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """Each level is (frames, rows), with half the frames of the one before. 255 is the loudest."""

    levels: tuple[Cells, ...]

    def excerpt(self, start: float, end: float, columns: int) -> tuple[Cells, float, float]:
        """A span in one to two frames a column, and the times of its first and last edge."""
        frames_a_column = max((end - start) / HOP_S / max(columns, 1), 1)
        level = min(int(np.log2(frames_a_column)), len(self.levels) - 1)
        hop = HOP_S * 2**level
        first = max(int(start / hop) - 1, 0)
        cells = self.levels[level][first : max(int(end / hop) + 2, 0)]
        left = first * hop - HOP_S / 2
        return cells, left, left + len(cells) * hop


def spectrogram(audio: Audio, *, progress: Progress = ignore) -> Spectrogram:
    """Row `r` is the pitch `LOWEST_MIDI + r / ROWS_PER_SEMITONE`."""
    frames = int(audio.duration / HOP_S) + 1
    pitches = np.arange(LOWEST_MIDI, HIGHEST_MIDI, 1 / ROWS_PER_SEMITONE)
    decibels = np.empty((frames, len(pitches)), np.float16)
    samples, rate, top = audio.mono(), audio.rate, len(pitches)
    loudest = -100.0  # so that silence is drawn as nothing
    for band, (lowest, band_rate, length) in enumerate(BANDS):
        samples, rate = resample(samples, rate, band_rate), band_rate
        rows = slice((lowest - LOWEST_MIDI) * ROWS_PER_SEMITONE, top)
        window = hann(length) / np.float32(length)
        size = 1 << (length + length // 2).bit_length()
        weights = _row_weights(pitches[rows], np.fft.rfftfreq(size, 1 / rate))
        for first in range(0, frames, BLOCK_FRAMES):
            progress((band + first / frames) / len(BANDS), "Drawing the spectrogram")
            centres = np.arange(first, min(first + BLOCK_FRAMES, frames)) * round(rate * HOP_S)
            power = np.abs(spectra_at(samples, centres - length // 2, window, size)) ** 2 @ weights
            level = 10 * np.log10(power + 1e-20)
            decibels[first : first + BLOCK_FRAMES, rows] = level
            loudest = max(loudest, float(level.max()))
        top = rows.start
    return Spectrogram(_levels(decibels, loudest))


def _row_weights(pitches: NDArray[np.floating], bins: NDArray[np.floating]) -> Samples:
    """Triangles that interpolate where rows are finer than bins, and gather where coarser."""
    centres = hertz(pitches)
    widths = np.maximum(hertz(pitches + 1 / ROWS_PER_SEMITONE) - centres, bins[1])
    return np.maximum(1 - np.abs(bins[:, None] - centres) / widths, 0).astype(np.float32)


def _levels(decibels: NDArray[np.float16], loudest: float) -> tuple[Cells, ...]:
    cells = np.empty(decibels.shape, np.uint8)
    for first in range(0, len(cells), BLOCK_FRAMES):
        block = decibels[first : first + BLOCK_FRAMES].astype(np.float32)
        cells[first : first + BLOCK_FRAMES] = 255 * np.clip(1 + (block - loudest) / RANGE_DB, 0, 1)
    levels = [cells]
    while len(cells) > COARSEST_FRAMES:
        cells = np.maximum(cells[:-1:2], cells[1::2])
        levels.append(cells)
    return tuple(levels)
