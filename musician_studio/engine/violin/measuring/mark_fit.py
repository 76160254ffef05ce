"""Fitting a mark on recorded notes. The built-in marks and taught ones are made alike."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from musician_studio.engine.violin.measuring.note import RecordedNote
from musician_studio.engine.violin.model.body import body_gain
from musician_studio.engine.violin.model.instruments import VIOLIN, Instrument
from musician_studio.engine.violin.model.marks import (
    MARK_HZ,
    PLAIN_MARK,
    REGISTERS_MIDI,
    TIMES_S,
    Mark,
    built_in,
    check_name,
    stored,
)
from musician_studio.engine.violin.model.motion import (
    FRAME_S,
    Array,
    decibels,
    harmonic_numbers,
    helmholtz,
    interpolate,
    smooth,
)
from musician_studio.engine.violin.model.techniques import with_difference

REGISTER_WIDTH_SEMITONES = 7.0
TRUSTED_HZ = (260.0, 15_000.0)  # the body is all but silent below, and MP3 is above
STROKE_S = 0.45  # a note has reached its strength by now
QUICK_RISE_S = 0.09  # to half the amplitude: a slower note was not gripped from the string
VIBRATO_HZ = (4.0, 8.5)
SHORTEST_VIBRATO_S = 0.4
LASTING_NOISE = 0.55  # a stroke that is held settles: its extra noise does not go on
PRIOR_COMPONENTS = 2.0  # for each harmonic
PRIOR_WINDOWS = 3.0  # the prior of the mean has a third of the variance
PRIOR_DEVIATION = 1 / 12  # of the number of harmonics

Tables = tuple[Array, Array, Array]


def fit_mark(
    name: str,
    notes: Sequence[RecordedNote],
    base: Mark | None = None,
    *,
    lasting_tone: float = 1.0,
    instrument: Instrument = VIOLIN,
) -> Mark:
    """What is fitted is how the notes differ from `base`, which so fills in the rest of the range.

    That lets a single recorded note teach a mark for every pitch. With `lasting_tone` under 1,
    a note that is held for longer than those recorded drifts towards the tone of `base`.
    """
    measured = [_measure(note, instrument) for note in notes]
    pitches = np.array([note.midi + instrument.below_violin for note in notes])
    level, expression, noise = (np.array(column) for column in zip(*measured))
    base_level, base_expression, base_noise = base.tables if base else (None, None, None)
    level = _across_registers(level, pitches, base_level, 1)
    expression = _across_registers(expression, pitches, base_expression, lasting_tone)
    noise = _across_registers(noise, pitches, base_noise, LASTING_NOISE if base else 1)
    level = np.maximum.accumulate(level - level.max(axis=1, keepdims=True), axis=1)
    expression -= expression[..., 2:8].mean(axis=-1, keepdims=True)
    rise_s = np.interp(-6, level[1], TIMES_S)
    components, deviation = np.mean([attack_components(note) for note in notes], axis=0)
    vibratos = [found for note in notes if (found := vibrato(note))]
    usual = (base.vibrato_cents, base.vibrato_hz) if base else (0.0, 6.0)
    cents, speed = np.median(vibratos, axis=0) if vibratos else usual
    return Mark(
        name,
        level_db=stored(level.clip(-200, 200)),
        expression_db=stored(expression.clip(-200, 200)),
        noise_db=stored(noise.clip(-200, 200)),
        components=stored(components),
        components_deviation=stored(deviation),
        grip=float(rise_s < QUICK_RISE_S),
        accent_db=stored(np.median([_accent_db(note) for note in notes])),
        gap=0.0,
        loudness_db=0.0,
        vibrato_cents=stored(min(cents, 100)),
        vibrato_hz=stored(speed),
    )


def attack_components(note: RecordedNote) -> tuple[float, float]:
    """The mean and deviation of the attack's components for each harmonic, by the paper's update.

    The prior is normal-inverse-gamma: the mean lies near twice the number of harmonics, and the
    variance has a mean of (harmonics / 12)² and a variance of 1.
    """
    harmonics = note.harmonics.shape[1]
    counts, windows = note.peaks * harmonics, len(note.peaks)
    prior_mean, prior_variance = PRIOR_COMPONENTS * harmonics, (PRIOR_DEVIATION * harmonics) ** 2
    weight = PRIOR_WINDOWS + windows
    mean = (PRIOR_WINDOWS * prior_mean + counts.sum()) / weight
    shape = 2 + prior_variance**2
    surprise = PRIOR_WINDOWS / weight * (counts.mean() - prior_mean) ** 2
    scale = prior_variance * (shape - 1) + windows * (counts.var() + surprise) / 2
    return mean / harmonics, float(np.sqrt(scale / (shape + windows / 2 - 1))) / harmonics


def vibrato(note: RecordedNote) -> tuple[float, float] | None:
    """Depth in cents to either side, and speed. None for a note too short to tell."""
    cents = 1200 * np.log2(note.hertz[note.onset + 15 : note.end] / note.pitch_hz)
    if len(cents) * FRAME_S < SHORTEST_VIBRATO_S:
        return None
    window = np.hanning(len(cents))
    size = 8 * len(cents)
    power = np.abs(np.fft.rfft((cents - np.average(cents, weights=window)) * window, size)) ** 2
    speeds = np.fft.rfftfreq(size, FRAME_S)
    band = (speeds > VIBRATO_HZ[0]) & (speeds < VIBRATO_HZ[1])
    depth = np.sqrt(4 * power[band].sum() / size / (window @ window))
    return float(depth), float(speeds[band][np.argmax(power[band])])


def _tone_power(note: RecordedNote) -> Array:
    return (note.harmonics**2).sum(axis=1) / 2


def _accent_db(note: RecordedNote) -> float:
    level = decibels(smooth(_tone_power(note), 6.0))[note.onset : note.end]
    start = round(0.2 / FRAME_S)
    if len(level) < 2 * start:
        return 0.0
    return float(np.clip(level[:start].max() - np.median(level[start:]), 0, 8))


def _measure(note: RecordedNote, instrument: Instrument) -> Tables:
    """One note's level, expression and noise at `TIMES_S`, and NaN where it says nothing."""
    span = slice(note.onset, note.end)
    power = _tone_power(note)[span]
    times = np.arange(len(power)) * FRAME_S
    steady = smooth(power, 2.0)
    full = steady[times < STROKE_S].max()
    bowing = times <= times[np.flatnonzero(steady > 0.5 * full)[-1]]
    reach = np.maximum(np.gradient(TIMES_S), FRAME_S)[:, None]
    nearness = np.maximum(1 - np.abs(times - TIMES_S[:, None]) / reach, 0)
    nearness[-1, times > TIMES_S[-1]] = 1  # the last time stands for the whole sustain
    nearness *= bowing
    absent = nearness.max(axis=1) < 0.5
    average = nearness / (nearness.sum(axis=1, keepdims=True) + 1e-9)

    tone = average @ power
    level = decibels(tone / full)
    level[-1] = decibels(np.interp(TIMES_S[-1], times, steady) / full)
    level[times[np.argmax(steady >= full)] < TIMES_S] = 0
    noise = decibels(average @ smooth(note.noise[span], 0.7, 1)[:, 1::2]) - decibels(tone)[:, None]
    noise[:, TRUSTED_HZ[1] < MARK_HZ] = noise[:, TRUSTED_HZ[1] > MARK_HZ][:, -1:] - 6

    numbers = harmonic_numbers(note.pitch_hz)[: note.harmonics.shape[1]]
    frequencies = numbers * note.pitch_hz
    string = (note.harmonics / body_gain(note.frequencies, instrument.body))[span, : len(numbers)]
    ratio = average @ decibels((string / helmholtz(numbers)) ** 2)
    trusted = (frequencies > TRUSTED_HZ[0] * instrument.scale) & (frequencies < TRUSTED_HZ[1])
    octaves = np.log2(frequencies[trusted] / np.maximum(MARK_HZ, frequencies[0])[:, None])
    weights = np.exp(-0.5 * (octaves / 0.25) ** 2) + 1e-12
    expression = ratio[:, trusted] @ (weights / weights.sum(axis=1, keepdims=True)).T
    expression -= expression[:, 2:8].mean(axis=1, keepdims=True)
    noise[absent] = expression[absent] = np.nan
    return level, expression, noise


