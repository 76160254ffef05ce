"""Sung words: a real speaker's syllables, each stretched over a note and given its pitch."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy
from numpy.random import Generator

from musician_studio.engine.audio import Samples
from musician_studio.engine.dsp.framing import hann, overlap_add, spectra_every
from training.maker.labels import Note
from training.signals import RATE, between
from training.sounds import BANK_RATE, Library

WINDOW, HOP = 512, 128
FRAME_S = HOP / RATE
BINS_HZ = np.fft.rfftfreq(WINDOW, 1 / RATE)
LIFTER = 44  # 2 ms: shorter than any speaker's period
VOWEL_DB = 5  # a vowel lasts while its syllable is within this of its peak
LONGEST_CONSONANT = round(0.12 / FRAME_S)


@dataclass(frozen=True, eq=False)
class _Speech:
    envelopes: Samples  # the log magnitude of each (frame, bin)
    voiced: Samples  # from 0 to 1, for each frame
    syllables: np.ndarray  # frames: where each begins, its vowel begins and ends, and it ends


def sung_words(
    tone: Samples, notes: Sequence[Note], speaker: Library, random: Generator
) -> Samples:
    """`tone` has the singer's pitch, and a flat spectrum."""
    speech = _speech_of(speaker)
    taper = hann(WINDOW, periodic=True)
    padded = np.pad(tone, (WINDOW // 2, WINDOW))
    pulses = spectra_every(padded, taper, HOP)
    hiss = spectra_every(random.standard_normal(len(padded), np.float32), taper, HOP)
    places, level = _places(notes, speech, len(pulses), random)
    frames, share = places.astype(int), (places % 1).astype(np.float32)[:, None]
    bins = np.minimum(np.arange(len(BINS_HZ)) / between(random, 0.85, 1.15), len(BINS_HZ) - 1)
    first, second = (speech.envelopes[frames + step][:, bins.astype(int)] for step in (0, 1))
    # Singers press harder than speakers do, and hold a steadier level.
    brighter = random.uniform(0, 1.3) * np.clip(np.log2(BINS_HZ / 500 + 1e-3), 0, 2) / 2
    gains = np.exp(first + share * (second - first) + brighter.astype(np.float32))
    gains *= (level / (np.linalg.norm(gains, axis=1) + 1e-9) ** 0.45)[:, None]
    voiced = speech.voiced[frames, None]
    spectra = gains * (voiced * pulses + (1 - voiced) * hiss)
    made = overlap_add((scipy.fft.irfft(spectra) * taper)[:, None], HOP)
    return made[WINDOW // 2 :, 0][: len(tone)]


def _places(
    notes: Sequence[Note], speech: _Speech, count: int, random: Generator
) -> tuple[np.ndarray, Samples]:
    """For each frame, the place in the speech, and a level. A slur goes on with its vowel."""
    times, level = np.arange(count) * FRAME_S, np.zeros(count, np.float32)
    places, turn = np.zeros(count), int(random.integers(len(speech.syllables)))
    firsts = [i for i, note in enumerate(notes) if note.stroke != "slur"]
    for first, stop in zip(firsts, [*firsts[1:], len(notes)]):
        onset, end = notes[first].onset, notes[stop - 1].end
        begin, vowel, fading, over = speech.syllables[(turn := turn + 1) % len(speech.syllables)]
        start, finish = onset - (vowel - begin) * FRAME_S - 1e-3, end + 0.03
        closes = finish - min((over - fading) * FRAME_S + 1e-3, 0.4 * (end - onset))
        own = (times >= start) & (times < finish)
        places[own] = np.interp(
            times[own], (start, onset, closes, finish), (begin, vowel, fading, over)
        )
        swell = random.normal(0, 2.5) * np.minimum(times[own] - onset, 1.5)
        level[own] = 10 ** ((notes[first].level_db + swell) / 20)
    return places, scipy.ndimage.gaussian_filter1d(level, 1.5)


@cache
def _speech_of(speaker: Library) -> _Speech:
    samples = np.concatenate([sound.samples[:: BANK_RATE // RATE] for sound in speaker.sounds[:24]])
    power = np.square(np.abs(spectra_every(samples, hann(WINDOW), HOP))) + np.float32(1e-5)
    levels = envelopes = np.log(power) / 2
    for _ in range(4):  # each round lifts the envelope towards the harmonics' peaks
        cepstrum = scipy.fft.irfft(np.maximum(levels, envelopes))
        cepstrum[:, LIFTER : 1 - LIFTER] = 0
        envelopes = scipy.fft.rfft(cepstrum).real
    low, high = power[:, BINS_HZ < 1000].sum(axis=1), power[:, BINS_HZ > 2500].sum(axis=1)
    voiced = np.clip(1 + np.log10(low / high), 0, 1)
    vowel_db = 10 * np.log10(power[:, (BINS_HZ > 300) & (BINS_HZ < 2500)].sum(axis=1))
    vowel_db = scipy.ndimage.gaussian_filter1d(vowel_db, 2)
    peaks, _ = scipy.signal.find_peaks(vowel_db, np.percentile(vowel_db, 65), prominence=4)
    syllables = []
    for before, peak, after in np.lib.stride_tricks.sliding_window_view(peaks, 3):
        begin, over = before + vowel_db[before:peak].argmin(), peak + vowel_db[peak:after].argmin()
        loud = begin + np.flatnonzero(vowel_db[begin:over] > vowel_db[peak] - VOWEL_DB)
        begin, over = (
            max(begin, loud[0] - LONGEST_CONSONANT),
            min(over, loud[-1] + LONGEST_CONSONANT),
        )
        if voiced[loud].min() > 0.9:
            syllables.append((begin, loud[0], loud[-1], over))
    return _Speech(envelopes.astype(np.float32), voiced, np.array(syllables))
