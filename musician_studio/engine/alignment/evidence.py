"""What a recording says, frame by frame, about which pitches sound and which begin."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from musician_studio.engine.alignment.onset_model import RATE
from musician_studio.engine.audio import Samples
from musician_studio.engine.dsp.framing import hann, spectra_at
from musician_studio.engine.pitches import midi_of
from musician_studio.engine.progress import Progress, ignore

HOP = 256
HOP_S = HOP / RATE
BLOCK_FRAMES = 512
LOWEST_MIDI, HIGHEST_MIDI = 23, 112  # of a partial: a five-string bass's low B, and 5 kHz
BINS_A_SEMITONE = 3
BINS = (HIGHEST_MIDI - LOWEST_MIDI) * BINS_A_SEMITONE
PITCHES = np.arange(LOWEST_MIDI, 104)
WINDOWS = ((2048, 28.0, 330.0), (1024, 330.0, 5200.0))  # size, and the band in hertz that it serves
NOISE_REACH_BINS = 10
PARTIAL_WIDTH_SEMITONES = 0.38
RISE_FRAMES = 2  # each way, which spans the short window
STEADY_FRAMES = 6
CLEAR_RISE = 0.35
QUIET_DB = 38  # under the loud passages: the room, not the player


@dataclass(frozen=True, eq=False)
class Evidence:
    """`partials` and `rises` have the shape (frames, BINS), with the tuning taken out."""

    mono: Samples
    partials: Samples  # each frame of unit length
    rises: Samples  # what has just grown, at most of unit length
    best_match: Samples  # of any single pitch
    best_pitch: np.ndarray
    level_db: Samples  # of the partials, under the loud passages
    pitched: Samples  # 0 for silence or noise, 1 for a clear note
    freshness: Samples  # 1 where the sound has just changed, and less as a note goes on
    tuning: float  # in semitones from A = 440, within half a semitone

    @property
    def frames(self) -> int:
        return len(self.pitched)

    @property
    def has_notes(self) -> bool:
        """Noise has peaks too, but they do not stay."""
        if self.frames < STEADY_FRAMES:
            return False
        clear = np.where(self.pitched > 0.8, self.best_pitch, -np.arange(self.frames))
        runs = np.lib.stride_tricks.sliding_window_view(clear, STEADY_FRAMES)
        return bool(np.sum(np.ptp(runs, axis=1) == 0) >= STEADY_FRAMES)

    @property
    def duration(self) -> float:
        return len(self.mono) / RATE


def listen(mono: Samples, *, progress: Progress = ignore) -> Evidence:
    """From sound at `RATE`."""
    count = len(mono) // HOP + 1
    blocks = []
    for first in range(0, count, BLOCK_FRAMES):
        progress(first / count, "Listening")
        centres = np.arange(first, min(first + BLOCK_FRAMES, count)) * HOP
        found = np.concatenate([_peaks(mono, centres, *window) for window in WINDOWS], axis=1)
        blocks.append((len(centres), found))
    tuning = _tuning([found for _, found in blocks])
    partials = np.concatenate([_on_grid(found, frames, tuning) for frames, found in blocks])
    del blocks

    level = np.linalg.norm(partials, axis=1) + 1e-12
    rises = np.zeros_like(partials)
    span = 2 * RISE_FRAMES
    before = partials[:-span].copy()  # widened, so that vibrato is no rise
    np.maximum(before[:, 1:], partials[:-span, :-1], out=before[:, 1:])
    np.maximum(before[:, :-1], partials[:-span, 1:], out=before[:, :-1])
    np.maximum(partials[span:] - before, 0, out=rises[RISE_FRAMES:-RISE_FRAMES])
    loud = np.percentile(level, 97)
    rises[RISE_FRAMES:-RISE_FRAMES] /= level[span:, None] + 0.1 * loud
    partials /= level[:, None]

    matches = partials @ pitch_templates().T
    best = matches.max(axis=1)
    level_db = 40 * np.log10(level / loud)  # the partials are square roots of amplitudes
    pitched = np.clip((level_db + QUIET_DB) / 12, 0, 1) * np.clip((best - 0.3) / 0.15, 0, 1)
    pitch = PITCHES[matches.argmax(axis=1)]
    freshness = _freshness(pitch, np.linalg.norm(rises, axis=1))
    return Evidence(mono, partials, rises, best, pitch, level_db, pitched, freshness, tuning)


def _freshness(pitch: np.ndarray, rise: Samples) -> Samples:
    """Frames of a long note say the same again. Counted in full, one would outweigh a phrase."""
    frames = np.arange(len(pitch))
    changed = (np.diff(pitch, prepend=0) % 12 != 0) | (rise > CLEAR_RISE)
    age = frames - np.maximum.accumulate(frames * changed)
    return np.interp(age, [4, 14], [1, 0.12]).astype(np.float32)


@cache
def pitch_templates() -> Samples:
    """Shape (PITCHES, BINS): the harmonics of each pitch, of unit length."""
    harmonics = np.arange(1, 15)
    places = PITCHES[:, None, None] + 12 * np.log2(harmonics)[:, None]
    distance = LOWEST_MIDI + np.arange(BINS) / BINS_A_SEMITONE - places
    # Low fundamentals are weak on real instruments, and weaker on a phone.
    weights = harmonics[:, None] ** -0.6 * np.interp(places, [28, 52], [0.25, 1])
    combs = (weights * np.exp(-0.5 * (distance / PARTIAL_WIDTH_SEMITONES) ** 2)).sum(axis=1)
    return (combs / np.linalg.norm(combs, axis=1, keepdims=True)).astype(np.float32)


def chord_template(pitches: Sequence[int] | np.ndarray) -> Samples:
    rows = np.clip(np.asarray(pitches), PITCHES[0], PITCHES[-1]) - PITCHES[0]
    comb = np.sqrt((pitch_templates()[rows] ** 2).sum(axis=0))
    return comb / np.linalg.norm(comb)


def _peaks(mono: Samples, centres: np.ndarray, size: int, low: float, high: float) -> Samples:
    """Rows of frame, fractional MIDI number and strength, for peaks that stand over the noise."""
    top = int(high * size / RATE) + 2
    spectra = np.abs(spectra_at(mono, centres - size // 2, hann(size))) / np.float32(size)
    logs = np.log(spectra[:, : top + NOISE_REACH_BINS] + 1e-12)
    reach = NOISE_REACH_BINS
    sums = np.cumsum(np.pad(logs, ((0, 0), (reach + 1, reach)), mode="reflect"), axis=1)
    noise = (sums[:, 2 * reach + 1 :] - sums[:, : -2 * reach - 1]) / (2 * reach + 1) + np.log(2.2)
    left, middle, right = logs[:, : top - 2], logs[:, 1 : top - 1], logs[:, 2:top]
    frame, at = np.nonzero((middle > left) & (middle >= right) & (middle > noise[:, 1 : top - 1]))
    a, b, c = left[frame, at], middle[frame, at], right[frame, at]
    frequency = (at + 1 + 0.5 * (a - c) / np.minimum(a - 2 * b + c, -1e-6)) * RATE / size
    strength = np.exp(b / 2) - np.exp(noise[frame, at + 1] / 2)
    inside = (frequency >= low) & (frequency < high)
    return np.array([frame[inside], midi_of(frequency[inside]), strength[inside]], np.float32)


def _tuning(blocks: list[Samples]) -> float:
    """Every frame that sounds has one vote, so that no loud note decides alone."""
    turns, powers = [], []
    for frame, midi, strength in blocks:
        rows, angle = frame.astype(int), 2 * np.pi * midi
        cosine, sine = (np.bincount(rows, strength**2 * wave(angle)) for wave in (np.cos, np.sin))
        turns.append(cosine + 1j * sine)
        powers.append(np.bincount(rows, strength**2))
    power = np.concatenate(powers)
    if not power.any():
        return 0.0
    votes = np.concatenate(turns) / (power + 0.05 * np.percentile(power, 90) + 1e-12)
    return float(np.angle(votes.sum()) / (2 * np.pi))


def _on_grid(peaks: Samples, frames: int, tuning: float) -> Samples:
    frame, midi, strength = peaks
    place = (midi - tuning - LOWEST_MIDI) * BINS_A_SEMITONE
    grid = np.zeros(frames * BINS)
    for step in (-1, 0, 1):
        near = np.round(place) + step
        weight = strength * np.exp(-0.5 * ((near - place) / 0.8) ** 2) * (near >= 0) * (near < BINS)
        cells = frame.astype(int) * BINS + np.clip(near, 0, BINS - 1).astype(int)
        grid += np.bincount(cells, weight, len(grid))
    return grid.reshape(frames, BINS).astype(np.float32)
