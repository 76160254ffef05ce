"""What a recording says, frame by frame, about which keys sound and when notes begin."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from musician_studio.engine.alignment import keys, starts
from musician_studio.engine.alignment.keys import HOP, HOP_S, PITCHES, RATE
from musician_studio.engine.alignment.tuning import find_tuning
from musician_studio.engine.audio import Samples
from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.threads import side_by_side

BLOCK_FRAMES = 1500
CONTEXT_FRAMES = keys.CONTEXT_FRAMES + starts.CONTEXT_FRAMES
ATTACK_FRAMES = 5  # over which the chance of one attack is spread
STEADY_FRAMES = 6
FOREGROUND_DB = (12, 18)  # under the loudest note: counted in full, and no longer
SUNG_SHARES = (0.15, 0.6)


@dataclass(frozen=True, eq=False)
class Evidence:
    """Chances, by frame. `sounding` and `struck` have the shape (frames, PITCHES).

    `struck` and `starts` spread an attack's chance over a few frames: see `summed`.
    """

    mono: Samples
    tuning: float  # in semitones from A = 440, within half a semitone; the keys are tuned to it
    in_tune: float  # how closely the notes keep to those keys
    sounding: Samples
    struck: Samples
    starts: Samples  # of any note
    singing: Samples
    notes_at_once: Samples  # not a chance but a count, without those that ring on faintly
    best_pitch: np.ndarray  # the loudest that sounds

    @property
    def frames(self) -> int:
        return len(self.starts)

    @property
    def duration(self) -> float:
        return len(self.mono) / RATE

    @cached_property
    def pitched(self) -> Samples:
        """That any note sounds. One that lies between two keys is shared between them."""
        return np.minimum((self.sounding[:, 1:] + self.sounding[:, :-1]).max(axis=1), 1)

    @cached_property
    def freshness(self) -> Samples:
        """A long note's frames say the same again. Counted in full, it would outweigh a phrase."""
        frames = np.arange(self.frames)
        new = (np.abs(np.diff(self.best_pitch, prepend=0)) > 1) | (summed(self.starts) > 0.25)
        age = frames - np.maximum.accumulate(frames * new)
        return np.interp(age, [3, 13], [1, 0.12]).astype(np.float32)

    @cached_property
    def sung(self) -> bool:
        """A saxophone may sound much like a voice, but it keeps closer to its keys."""
        least = np.interp(self.in_tune, (0.25, 1), SUNG_SHARES)
        return bool(self.singing @ self.pitched > least * self.pitched.sum())

    @property
    def has_notes(self) -> bool:
        """Noise may seem to have a pitch too, but it does not stay."""
        if self.frames < STEADY_FRAMES:
            return False
        clear = np.where(self.pitched > 0.7, self.best_pitch, -2 * np.arange(self.frames))
        runs = sliding_window_view(clear, STEADY_FRAMES)
        return bool(np.sum(np.ptp(runs, axis=1) <= 1) >= STEADY_FRAMES)

    def between(self, start_s: float, end_s: float) -> slice:
        """At least one frame."""
        first = min(max(round(start_s / HOP_S), 0), self.frames - 1)
        return slice(first, max(round(end_s / HOP_S), first + 1))


def listen(mono: Samples, *, progress: Progress = ignore) -> Evidence:
    """From sound at `RATE`."""
    count, loudness = len(mono) // HOP + 1, keys.loudness_around(mono)
    tuning, in_tune = find_tuning(mono)
    sounding, struck = np.empty((2, count, len(PITCHES)), np.float32)
    start, singing, at_once, best = np.empty((4, count), np.float32)
    blocks = np.array_split(np.arange(count), count // BLOCK_FRAMES + 1)

    def hear(block: np.ndarray) -> list[np.ndarray]:
        first = block[0] - (CONTEXT_FRAMES if block[0] else keys.CONTEXT_FRAMES)
        frames = np.arange(first, min(block[-1] + CONTEXT_FRAMES, count + 2))
        levels = keys.levels_of(mono, frames, loudness, tuning)
        by_key = keys.key_chances(levels)
        found = (*by_key, *starts.start_chances(levels, *by_key), *_foreground(levels, by_key[0]))
        return [part[block - first] for part in found]

    progress(0, "Listening")
    for block, found in zip(blocks, side_by_side(hear, blocks), strict=True):
        progress(block[-1] / count, "Listening")
        for whole, part in zip((sounding, struck, start, singing, at_once, best), found):
            whole[block] = part
    return Evidence(
        mono, tuning, in_tune, sounding, struck, start, singing, at_once, best.astype(int)
    )


def _foreground(levels: Samples, sounding: Samples) -> tuple[Samples, np.ndarray]:
    """An open string that rings on does sound, but is no second player."""
    level_db = keys.fundamentals_db(levels)
    weighed_db = level_db + 40 * np.log10(sounding + 1e-3)
    below_db = weighed_db.max(axis=1, keepdims=True) - level_db
    counted = sounding * np.interp(below_db, FOREGROUND_DB, (1, 0))
    return counted.sum(axis=1), PITCHES[weighed_db.argmax(axis=1)]


def summed(spread: np.ndarray) -> np.ndarray:
    """For each frame, along the first axis, the chance of an attack within 40 ms of it."""
    reach = ATTACK_FRAMES // 2
    total = spread.copy()
    for step in range(1, reach + 1):
        total[step:] += spread[:-step]
        total[:-step] += spread[step:]
    return np.minimum(total, 1)


def crests(spread: np.ndarray) -> np.ndarray:
    """`summed` at the top of each attack and 0 elsewhere, so that one attack pays for one note."""
    top = np.ones(spread.shape, bool)
    for step in (1, 2):
        top[step:] &= spread[step:] > spread[:-step]
        top[:-step] &= spread[:-step] >= spread[step:]
    return summed(spread) * top
