"""A network that says, for every key and frame, whether a note sounds and whether one is struck.

It looks at one key at a time, through the levels at that key's harmonics and at those of the keys
that could be mistaken for it. The recipe `keys` in `training/` fits it.
"""

from __future__ import annotations

from functools import cache, lru_cache

import numpy as np
import scipy
from numpy.typing import NDArray

from musician_studio.engine import models
from musician_studio.engine.audio import Samples
from musician_studio.engine.dsp.framing import hann, spectra_at
from musician_studio.engine.pitches import hertz

RATE, HOP = 16_000, 256
HOP_S = HOP / RATE
PITCHES = np.arange(23, 104)
CONTEXT_FRAMES = 18  # that the network sees each way

# Three spectra on axes of pitch: a long window in thirds of a semitone, two shorter in semitones.
FINE = np.arange(3 * 20, 3 * 111) / 3
COARSE = np.arange(23.0, 119)
WINDOWS = ((2048, FINE), (1024, COARSE), (512, COARSE))
ROW_PITCHES = np.concatenate([axis for _, axis in WINDOWS])
DEPTH_DB, DB_A_UNIT = 72, 24  # levels run from 0 to about 3
NEARBY_FRAMES, QUIETEST_SHARE = 125, 0.08

_HARMONICS = (1, 2, 3, 4, 5, 6, 7, 8)
_RIVALS = (1 / 3, 1 / 2, 2 / 3, 3 / 2, 5 / 2)
# For each kind of row in `derived`: its axis, and which (multiple, semitones off) a key sees.
_VIEWS = (
    (FINE, [(h, off / 3) for h in (1, 2, 3) for off in (-6, -3, -1, 0, 1, 3, 6)] + [(4, 0)]),
    (FINE, [(h, 0) for h in (1 / 5, 1 / 4, 3 / 4, 4 / 3, 4, 5, 6, 7, 8, *_RIVALS)]),
    (FINE, [(h, 0) for h in (*_HARMONICS, 9, 10, 4 / 3, 5 / 3, *_RIVALS)]),
    (COARSE, [(h, 0) for h in (*_HARMONICS, 1 / 2, 3 / 2)]),
    (COARSE, [(h, 0) for h in (*_HARMONICS, *_RIVALS)]),
    (COARSE, [(h, 0) for h in (1, 2, 3, 4, 5, 6, 8, 3 / 2, 5 / 2)]),
    (COARSE, [(h, 0) for h in (1, 2, 3, 4, 6)]),
)
_BANDS = (slice(15, 45), slice(45, 65), slice(65, 83), slice(83, 96))  # of `COARSE`


def key_chances(levels: Samples) -> tuple[Samples, Samples]:
    """Sounding, and struck, of shape (frames, PITCHES). Struck sums to an attack's chance."""
    rows, chances = derived(levels), []
    for keys in np.array_split(np.arange(len(PITCHES)), 9):  # a few at a time stay in the cache
        chances += models.run("keys", features=features(rows, keys))
    sounding, struck = 0.5 + 0.5 * np.tanh(np.concatenate(chances).transpose(1, 2, 0) / 2)
    return sounding, struck


def fundamentals_db(levels: Samples) -> Samples:
    """Shape (frames, PITCHES)."""
    return _widened(levels[: len(FINE)])[np.searchsorted(FINE, PITCHES - 0.1)].T * DB_A_UNIT


