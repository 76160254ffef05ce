"""Takes a click out of a recording by subtracting its waveform, which is the same on every beat."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from musician_studio.engine.audio import Samples
from musician_studio.engine.correction.click.clock import Times
from musician_studio.engine.dsp.blocks import BlockReader
from musician_studio.engine.dsp.framing import hann, overlap_add, spectra_at

BEFORE_S, ATTACK_S, LONGEST_S = 0.008, 0.032, 0.35  # the last, with the room's echo
FURTHEST_S = 0.003  # that a click may lie from its stored time
MOST_SOUNDS, MOST_AVERAGED, SAME_SOUND = 3, 48, 0.6
FRAME_S = 0.016


@dataclass(frozen=True, eq=False)
class ClickTrack:
    """For each click: its first sample, a further fraction of a sample, and which sound it is."""

    sounds: list[Samples]
    starts: np.ndarray
    delays: Times
    kinds: np.ndarray

    def added_to(self, blocks: Iterable[Samples], gain: float = 1.0) -> Iterator[Samples]:
        first = 0
        for block in blocks:
            mixed = block.copy()
            self.add(mixed, first, gain)
            first += len(block)
            yield mixed

    def add(self, block: Samples, first: int, gain: float) -> None:
        """In place, to a block that begins at the sample `first`."""
        length = len(self.sounds[0])
        for i in range(*np.searchsorted(self.starts, [first - length, first + len(block)])):
            sound = _delayed(self.sounds[self.kinds[i]], self.delays[i])
            sound = sound[max(first - self.starts[i], 0) :]
            span = block[max(self.starts[i] - first, 0) :][: len(sound)]
            span += gain * sound[: len(span)]


def learn_clicks(blocks: Iterable[Samples], rate: int, clicks: Times) -> ClickTrack:
    """The clicks alone, from blocks of (frames, channels) that hold them and the music."""
    starts = np.round((clicks - BEFORE_S) * rate).astype(int)
    length = round(min(LONGEST_S, np.percentile(np.diff(clicks), 10)) * rate)
    spread_out = set(np.linspace(0, len(clicks) - 1, MOST_AVERAGED).astype(int).tolist())
    reader, attacks, whole = BlockReader(blocks), [], {}
    for i, start in enumerate(starts):
        span = reader.read(start, start + length)
        loudest = span[: round(ATTACK_S * rate)]
        attacks.append(np.diff(loudest, axis=0))  # music is weak in the treble
        if i in spread_out or i < MOST_AVERAGED:  # a count-in is heard alone
            whole[i] = span
    kinds, delays = _sorted_by_sound(np.array(attacks), list(whole), round(FURTHEST_S * rate))
    sounds = [
        _common_sound([_delayed(whole[i], -delays[i]) for i in whole if kinds[i] == kind], rate)
        for kind in range(kinds.max() + 1)
    ]
    return ClickTrack(sounds or [np.zeros_like(span)], starts, delays, np.maximum(kinds, 0))


def _sorted_by_sound(attacks: Samples, known: list[int], reach: int) -> tuple[np.ndarray, Times]:
    """Each click's kind, and its delay in samples against the others of that kind."""
    attacks = attacks[:, :, np.square(attacks).sum(axis=(0, 1)).argmax()]
    size = scipy.fft.next_fast_len(attacks.shape[1] + reach, real=True)
    spectra = scipy.fft.rfft(attacks, size)
    spectra /= np.sqrt(np.abs(spectra).mean(axis=0) + 1e-12)  # or a beep would slip by a period
    spectra /= np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-12
    matches: list[tuple[Times, Times]] = []
    left = list(known)
    while len(left) >= 2 and len(matches) < MOST_SOUNDS:
        among = np.array([_matched(spectra[left], spectra[i], reach)[0] for i in left[:24]])
        alike = among > SAME_SOUND
        if matches and alike.sum(axis=1).max() < 3:
            break
        likeness, delays = _matched(spectra, spectra[left[(alike * among).sum(1).argmax()]], reach)
        matches.append((likeness, delays))
        left = [i for i in left if likeness[i] < SAME_SOUND]
    likenesses, all_delays = np.transpose(matches, (1, 0, 2))
    kinds = likenesses.argmax(axis=0)
    return kinds, all_delays[kinds, np.arange(len(kinds))]


def _matched(spectra: np.ndarray, model: np.ndarray, reach: int) -> tuple[Times, Times]:
    finer = 8
    size, lags = 2 * finer * (len(model) - 1), np.arange(-finer * reach, finer * reach + 1)
    best = []
    for spectrum in spectra:
        products = scipy.fft.irfft(spectrum * model.conj(), size)[lags] * size / 2
        best.append((products.max(), lags[products.argmax()] / finer))
    likeness, delays = np.transpose(best)
    return likeness, delays


def _delayed(sound: Samples, samples: float) -> Samples:
    size = scipy.fft.next_fast_len(len(sound) + int(abs(samples)) + 16, real=True)
    turn = np.exp(-2j * np.pi * samples * np.fft.rfftfreq(size)).astype(np.complex64)
    delayed: Samples = scipy.fft.irfft(scipy.fft.rfft(sound.T, size) * turn, size).T
    return delayed[: len(sound)]


def _common_sound(spans: list[Samples], rate: int) -> Samples:
    """What all have in common. Each counts where, in time and frequency, its music is quiet."""
    hop, length = round(FRAME_S * rate / 2), len(spans[0])
    window = np.sqrt(hann(2 * hop, periodic=True))
    starts = np.arange(-hop, length, hop)
    spectra = np.array([spectra_at(span, starts, window) for span in spans])
    common = np.zeros_like(spectra[0])
    for _ in range(3):
        music = scipy.ndimage.uniform_filter(np.abs(spectra - common) ** 2, (1, 3, 1, 5))
        weights = 1 / (np.abs(music) + 1e-2 * np.abs(common) ** 2 + 1e-12)
        common = (weights * spectra).sum(axis=0) / weights.sum(axis=0)
    common *= np.maximum(1 - 2 / (weights.sum(axis=0) * np.abs(common) ** 2 + 1e-9), 0)
    sound = overlap_add(scipy.fft.irfft(common, 2 * hop) * window, hop)[hop : hop + length]
    return sound * np.minimum(np.arange(length, 0, -1) / (4 * hop), 1, dtype=np.float32)[:, None]
