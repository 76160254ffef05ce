"""The published method: separation, the thumb ratio, NMF, and a path through the playing network.

The paper's windows of 512 and 4096 samples at 44.1 kHz are 256 and 2048 here, at half the rate.
"""

from __future__ import annotations

from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.audio import Samples
from musician_studio.engine.dsp.framing import hann, overlap_add, spectra_at
from musician_studio.engine.pitches import hertz
from musician_studio.engine.progress import Progress
from musician_studio.engine.tablature.hearing.frames import RATE, Signal
from musician_studio.engine.tablature.line.notes import Stroke, TabNote
from musician_studio.engine.tablature.line.tunings import Tuning, strings_for
from musician_studio.engine.tablature.placing.fingering import shortest_path

HOP = 128
FRAME_S = HOP / RATE
SHORT_WINDOW, LONG_WINDOW = 2 * HOP, 2048
MEDIAN_REACH = 8  # frames and bins on either side
MEDIAN_SIZE = 2 * MEDIAN_REACH + 1
BLOCK_FRAMES = 2048
THRESHOLD_DB = -15.0  # under the strongest attack; the paper sets it by hand for each piece
SHORTEST_NOTE_S = 0.083
SPLIT_HZ, TOP_HZ = 1000.0, 5000.0
ATTACK_FRAMES = 8
GHOST_DEVIATIONS = 1.5
BASES, ITERATIONS, KEPT_PITCHES = 28, 60, 3
STROKES: tuple[Stroke, Stroke] = ("thumb", "pull")
# The paper's two tables are lost from its text. These keep the order that it describes.
STRING_COST_RANGE = (1.0, 1.6)  # thumb from the lowest string up; pull from the highest down
STROKE_CHANGE_COST = np.array([[1.1, 1.0], [1.0, 1.3]])


def transcribe_as_published(
    signal: Signal, tuning: Tuning, frets: int, threshold_db: float, progress: Progress
) -> list[TabNote]:
    harmonic, percussive_power = _separate(signal, progress)
    frames = _onset_frames(percussive_power, threshold_db)
    if not len(frames):
        return []
    progress(0.7, "finding the pitches")
    ratios = np.array([_thumb_ratio(signal, frame) for frame in frames])
    ghosts = ratios - ratios.mean() > GHOST_DEVIATIONS * ratios.std()
    thumb_likeness = (ratios - ratios.min()) / (np.ptp(ratios) + 1e-12)
    pitches = tuning[0] + np.arange(min(BASES, tuning[-1] + frets - tuning[0] + 1))
    activations = _activations(harmonic, frames, pitches)

    layers = [
        _nodes(likeness, None if ghost else activation, pitches, tuning, frets)
        for likeness, ghost, activation in zip(thumb_likeness, ghosts, activations)
    ]
    edges = (_edges(before, after, frets) for before, after in pairwise(layers))
    path = shortest_path(layers[0][3], edges)
    onsets = np.round(frames * FRAME_S, 4).tolist()
    notes = []
    for onset, end, ghost, layer, node in zip(
        onsets, [*onsets[1:], signal.duration], ghosts, layers, path
    ):
        string, fret, pulled = (int(value) for value in layer[:3, node])
        stroke = STROKES[pulled]
        notes.append(
            TabNote(onset, end, None, "ghost", string=string, ghost_stroke=stroke)
            if ghost
            else TabNote(onset, end, tuning[-string] + fret, stroke, string=string, fret=fret)
        )
    return notes


