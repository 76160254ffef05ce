"""Muroya and Tokairin's method: resonator combs, MFCC templates, Mahalanobis distance, a vote."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy
from numpy.typing import NDArray

from musician_studio.engine import models
from musician_studio.engine.audio import Samples
from musician_studio.engine.dsp.framing import frames_every, hann, spectra_of
from musician_studio.engine.listener import KEYED
from musician_studio.engine.pitches import hertz

RATE = 44_100
FEEDBACK = 0.9
HOP = RATE // 100  # a vote every 10 ms
VOTE_S = HOP / RATE
# The paper leaves the MFCCs open. The first, the level, is left out.
WINDOW, MEL_BANDS, COEFFICIENTS = 1024, 32, 24
SHRINKAGE = 0.5  # added to each variance: a steady note has too little spread to invert
QUIET_RMS = 1e-4
RESTING_DB = 30  # a frame this far under its block's loudest does not vote
BLOCK, RUN_IN = 500 * HOP, 100 * HOP  # the lowest comb takes a second to settle

Integers = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Templates:
    """One for each instrument and key: the MFCCs of its notes after that key's comb."""

    instrument: Integers  # places in KEYED
    midi: Integers
    mean: Samples
    whitening: Samples  # turns a difference from the mean into a vector of Mahalanobis length

    @classmethod
    def fit(cls, notes: Iterable[tuple[str, int, Samples]]) -> Templates:
        frames: dict[tuple[int, int], list[Samples]] = {}
        for name, midi, samples in notes:
            sounding = mfccs(comb(samples, midi))[_sounding(samples)]
            frames.setdefault((KEYED.index(name), midi), []).append(sounding)
        pooled = [np.concatenate(pieces) for pieces in frames.values()]
        spreads = np.array([np.cov(each.T) + SHRINKAGE * np.eye(COEFFICIENTS) for each in pooled])
        instrument, keys = np.array(list(frames)).T
        means = np.array([each.mean(axis=0) for each in pooled], np.float32)
        whitening = np.linalg.cholesky(np.linalg.inv(spreads)).astype(np.float32)
        return cls(instrument, keys, means, whitening)

    @classmethod
    def load(cls) -> Templates:
        return cls(**models.arrays("comb_templates"))

    def among(self, names: Sequence[str]) -> Templates:
        kept = np.isin(np.array(KEYED)[self.instrument], names)
        return Templates(*(values[kept] for values in vars(self).values()))


def comb(samples: Samples, midi: int) -> Samples:
    """(1 - a) / (1 - a z^-N), where N is the key's period."""
    from scipy.signal import lfilter

    period = round(RATE / hertz(midi))
    periods = np.pad(samples, (0, -len(samples) % period)).reshape(-1, period)
    taps = np.array([[1 - FEEDBACK, 0], [1, -FEEDBACK]], np.float32)
    passed: Samples = lfilter(*taps, periods, axis=0).ravel()[: len(samples)]
    return passed


def mfccs(samples: Samples) -> Samples:
    power = np.square(np.abs(spectra_of(_frames(samples), hann(WINDOW))))
    bands = power @ _mel_weights()
    levels = np.log(bands + 1e-8 * bands.max(axis=1, keepdims=True) + 1e-20)
    cepstrum: Samples = scipy.fft.dct(levels, norm="ortho")[:, 1 : COEFFICIENTS + 1]
    return cepstrum


def vote(samples: Samples, templates: Templates) -> Integers:
    """For each 10 ms, the nearest template over all combs; -1 in a rest."""
    sounding = _sounding(samples)
    distances = np.empty((len(templates.midi), len(sounding)), np.float32)
    for midi in np.unique(templates.midi):
        own = templates.midi == midi
        differences = mfccs(comb(samples, midi)) - templates.mean[own, None]
        distances[own] = np.square(differences @ templates.whitening[own]).sum(axis=2)
    return np.where(sounding, distances.argmin(axis=0), -1)


def vote_in_blocks(pieces: Iterable[Samples], templates: Templates) -> Iterator[Integers]:
    held = np.zeros(RUN_IN, np.float32)
    for piece in pieces:
        held = np.concatenate([held, piece])
        while len(held) >= RUN_IN + BLOCK + WINDOW:
            yield vote(held[: RUN_IN + BLOCK + WINDOW], templates)[RUN_IN // HOP :][: BLOCK // HOP]
            held = held[BLOCK:]
    yield vote(held, templates)[RUN_IN // HOP :]


def _frames(samples: Samples) -> Samples:
    return frames_every(np.pad(samples, (0, max(WINDOW - len(samples), 0))), WINDOW, HOP)


def _sounding(samples: Samples) -> NDArray[np.bool_]:
    level = _frames(samples).std(axis=1)
    return np.asarray(level > max(level.max() * 10 ** (-RESTING_DB / 20), QUIET_RMS))


@cache
def _mel_weights() -> Samples:
    import librosa

    return librosa.filters.mel(
        sr=RATE, n_fft=WINDOW, n_mels=MEL_BANDS, fmax=7600, htk=True, norm=None
    ).T