def _across_registers(tables: Array, pitches: Array, base: Array | None, lasting: float) -> Array:
    """For each register, the mean of the notes' tables, counting near notes most.

    Once most notes have ended, each time keeps the share `lasting` of the time before.
    """
    if base is not None:
        tables = tables - interpolate(base, REGISTERS_MIDI, pitches, 0)
    distance = (pitches - REGISTERS_MIDI[:, None]) / REGISTER_WIDTH_SEMITONES
    weights = np.exp(-0.5 * distance**2) + (1e-3 if base is None else 0.1)
    known = np.tensordot(weights, ~np.isnan(tables), 1)
    mean = np.tensordot(weights, np.nan_to_num(tables), 1) / np.maximum(known, 1e-9)
    for time in range(1, len(TIMES_S)):
        ended = known[:, time] < 0.3 * known.max(axis=1)
        mean[:, time] = np.where(ended, lasting * mean[:, time - 1], mean[:, time])
    return mean if base is None else mean + base


def teach_mark(name: str, notes: Sequence[RecordedNote], instrument: Instrument = VIOLIN) -> Mark:
    """A mark is kept as the violin would play it, whatever it was taught on."""
    plain = built_in(PLAIN_MARK)
    if instrument is VIOLIN:
        return fit_mark(check_name(name), notes, plain)
    own = built_in(instrument.name)
    mark = with_difference(
        fit_mark(check_name(name), notes, own, instrument=instrument), plain, own
    )
    return replace(mark, vibrato_cents=min(mark.vibrato_cents, 100))
