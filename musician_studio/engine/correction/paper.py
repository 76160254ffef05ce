"""Koizumi and Itou's onset detection and performance intention function, as published.

Numbers in brackets are those of the paper's equations.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from musician_studio.engine.alignment import Alignment, Heard
from musician_studio.engine.alignment.events import events_of
from musician_studio.engine.alignment.onsets import Onset
from musician_studio.engine.audio import Audio, Samples
from musician_studio.engine.correction.notes.findings import Times
from musician_studio.engine.correction.timing.intention import Intention, Onsets
from musician_studio.engine.dsp.framing import hann, spectra_at
from musician_studio.engine.dsp.stretch import OVERLAP, frame_plan
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.score import Part, Score

RATE = 24_000
STEP_S = 0.001
WINDOW_STEPS = LAG_STEPS = 10
THRESHOLD_STEPS = 100
FFT_SIZE, MEL_POINTS, BANDS = 512, 128, 7
BLOCK_STEPS = 8192
DEGREE, RIDGE = 10, 0.1
MOST_ROUNDS = 200
BLOCK_FRAMES, SHARED_FRAMES = 2048, 16


def align_as_published(
    take: Audio, tuning: float, score: Score, part: Part, progress: Progress
) -> Alignment:
    """The paper takes every note to be played once, as written, and every onset to be sure."""
    events = events_of(score, part.notes)
    strength = divergence(take.mono(RATE), progress=progress)
    steps = candidates(strength, len(events))
    if not len(steps):
        raise StudioError(f"No note begins in {quoted(take.name)}. Choose another recording.")
    times = STEP_S * assign(strength, steps, np.array([e.start for e in events]))
    ends = np.r_[times[1:], take.duration]
    heard = [Heard(i, Onset(float(t), 1.0, 0.0), float(ends[i])) for i, t in enumerate(times)]
    return Alignment(events, [heard], 0, tuning, 1.0)


def divergence(mono: Samples, *, progress: Progress = ignore) -> Samples:
    """Onset strength for every millisecond of sound at `RATE` (4, 5)."""
    hop = round(RATE * STEP_S)
    window = hann(WINDOW_STEPS * hop)
    to_mel, bands = _mel_axis()
    count = len(mono) // hop
    strength = np.zeros(count, np.float32)
    for first in range(0, count, BLOCK_STEPS):
        progress(first / count, "Listening")
        steps = np.arange(first - LAG_STEPS, min(first + BLOCK_STEPS, count))
        starts = steps * hop - len(window) // 2
        spectra = np.abs(spectra_at(mono, starts, window, FFT_SIZE)) @ to_mel + 1e-7
        for band in bands:
            shares = spectra[:, band > 0] * band[band > 0]
            shares /= shares.sum(axis=1, keepdims=True)
            before, now = shares[:-LAG_STEPS], shares[LAG_STEPS:]
            strength[first : first + len(now)] += (before * np.log(before / now)).sum(axis=1)
    return strength


def candidates(strength: Samples, wanted: int) -> np.ndarray:
    """The steps of peaks over the moving threshold, lowered until there are enough (6, 7)."""
    peaks = 1 + np.flatnonzero((strength[1:-1] > strength[:-2]) & (strength[1:-1] >= strength[2:]))
    around = sliding_window_view(
        np.pad(strength, THRESHOLD_STEPS // 2, "edge"), THRESHOLD_STEPS + 1
    )
    parts = np.array_split(peaks, len(peaks) // BLOCK_STEPS + 1)
    local = np.concatenate([around[p].std(axis=1) + np.median(around[p], axis=1) for p in parts])
    for factor in np.arange(1.0, -0.05, -0.1):
        found = peaks[strength[peaks] >= factor * local + np.median(strength) / 2]
        if len(found) >= wanted:
            break
    return found


def assign(strength: Samples, steps: np.ndarray, positions: Times) -> np.ndarray:
    """For each written position, its candidate, refitting tempo and offset in turn (8 to 13)."""
    times, beats = steps * STEP_S, positions - positions[0]
    beat_s, offset = len(strength) * STEP_S / max(beats[-1], 1e-9), 0.0
    for _ in range(MOST_ROUNDS):
        written = beat_s * beats + offset
        chosen = np.array([np.argmin(np.abs(times - time) / strength[steps]) for time in written])
        beat_s = (times[chosen] - offset) @ beats / max(beats @ beats, 1e-9)
        offset = float(np.mean(times[chosen] - beat_s * beats))
        if np.abs(beat_s * beats + offset - written).max() < STEP_S / 10:
            break
    return steps[chosen]


def polynomial_intention(onsets: Onsets, smoothness: float) -> Intention:
    """A ridge polynomial through the deviations from an even tempo (14 to 17).

    `smoothness` is not the paper's: at 0 the degree is the published one.
    """
    line = np.linalg.lstsq(np.vander(onsets.positions, 2), onsets.times)[0]
    written = np.polyval(line, onsets.positions)
    basis = np.vander(written, round(DEGREE - 8 * smoothness) + 1, increasing=True)
    ridge = np.sqrt(RIDGE) * np.eye(basis.shape[1])[1:]
    system = np.vstack([basis, ridge])
    scale = np.linalg.norm(system, axis=0)  # the same problem, but one that floats can solve
    weights = np.linalg.lstsq(system / scale, np.r_[onsets.times - written, np.zeros(len(ridge))])[
        0
    ]
    meant = written + basis @ (weights / scale)
    breaks, sizes = np.zeros(len(meant) - 1, bool), np.full(len(meant), np.inf)
    return Intention(meant, meant - onsets.times, onsets.written, breaks, sizes)


def stretch_magnitudes(
    audio: Audio, source: Times, target: Times, *, progress: Progress = ignore
) -> Audio:
    """Scale the hop of a magnitude spectrogram along the map, and rebuild its phase.

    The map, in seconds, runs from the recording's start to its end.
    """
    import librosa

    if np.abs(source - target).max() < 0.5 / audio.rate:
        return audio
    starts, hop, length = frame_plan(source, target, audio.rate)
    size, lead = OVERLAP * hop, (OVERLAP - 1) * hop
    window = hann(size, periodic=True)
    made = np.zeros((len(starts) * hop + lead, audio.channels), np.float32)
    for first in range(0, len(starts), BLOCK_FRAMES):
        progress(first / len(starts), "Rebuilding the phase")
        begin = max(first - SHARED_FRAMES, 0)
        block = starts[begin : first + BLOCK_FRAMES + SHARED_FRAMES]
        magnitudes = np.abs(spectra_at(audio.samples, block, window)).transpose(1, 2, 0)
        sound = librosa.griffinlim(magnitudes, hop_length=hop, n_fft=size, random_state=0).T
        # Each block finds its own phases, so it fades in over the end of the one before.
        span = made[begin * hop + size // 2 :][: len(sound)]
        fade = np.clip(np.arange(len(sound)) / hop - (first - begin) + 1, 0, 1, dtype=np.float32)
        span += fade[:, None] * (sound - span)
    return Audio(made[lead : lead + length], audio.rate, audio.name)


def _mel_axis() -> tuple[Samples, Samples]:
    """Interpolation from bins to even steps in mel, and the half-overlapping triangles on them."""
    import librosa

    hertz = librosa.mel_frequencies(MEL_POINTS, fmax=RATE / 2, htk=True)
    distance = np.arange(FFT_SIZE // 2 + 1)[:, None] - hertz * FFT_SIZE / RATE
    place = np.linspace(0, BANDS + 1, MEL_POINTS) - np.arange(1, BANDS + 1)[:, None]
    to_mel, bands = (np.maximum(1 - np.abs(x), 0).astype(np.float32) for x in (distance, place))
    return to_mel, bands
