"""What each attack looks like to the network that tells the stroke.

Brightness is mostly the strings' and the amplifier's. So besides levels there are measures that no
tone knob changes: how the treble is spread over each period, and how soon the string settles.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.audio import Samples
from musician_studio.engine.dsp.framing import frames_at, hann, spectra_of
from musician_studio.engine.pitches import hertz
from musician_studio.engine.tablature.hearing.frames import RATE, Signal, scaled

BANDS_HZ = (40, 180, 400, 800, 1400, 2200, 3200, 4600, 6500, 9500)
EDGES_S = (-0.025, -0.005, 0.005, 0.013, 0.022, 0.034, 0.05, 0.068, 0.09)
SPANS_S = ((0.0, 0.045), (0.03, 0.095))
HARMONIC_GROUPS = (1, 2, 3, 4, 5, 7, 10, 15, 22)  # where each begins
SIZE, LEAD = 4096, 1024
QUIETEST = -2.6  # 52 dB under the note's body
BLOCK_NOTES = 64
NEIGHBOURS = 12  # on either side: a bar or two


def attack_features(signal: Signal, onsets: NDArray, midi: NDArray) -> Samples:
    """Shape (notes, features). Its first columns are `band_levels`."""
    blocks = (slice(start, start + BLOCK_NOTES) for start in range(0, len(onsets), BLOCK_NOTES))
    return np.vstack([_features(signal, onsets[block], midi[block]) for block in blocks])


def band_levels(features: Samples) -> Samples:
    """Against each note's body; shape (notes, time slices, bands)."""
    slices, bands = len(EDGES_S) - 1, len(BANDS_HZ) - 1
    return features[:, : slices * bands].reshape(-1, slices, bands)


def neighbours(count: int) -> NDArray[np.intp]:
    """For each of so many notes, the indexes of those up to it and from it on; (notes, 2, some)."""
    steps = np.array([[-1], [1]]) * np.arange(NEIGHBOURS)
    places = np.abs(np.arange(count)[:, None, None] + steps) % max(2 * count - 2, 1)
    return np.where(places < count, places, 2 * count - 2 - places)  # mirrored at the ends


def _features(signal: Signal, onsets: NDArray, midi: NDArray) -> Samples:
    pieces = frames_at(signal.full, np.rint(onsets * RATE).astype(int) - LEAD, SIZE)
    pitch = hertz(midi)
    split = np.fft.irfft(spectra_of(pieces, np.minimum(hann(SIZE) * 8, 1))[:, None] * _bands())
    power, edges = split**2, LEAD + np.rint(np.array(EDGES_S) * RATE).astype(int)
    slices = np.add.reduceat(power, edges, axis=2)[..., :-1] / np.diff(edges)
    body = scaled(np.sqrt(slices[:, :4, 2:].sum(axis=1).mean(axis=1)))[:, None]
    levels = scaled(np.sqrt(slices.transpose(0, 2, 1))).reshape(len(midi), -1)
    columns = [np.maximum(levels - body, QUIETEST) + 1]
    for start_s, stop_s in SPANS_S:
        span = slice(LEAD + round(start_s * RATE), LEAD + round(stop_s * RATE))
        columns += _pulses(power[:, 1:, span], pitch)
        columns.append(_repeats(split[:, :3].sum(axis=1), span, pitch))
        columns.append(np.maximum(_harmonics(pieces, span.start, pitch) - body, QUIETEST) + 0.7)
    return np.column_stack([*columns, body - 1.3, (midi - 40) / 10]).astype(np.float32)


def _pulses(power: NDArray, pitch: NDArray) -> list[NDArray]:
    """How peaky each band is, and how much of its power comes once in each period."""
    window = hann(power.shape[2]) ** 0.5
    mean = power @ window / window.sum() + 1e-8
    peakiness = np.log((power**2) @ window / window.sum() / mean**2 + 1) - 1.6
    turns = (2 * np.pi / RATE * pitch[:, None] * np.arange(len(window))).astype(np.float32)
    waves = np.stack([np.cos(turns), np.sin(turns)], axis=2) * window[:, None]
    return [peakiness, 3 * np.linalg.norm(power @ waves, axis=2) / window.sum() / mean - 1]


def _repeats(sound: Samples, span: slice, pitch: NDArray) -> NDArray:
    """How unlike the sound is to itself one period on."""
    places = np.arange(span.start, span.stop) + np.rint(RATE / pitch).astype(int)[:, None]
    now, later = sound[:, span], np.take_along_axis(sound, places, axis=1)
    alike = np.sum(now * later, 1) / np.sqrt(np.sum(now**2, 1) * np.sum(later**2, 1) + 1e-9)
    return np.log10(1.01 - alike) + 1


def _harmonics(pieces: Samples, start: int, pitch: NDArray) -> Samples:
    """Levels on the harmonics and between them. In a band, the first are mostly the bass's."""
    window = hann(round(0.075 * RATE))
    spectra = spectra_of(pieces[:, start : start + len(window)], window * (4 / len(window)), SIZE)
    multiples = np.arange(2, 2 * HARMONIC_GROUPS[-1]) / 2
    bins = np.minimum(np.rint(pitch[:, None] * multiples * SIZE / RATE).astype(int), SIZE // 2)
    power = np.abs(np.take_along_axis(spectra, bins, axis=1)) ** 2
    firsts = np.array(HARMONIC_GROUPS[:-1]) - 1
    groups = [np.add.reduceat(power[:, side::2], firsts, axis=1) for side in (0, 1)]
    return scaled(np.sqrt(np.hstack(groups)))


@cache
def _bands() -> Samples:
    octaves = np.log(np.fft.rfftfreq(SIZE, 1 / RATE) + 1) - np.log(BANDS_HZ)[:, None]
    over = np.clip(octaves / 0.3 + 0.5, 0, 1)
    return (over[:-1] - over[1:]).astype(np.float32)