def loudness_around(mono: Samples) -> Samples:
    """For each frame, the RMS that levels are counted from: of the loudest sound nearby."""
    hops = mono[: len(mono) // HOP * HOP].reshape(-1, HOP)
    power = np.append(np.einsum("ij,ij->i", hops, hops), 0) / HOP
    level = np.sqrt(np.convolve(power, np.ones(4) / 4)[2 : len(power) + 2])
    nearby = scipy.ndimage.maximum_filter1d(level, 2 * NEARBY_FRAMES)
    nearby = np.maximum(nearby, QUIETEST_SHARE * np.percentile(level, 98) + 1e-9)
    return np.asarray(scipy.ndimage.uniform_filter1d(nearby, NEARBY_FRAMES), np.float32)


def levels_of(mono: Samples, frames: np.ndarray, loudness: Samples, tuning: float) -> Samples:
    """Shape (ROW_PITCHES, frames), with the tuning taken out."""
    powers = []
    for (size, _), weights in zip(WINDOWS, _filters(round(tuning, 2))):
        spectra = spectra_at(mono, frames * HOP - size // 2, hann(size))
        powers.append(weights @ (spectra.real**2 + spectra.imag**2).T)
    relative = np.concatenate(powers) / loudness.take(frames, mode="clip") ** 2
    return np.log10(1 + relative * np.float32(10 ** (DEPTH_DB / 10))) * np.float32(10 / DB_A_UNIT)


def derived(levels: Samples) -> Samples:
    """The rows that keys choose from: levels, how far peaks stand out, and what has just grown."""
    long, middle, short = np.split(levels, [len(FINE), len(FINE) + len(COARSE)])
    wide = _widened(long)
    stands = 2 * (wide - scipy.ndimage.uniform_filter1d(long, 13, axis=0, mode="nearest"))
    rise, quick_rise = growth(middle, 2), growth(short, 1)
    whole = [short[band].max(axis=0) - 1.5 for band in _BANDS]
    whole += [2 * quick_rise[band].mean(axis=0) for band in _BANDS]
    kinds = [long - 1.5, wide - 1.5, stands, middle - 1.5, rise, short - 1.5, quick_rise, whole]
    return np.concatenate([*kinds, np.full_like(long[:1], -1)])


def features(rows: Samples, keys: np.ndarray) -> Samples:
    """Shape (keys, channels, frames), for indices of `PITCHES`."""
    seen: Samples = rows[_rows_seen()[keys]]
    seen[:, -1] = (PITCHES[keys, None] - 62) / 20
    return seen


def growth(levels: Samples, reach: int) -> Samples:
    """Since `reach` frames before, and beyond what a vibrato could bring from the next row."""
    padded = np.pad(levels, ((0, 0), (reach, reach)), "edge")
    before = padded[:, : -2 * reach]
    before = 0.5 * (before + _widened(before))
    return np.maximum(2 * (padded[:, 2 * reach :] - before), 0, dtype=np.float32)


def _widened(levels: Samples) -> Samples:
    wide = levels.copy()
    np.maximum(wide[1:], levels[:-1], out=wide[1:])
    np.maximum(wide[:-1], levels[1:], out=wide[:-1])
    return wide


@lru_cache(maxsize=2)
def _filters(tuning: float) -> list[Samples]:
    filters = []
    for size, axis in WINDOWS:
        centres = (hertz(axis + tuning) * size / RATE).astype(np.float32)[:, None]
        widths = np.maximum(centres * np.float32(2 ** ((axis[1] - axis[0]) / 12) - 1), 1)
        distances = np.abs(np.arange(size // 2 + 1, dtype=np.float32) - centres) / widths
        filters.append(np.maximum(1 - distances, 0) * np.float32(8 / size**2))
    return filters


@cache
def _rows_seen() -> NDArray[np.intp]:
    """Shape (PITCHES, channels). What lies off an axis is read from the last row, a blank."""
    columns, first = [], 0
    for axis, places in _VIEWS:
        for multiple, off in places:
            pitches = PITCHES + 12 * np.log2(multiple) + off
            rows = np.round((pitches - axis[0]) / (axis[1] - axis[0])).astype(int)
            columns.append(np.where((rows >= 0) & (rows < len(axis)), first + rows, -1))
        first += len(axis)
    columns += [np.full(len(PITCHES), first + row) for row in range(2 * len(_BANDS) + 1)]
    return np.stack(columns, axis=1)
