"""Changing the pitch and the level of single notes, and leaving every other sample as it is.

Each harmonic's band is moved by the same multiple of a few hertz, so vibrato and slides stay, and
is scaled to the envelope at its new place, so formants stay too.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from musician_studio.engine.audio import Samples
from musician_studio.engine.dsp.framing import Spectra, hann, overlap_add, spectra_at
from musician_studio.engine.pitches import hertz

FADE_S = 0.03  # centred on a note's two ends
PERIODS, SHORTEST_WINDOW_S = 6, 0.02  # a window that parts the harmonics
OVERLAP, PADDING = 4, 4
BLOCK_FRAMES = 64
BENDS = np.arange(-1.5, 1.51, 0.1)  # semitones by which a scoop or vibrato may leave the pitch
PITCH_HARMONICS = np.arange(1, 9)
MOST_FORMANT_DB = 12.0


@dataclass(frozen=True)
class Change:
    """`pitch` is the fractional MIDI number at which the note sounds, between the two times."""

    start: float
    end: float
    pitch: float
    semitones: float = 0.0
    gain_db: float = 0.0


def reshape(blocks: Iterable[Samples], rate: int, changes: Sequence[Change]) -> Iterator[Samples]:
    """The same sound in other blocks. `changes` are in order, and each is held in memory whole."""
    waiting = list(reversed(changes))
    kept, first = None, 0
    for block in blocks:
        kept = block.copy() if kept is None else np.concatenate([kept, block])
        while waiting and _span(waiting[-1], rate).stop <= first + len(kept):
            _apply(waiting.pop(), kept, first, rate)
        done = min(_span(waiting[-1], rate).start - first, len(kept)) if waiting else len(kept)
        if done > 0:
            yield kept[:done]
            kept, first = kept[done:], first + done
    if kept is not None and len(kept):
        for change in reversed(waiting):
            _apply(change, kept, first, rate)
        yield kept


def _span(change: Change, rate: int) -> range:
    return range(max(round((change.start - FADE_S) * rate), 0), round((change.end + FADE_S) * rate))


def _apply(change: Change, samples: Samples, first: int, rate: int) -> None:
    span = _span(change, rate)
    note = samples[span.start - first : span.stop - first]
    if not len(note):
        return
    time = (span.start + np.arange(len(note))) / rate
    inside = np.clip(np.minimum(time - change.start, change.end - time) / FADE_S + 0.5, 0, 1)
    share = np.square(np.sin(np.pi / 2 * inside)).astype(np.float32)[:, None]
    ceiling = max(float(np.abs(note).max()), 1.0)
    changed = note
    if change.semitones:
        changed = _retuned(note, rate, change, change.start - span.start / rate)
    gain = min(10 ** (change.gain_db / 20), ceiling / (float(np.abs(changed).max()) + 1e-9))
    note += share * (np.float32(gain) * changed - note)


def _retuned(note: Samples, rate: int, change: Change, onset_s: float) -> Samples:
    """It is in phase with the recording at `onset_s`, so that fading it in loses nothing."""
    fundamental, ratio = float(hertz(change.pitch)), 2 ** (change.semitones / 12)
    window_s = max(PERIODS / (fundamental * min(ratio, 1)), SHORTEST_WINDOW_S)
    hop = scipy.fft.next_fast_len(max(round(window_s * rate / OVERLAP), 4), real=True)
    length, size = OVERLAP * hop, OVERLAP * PADDING * hop
    window = hann(length, periodic=True)
    starts = np.arange(1 - OVERLAP, len(note) // hop + 1) * hop
    made = np.zeros((len(starts) * hop + length, note.shape[1]), np.float32)
    for done in range(0, len(starts), BLOCK_FRAMES):
        block = starts[done : done + BLOCK_FRAMES]
        cycles = (ratio - 1) * fundamental * ((block + length / 2) / rate - onset_s)
        moved = _moved(
            spectra_at(note, block, window, size), fundamental * size / rate, ratio, cycles
        )
        frames = scipy.fft.irfft(moved, size)[..., :length] * (window * hop / np.sum(window**2))
        sound = overlap_add(frames, hop)
        made[done * hop :][: len(sound)] += sound
    return made[length - hop :][: len(note)]


def _moved(spectra: Spectra, fundamental: float, ratio: float, cycles: np.ndarray) -> Spectra:
    """`fundamental` is in bins. `cycles` is how far it has run ahead by each frame's centre."""
    frames, _, bins = spectra.shape
    power = np.square(np.abs(spectra)).sum(axis=1)
    tried = np.outer(fundamental * 2 ** (BENDS / 12), PITCH_HARMONICS).round().astype(int)
    salience = np.sqrt(power[:, np.minimum(tried, bins - 1)]).sum(axis=2) * (1 - 0.1 * BENDS**2)
    pitch = fundamental * 2 ** (BENDS[salience.argmax(axis=1)] / 12)
    number = (np.arange(bins) / pitch[:, None] + 0.5).astype(int)

    count, frame = number.max() + 2, np.arange(frames)[:, None]
    bands = np.bincount((frame * count + number).ravel(), power.ravel(), frames * count)
    gains = _formant_gains(bands.reshape(frames, count), ratio)
    steps = np.round(np.arange(count) * (ratio - 1) * fundamental).astype(int)
    turns = np.outer(cycles, np.arange(count)) - steps / (2 * PADDING)  # counted from the centre
    factors = (gains * np.exp(2j * np.pi * turns)).astype(np.complex64)[frame, number]

    places = np.arange(bins) + steps[number]
    slots = (frame * (bins + 1) + np.minimum(places, bins)).ravel()
    moved = np.zeros((spectra.shape[1], frames * (bins + 1)), np.complex64)
    for channel, laid in enumerate(moved):
        np.add.at(laid, slots, (spectra[:, channel] * factors).ravel())
    return moved.reshape(-1, frames, bins + 1)[..., :bins].swapaxes(0, 1)


def _formant_gains(bands: np.ndarray, ratio: float) -> np.ndarray:
    """For each frame and harmonic, from 0. The note's power is kept."""
    levels = np.pad(10 * np.log10(bands[:, 1:] + 1e-20), ((0, 0), (1, 1)), "edge")
    # This evens out a clarinet's odd and even harmonics, which must move with the note.
    envelope = (levels[:, :-2] + 2 * levels[:, 1:-1] + levels[:, 2:]) / 4
    numbers = np.arange(1, bands.shape[1])
    change_db = np.array([np.interp(numbers * ratio, numbers, row) for row in envelope]) - envelope
    gains = 10 ** (np.clip(change_db, -MOST_FORMANT_DB, MOST_FORMANT_DB) / 20)
    before, after = (np.sum(bands[:, 1:] * scale, axis=1) + 1e-20 for scale in (1, gains**2))
    return np.c_[np.ones(len(bands)), gains * np.sqrt(before / after)[:, None]]
