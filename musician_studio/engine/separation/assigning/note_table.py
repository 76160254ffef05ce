"""The listener's notes as a table, with where each stands between the channels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.audio import AudioStream
from musician_studio.engine.listener import HeardNote
from musician_studio.engine.pitches import hertz
from musician_studio.engine.separation.assigning.parts import PartNote
from musician_studio.engine.separation.splitting.blocks import BLOCK_FRAMES, with_margins
from musician_studio.engine.separation.splitting.grid import OVERLAP, Grid, power_of

Doubles = NDArray[np.float64]

FULL_WEIGHT_S = 0.4  # a note this long says all that it can about its player
PLACE_HARMONICS = np.arange(1, 8)
TICK_S = 0.02


@dataclass(frozen=True, eq=False)
class NoteTable:
    """One row for each note, in order of onset."""

    onset: Doubles
    end: Doubles
    pitch: Doubles
    confidence: Doubles
    timbre: Doubles
    place: Doubles  # (notes, 3): the channels' difference in level, and their agreement in phase

    @classmethod
    def of(cls, notes: Sequence[HeardNote], source: AudioStream | None = None) -> NoteTable:
        """There must be a note. Places are measured if `source` has two channels or more."""
        onset, end, pitch, confidence = np.array(
            [(note.onset, note.end, np.median(note.pitch), note.confidence) for note in notes]
        ).T
        place = np.zeros((len(notes), 3))
        if source is not None and source.channels > 1:
            place = _places(source, onset, end, pitch)
        return cls(onset, end, pitch, confidence, np.array([note.timbre for note in notes]), place)

    def __len__(self) -> int:
        return len(self.onset)

    @cached_property
    def length(self) -> Doubles:
        return self.end - self.onset

    @cached_property
    def weight(self) -> Doubles:
        return self.confidence * np.sqrt(np.minimum(self.length / FULL_WEIGHT_S, 1))

    def note(self, index: int, part: int | None, doubtful: bool) -> PartNote:
        return PartNote.at(self.onset[index], self.end[index], self.pitch[index], part, doubtful)

    def is_harmonic(self, index: int, among: NDArray[np.bool_]) -> bool:
        """Whether one of these notes sounds under it, a whole number of times lower."""
        together = np.minimum(self.end, self.end[index]) - np.maximum(self.onset, self.onset[index])
        ratio = 2 ** ((self.pitch[index] - self.pitch) / 12)
        whole = (np.abs(ratio / np.clip(np.round(ratio), 2, 6) - 1) < 0.02) & among
        return bool(np.maximum(together[whole], 0).sum() > 0.7 * self.length[index])

    def sounding(self, chosen: NDArray[np.bool_], trim_s: float = 0.0) -> NDArray[np.intp]:
        """For each tick, how many of these notes sound, leaving out `trim_s` at each one's end."""
        ticks = int(self.end.max() / TICK_S) + 2
        ends = np.maximum(self.end - trim_s, self.onset)
        on, off = (
            np.bincount((times[chosen] / TICK_S).astype(np.intp), minlength=ticks)
            for times in (self.onset, ends)
        )
        return np.cumsum(on - off)


def _places(source: AudioStream, onset: Doubles, end: Doubles, pitch: Doubles) -> Doubles:
    """The median over a note's harmonics, since some of them are shared."""
    grid = Grid.at(source.rate)
    bins = np.round(hertz(pitch)[:, None] * PLACE_HARMONICS / grid.bin_hz).astype(np.intp)
    bins = np.minimum(bins, grid.size // 2)
    sums = np.zeros((4, *bins.shape))
    pair = (block[:, :2] for block in source.blocks())
    for start, count, samples in with_margins(pair, 2, BLOCK_FRAMES * grid.hop, 0):
        step = OVERLAP // 2
        spectrum = grid.analyse(samples, range(0, count // grid.hop + 1, step))
        first, stop = (
            np.clip((times - start / grid.rate) / (step * grid.frame_s) + 0.5, 0, len(spectrum))
            for times in (onset, end)
        )
        for note in np.flatnonzero(stop > first):
            own = spectrum[int(first[note]) : int(stop[note])][..., bins[note]]
            left, right = power_of(own).sum(axis=0)
            between = 2 * (own[:, 0] * own[:, 1].conj()).sum(axis=0)
            sums[:, note] += [left + right, left - right, between.real, between.imag]
    return np.asarray(np.median(sums[1:] / (sums[0] + 1e-20), axis=2).T)
