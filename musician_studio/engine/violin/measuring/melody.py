"""Which note sounds when, in a recording of one bowed line."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from musician_studio.engine.audio import Samples, resample
from musician_studio.engine.dsp.framing import hann, spectra_at
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.pitches import hertz
from musician_studio.engine.violin.measuring.pitch import ADVICE
from musician_studio.engine.violin.model.instruments import Instrument
from musician_studio.engine.violin.model.motion import HOP, RATE, TINY, Array, decibels, smooth

STEPS = 5  # candidates a semitone
SEARCHED_BELOW = 14  # semitones under the instrument, to tell that it is another one
HIGHEST_HZ = 8000.0
HARMONICS = (1, 2, 3, 5, 7, 11, 13, 17, 19)  # with primes alone, no lower octave fits as well
CLEAR = 0.2  # how well a pitch must fit a frame, out of 1
QUIET_DB = 42.0  # under the loudest frame
CHANGE_COST = 1.6  # in frames of full evidence
SAME_NOTE_SEMITONES = 0.55
REACH_SEMITONES = 1.0  # of a note's own pitch curve


@dataclass(frozen=True, eq=False)
class Span:
    """A stretch at one pitch, in frames. It may hold that note several times over."""

    first: int
    stop: int
    midi: Array  # in each frame


def find_spans(samples: Samples, name: str, instrument: Instrument) -> tuple[list[Span], float]:
    """The spans in order, and the player's tuning in semitones."""
    lowest = instrument.lowest - SEARCHED_BELOW
    pitches = np.arange(lowest * STEPS, (instrument.highest + 4) * STEPS) / STEPS
    fit, level = _fit(samples, pitches, 2048 if instrument.scale < 0.5 else 1024)
    loud = level > level.max() - 20
    clear = (fit.max(axis=1) > CLEAR) & (level > level.max() - QUIET_DB)
    if (clear & loud).sum() < max(0.5 * loud.sum(), 6):
        raise StudioError(f"{quoted(name)} has no clear pitch. {ADVICE}")
    best = pitches[fit.argmax(axis=1)][clear & loud]
    if np.mean(best < instrument.lowest - 1.6) > 0.4:
        raise StudioError(
            f"{quoted(name)} sounds lower than a {instrument.name}, or like several notes at once. "
            "Choose its instrument, or record one line on its own."
        )
    tuning = float(np.angle(np.exp(2j * np.pi * best).sum()) / (2 * np.pi))
    centres = np.arange(instrument.lowest - 1, instrument.highest + 3) + tuning
    near = np.rint((centres - lowest) * STEPS).astype(int)[:, None] + np.arange(STEPS) - STEPS // 2
    evidence = fit[:, near].max(axis=2) / np.maximum(fit.max(axis=1, keepdims=True), CLEAR)
    path = _best_path(np.column_stack([evidence * clear[:, None], 0.1 + 0.6 * ~clear]))

    spans: list[Span] = []
    for state, run in groupby(range(len(path)), key=path.__getitem__):
        frames = list(run)
        if state == len(centres):
            continue
        reach = np.abs(pitches - centres[state]) <= REACH_SEMITONES
        curve = np.repeat(_peaks(fit[frames][:, reach], pitches[reach]), 2)
        span = Span(2 * frames[0], 2 * frames[-1] + 2, smooth(curve, 1.2))
        touches = spans and spans[-1].stop == span.first
        if touches and abs(np.median(spans[-1].midi) - np.median(curve)) < SAME_NOTE_SEMITONES:
            before = spans.pop()
            span = Span(before.first, span.stop, np.concatenate([before.midi, span.midi]))
        spans.append(span)
    return spans, tuning


def _fit(samples: Samples, pitches: Array, size: int) -> tuple[Array, Array]:
    """For every second frame: how well each pitch fits, after Camacho's SWIPE'; and the level."""
    halved = resample(samples, RATE, RATE // 2)
    frequencies = np.fft.rfftfreq(2 * size, 2 / RATE)
    frequencies = frequencies[frequencies < HIGHEST_HZ]
    number = frequencies / hertz(pitches)[:, None]
    share = sum(
        (np.abs(number - harmonic) < 0.25) * 0.5 + (np.abs(number - harmonic) < 0.75) * 0.5
        for harmonic in HARMONICS
    )
    # The square roots of ear-like bandwidths keep the many high bins from outvoting the low.
    weight = (frequencies > hertz(pitches[0]) / 2) / np.sqrt(frequencies + 230)
    combs = share * np.cos(2 * np.pi * number) * weight / np.sqrt(np.maximum(number, 0.5))
    combs = (combs / np.linalg.norm(combs.clip(0), axis=1, keepdims=True)).astype(np.float32)
    starts = np.arange(0, len(halved), HOP) - size // 2
    fits, powers = [], []
    for block in np.array_split(starts, len(starts) // 512 + 1):
        magnitude = np.abs(spectra_at(halved, block, hann(size), 2 * size)[:, : len(frequencies)])
        loudness = np.sqrt(magnitude) * weight.astype(np.float32)
        fits.append(loudness @ combs.T / (np.linalg.norm(loudness, axis=1, keepdims=True) + TINY))
        powers.append(magnitude**2 @ (weight > 0))
    return np.concatenate(fits), decibels(np.concatenate(powers))


def _best_path(evidence: Array) -> list[int]:
    total = np.zeros(evidence.shape[1])
    stays, leaders = np.empty(evidence.shape, bool), []
    for frame, row in enumerate(evidence):
        leaders.append(int(total.argmax()))
        floor = total[leaders[-1]] - CHANGE_COST
        stays[frame] = total >= floor
        total = np.maximum(total, floor) + row
    path = [int(total.argmax())]
    for frame in range(len(evidence) - 1, 0, -1):
        path.append(path[-1] if stays[frame, path[-1]] else leaders[frame])
    return path[::-1]


def _peaks(fit: Array, pitches: Array) -> Array:
    best, frames = fit.argmax(axis=1).clip(1, len(pitches) - 2), np.arange(len(fit))
    before, at, after = (fit[frames, best + step] for step in (-1, 0, 1))
    offset = 0.5 * (before - after) / np.minimum(before - 2 * at + after, -TINY)
    return pitches[best] + offset.clip(-1, 1) / STEPS
