"""A click is a short sound that comes again and again, the same each time, on a steady beat."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import scipy

from musician_studio.engine.alignment import RATE
from musician_studio.engine.audio import Samples
from musician_studio.engine.correction.click.clock import Clock, Times, beats_between
from musician_studio.engine.dsp.framing import frames_at, hann, spectra_at

BLOCK = 1 << 17
SIZE, LEAD = 384, 32  # of the samples that are compared, and of those before the attack
TREBLE_FADE_HZ = (4000, 6000)  # above, half a sample of delay would make two clicks unlike
ATTACK_HOP, MOST_ATTACKS = 32, 96
SAME_SOUND, SAME_UNDER_MUSIC, SAME_WHERE_DUE = 0.8, 0.4, 0.15  # correlations
SAME_LEVEL = (0.6, 1.6)
FEWEST_CLICKS, FEWEST_ALIKE, MOST_TRIES = 8, 3, 12
SHORTEST_BEAT_S, DUE_WITHIN_S = 0.14, 0.006
BEAT_SLACK, EVEN_SHARE = 0.1, 0.75
DIES_WITHIN_S, DIES_BY_DB = 0.13, 14


def find_clicks(mono: Samples) -> Times:
    """When each begins, in sound at `RATE`. Empty if there is no metronome."""
    whitening = _whitening(mono)
    attacks = _sharpest_attacks(mono, whitening)
    if len(attacks) < FEWEST_ALIKE:
        return np.zeros(0)
    likeness, lags = _compared(mono, attacks, whitening)
    clicks, untried = np.zeros(0), np.ones(len(attacks), bool)
    for _ in range(MOST_TRIES):
        alike = (likeness > SAME_SOUND) & untried & untried[:, None]
        seed = int((alike * likeness).sum(axis=1).argmax())
        if alike[seed].sum() < FEWEST_ALIKE:
            break
        starts = (attacks + lags[seed] - LEAD)[alike[seed]]
        untried &= ~alike[seed]
        if not _dies_away(mono, starts, whitening):
            continue
        places, clear = _places_of(starts, mono, whitening)
        found = _with_those_due(_without_strays(places[clear]), places[~clear])
        untried &= _distances(attacks / RATE, found) > 0.03
        together = np.sort(np.r_[clicks, found[_distances(found, clicks) > 0.03]])
        if _keeps_a_beat(together):
            clicks = together
    return _with_accents(clicks, mono, whitening) if len(clicks) >= FEWEST_CLICKS else np.zeros(0)


def _keeps_a_beat(clicks: Times) -> bool:
    if len(clicks) < FEWEST_ALIKE or np.median(np.diff(clicks)) < SHORTEST_BEAT_S:
        return False
    beats = beats_between(clicks)
    whole = (np.abs(beats - np.round(beats)) < BEAT_SLACK) & (beats > 0.5)
    return bool(whole.mean() >= 0.9 and np.mean(beats < 2.5) >= EVEN_SHARE)


def _without_strays(clicks: Times) -> Times:
    if len(clicks) < FEWEST_CLICKS:
        return clicks
    beats = beats_between(clicks)
    whole = (np.abs(beats - np.round(beats)) < BEAT_SLACK) & (beats > 0.5)
    return clicks[np.r_[whole, False] | np.r_[False, whole]]


def _with_accents(clicks: Times, mono: Samples, whitening: Samples) -> Times:
    """A bar's first beat may have a sound of its own, which is learnt from the empty beats."""
    attacks = np.round(_empty_beats(clicks)[:MOST_ATTACKS] * RATE).astype(int)
    if len(attacks) < FEWEST_ALIKE + 2:
        return clicks
    likeness, lags = _compared(mono, attacks, whitening)
    seed = int(likeness.sum(axis=1).argmax())
    starts = (attacks + lags[seed] - LEAD)[likeness[seed] > SAME_UNDER_MUSIC]
    if len(starts) < max(FEWEST_ALIKE, len(attacks) / 2) or not _dies_away(mono, starts, whitening):
        return clicks
    return _with_those_due(clicks, _places_of(starts, mono, whitening)[0])


def _with_those_due(clicks: Times, faint: Times) -> Times:
    if len(clicks) < FEWEST_CLICKS:
        return clicks
    return np.sort(np.r_[clicks, faint[_distances(faint, _empty_beats(clicks)) < DUE_WITHIN_S]])


def _empty_beats(clicks: Times) -> Times:
    """Between the clicks, and one before and after them."""
    clock = Clock(clicks)
    beats = np.round(clock.beats(clicks))
    return clock.times(np.setdiff1d(np.arange(-1, beats[-1] + 2), beats))


def _distances(times: Times, others: Times) -> Times:
    others = np.r_[-np.inf, others, np.inf]
    after = np.searchsorted(others, times)
    return np.minimum(others[after] - times, times - others[after - 1])