def _spectra(samples: Samples, frames: NDArray, window: int) -> NDArray:
    return spectra_at(samples, frames * HOP - window // 2, hann(window, periodic=True))


def _separate(signal: Signal, progress: Progress) -> tuple[Samples, Samples]:
    """The harmonic part as sound, and the percussive part's power over 1 kHz in each frame."""
    import librosa  # slow to import

    count = len(signal.full) // HOP
    harmonic = np.zeros((count + 1) * HOP, np.float32)
    power = np.zeros(count, np.float32)
    high = np.fft.rfftfreq(SHORT_WINDOW, 1 / RATE) > SPLIT_HZ
    for start in range(0, count, BLOCK_FRAMES):
        progress(0.7 * start / count, "separating the attacks")
        stop = min(start + BLOCK_FRAMES, count)
        wide = np.arange(start - MEDIAN_REACH, stop + MEDIAN_REACH)
        spectra = _spectra(signal.full, wide, SHORT_WINDOW)
        masks = librosa.decompose.hpss(np.abs(spectra).T, kernel_size=MEDIAN_SIZE, mask=True)
        spectra, share = (part[MEDIAN_REACH:-MEDIAN_REACH] for part in (spectra, masks[0].T))
        power[start:stop] = np.sum(np.abs(spectra * (1 - share))[:, high] ** 2, axis=1)
        sound = overlap_add(np.fft.irfft(spectra * share).astype(np.float32)[:, None], HOP)
        harmonic[start * HOP : (stop + 1) * HOP] += sound[:, 0]
    return harmonic[HOP:], power


def _onset_frames(power: Samples, threshold_db: float) -> NDArray[np.int_]:
    over = power > power.max() * 10 ** (threshold_db / 10)
    frames: list[int] = []
    for frame in np.flatnonzero(over & ~np.append(False, over[:-1])):
        if not frames or (frame - frames[-1]) * FRAME_S >= SHORTEST_NOTE_S:
            frames.append(int(frame))
    return np.array(frames, int)


def _thumb_ratio(signal: Signal, frame: int) -> float:
    spectra = _spectra(signal.full, frame + np.arange(ATTACK_FRAMES + 1), LONG_WINDOW)
    total, frequencies = np.abs(spectra).sum(axis=0), np.fft.rfftfreq(LONG_WINDOW, 1 / RATE)
    high = total[(frequencies > SPLIT_HZ) & (frequencies <= TOP_HZ)].sum()
    return float(total[frequencies <= SPLIT_HZ].sum() / (high + 1e-12))


def _activations(harmonic: Samples, frames: NDArray, pitches: NDArray) -> NDArray:
    """How active each pitch is just after each attack, shape (notes, pitches)."""
    import librosa
    from sklearn.decomposition import NMF

    frequencies = np.fft.rfftfreq(LONG_WINDOW, 1 / RATE)
    frequencies = frequencies[frequencies <= 2 * SPLIT_HZ]
    after = ATTACK_FRAMES + 1 + np.arange(0, ATTACK_FRAMES + 1, 4)
    spectra = [_spectra(harmonic, frame + after, LONG_WINDOW) for frame in frames]
    observed = np.abs(np.vstack(spectra))[:, : len(frequencies)] + 1e-9
    order = np.arange(1, 21)[:, None, None]
    distance = (frequencies - order * hertz(pitches)[:, None]) / frequencies[1]
    bases = np.sum(np.exp(-0.5 * distance**2) / order, axis=0) + 1e-9
    nmf = NMF(init="custom", solver="mu", beta_loss="kullback-leibler", max_iter=ITERATIONS, tol=0)
    even = np.ones((len(observed), len(pitches)))
    nmf.fit_transform = partial(nmf.fit_transform, W=even, H=bases)  # librosa passes no start
    learnt, weights = librosa.decompose.decompose(observed.T.astype(float), transformer=nmf)
    activations = weights.T * learnt.sum(axis=0)
    return activations.reshape(len(frames), len(after), -1).sum(axis=1)


def _nodes(
    thumb_likeness: float, activation: NDArray | None, pitches: NDArray, tuning: Tuning, frets: int
) -> NDArray[np.float64]:
    """Rows of string, fret, 1 for a pull, and the node's own weight. A ghost has no activation."""
    mismatch = (1 - thumb_likeness, thumb_likeness)
    if activation is None:
        return np.array([(len(tuning), -1, 0, mismatch[0]), (1, -1, 1, mismatch[1])]).T
    best = np.argsort(activation)[-KEPT_PITCHES:]
    costs = np.linspace(*STRING_COST_RANGE, len(tuning))
    return np.array([
        (string, pitch - tuning[-string], pulled,
         (mismatch[pulled] + 1 - share) * costs[string - 1 if pulled else -string])
        for pitch, share in zip(pitches[best], activation[best] / (activation[best].sum() + 1e-30))
        for string in strings_for(pitch, tuning, frets)
        for pulled in (0, 1)
    ]).T  # fmt: skip


def _edges(before: NDArray, after: NDArray, frets: int) -> NDArray[np.float64]:
    fretted = (before[1, :, None] > 0) & (after[1] > 0)
    movement = 1 + fretted * np.abs(after[1] - before[1, :, None]) / frets
    change = STROKE_CHANGE_COST[before[2, :, None].astype(int), after[2].astype(int)]
    return after[3] * movement * change