def _whitening(mono: Samples) -> Samples:
    """A short filter that turns the music's strong partials down."""
    starts = np.linspace(0, len(mono), 200).astype(int)
    power = np.mean([np.abs(spectra_at(mono, at[None], hann(64))[0]) ** 2 for at in starts], axis=0)
    gains = (power + 1e-4 * power.max() + 1e-20) ** -0.5
    gains *= np.interp(np.fft.rfftfreq(64, 1 / RATE), TREBLE_FADE_HZ, (1, 0))
    taps = np.roll(scipy.fft.irfft(gains / gains.max()), 16)[:33] * np.hanning(33)
    return np.asarray(taps, np.float32)


def _whitened(mono: Samples, start: int, size: int, taps: Samples) -> Samples:
    span = frames_at(mono, np.array([start - len(taps) // 2]), size + len(taps) - 1)[0]
    return np.convolve(span, taps, "valid")


def _sharpest_attacks(mono: Samples, whitening: Samples) -> np.ndarray:
    blocks = (_whitened(mono, first, BLOCK, whitening) for first in range(0, len(mono), BLOCK))
    power = np.concatenate([np.square(b).reshape(-1, ATTACK_HOP).mean(axis=1) for b in blocks])
    sums = np.r_[np.zeros(13), np.cumsum(np.r_[power, np.zeros(2)], dtype=float)]
    after, before = (sums[14:-1] - sums[12:-3]) / 2, (sums[11:-4] - sums[:-15]) / 11
    rise = after / (before + 0.1 * np.median(power) + 1e-3 * power.mean() + 1e-20)
    peaks = np.flatnonzero((rise == scipy.ndimage.maximum_filter1d(rise, 60)) & (rise > 4))
    return np.sort(peaks[np.argsort(-rise[peaks])[:MOST_ATTACKS]]) * ATTACK_HOP


def _compared(mono: Samples, attacks: np.ndarray, whitening: Samples) -> tuple[Samples, np.ndarray]:
    """The best correlation of each pair, and by how many samples the second is later."""
    snippets = np.array([_whitened(mono, at - LEAD, SIZE, whitening) for at in attacks])
    snippets /= np.linalg.norm(snippets, axis=1, keepdims=True) + 1e-12
    spectra = scipy.fft.rfft(snippets, 512)
    halves = np.arange(-4 * ATTACK_HOP, 4 * ATTACK_HOP + 1)
    products = np.array([scipy.fft.irfft(spectra * s.conj(), 1024)[:, halves] for s in spectra])
    return 2 * products.max(axis=2), halves[products.argmax(axis=2)] // 2


def _dies_away(mono: Samples, starts: np.ndarray, whitening: Samples) -> bool:
    """A sampled piano's notes are all alike too, but they go on."""
    length = round(DIES_WITHIN_S * RATE)
    sounds = np.array([_whitened(mono, start, length + SIZE, whitening) for start in starts])
    shared = (sounds.sum(axis=0) ** 2 - (sounds**2).sum(axis=0)) / len(sounds)
    return bool(shared[length:].sum() < shared[:SIZE].sum() * 10 ** (-DIES_BY_DB / 10))


def _places_of(starts: np.ndarray, mono: Samples, whitening: Samples) -> tuple[Times, np.ndarray]:
    """Where the sound that `starts` share is, at its own level, and whether it is clear there."""
    sound = np.median([_whitened(mono, start, SIZE, whitening) for start in starts], axis=0)
    found, step = [], BLOCK - 2 * SIZE
    matched = scipy.fft.rfft(sound, BLOCK).conj()
    energy = float(sound @ sound) + 1e-20
    for first in range(-SIZE, len(mono), step):
        block = _whitened(mono, first, BLOCK, whitening)
        gains = scipy.fft.irfft(scipy.fft.rfft(block) * matched)[:step] / energy
        sums = np.cumsum(np.square(block), dtype=float)
        likeness = gains * np.sqrt(energy / (sums[SIZE:] - sums[:-SIZE] + 1e-20)[:step])
        crests = likeness == scipy.ndimage.maximum_filter1d(likeness, 2 * SIZE)
        level = (gains > SAME_LEVEL[0]) & (gains < SAME_LEVEL[1])
        for at in np.flatnonzero(crests & level & (likeness > SAME_WHERE_DUE)):
            found.append((max(first + int(at) + LEAD, 0) / RATE, likeness[at]))
    places, likenesses = np.reshape(found, (-1, 2)).T
    clear = likenesses > SAME_UNDER_MUSIC
    for one, other in pairwise(np.flatnonzero(clear)):  # a long beep matches itself all along
        if places[other] - places[one] < SHORTEST_BEAT_S / 2:
            clear[one if likenesses[one] < likenesses[other] else other] = False
    return places, clear
