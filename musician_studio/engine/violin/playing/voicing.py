"""A mark's tables, read at one pitch of one instrument. Notes recur, so these are remembered."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from musician_studio.engine.pitches import hertz
from musician_studio.engine.violin.model.controls import Controls
from musician_studio.engine.violin.model.instruments import VIOLIN, Instrument
from musician_studio.engine.violin.model.marks import (
    MARK_HZ,
    PLAIN_MARK,
    REGISTERS_MIDI,
    TIMES_S,
    Mark,
    built_in,
)
from musician_studio.engine.violin.model.motion import (
    BANDS_HZ,
    Array,
    harmonic_numbers,
    helmholtz,
    interpolate,
)
from musician_studio.engine.violin.playing.strokes import Stroke

TILT_FROM_HZ = 700.0


@dataclass(frozen=True, eq=False)
class Voicing:
    """Tables have a row for each of `TIMES_S`."""

    frequencies: Array  # of the harmonics
    ideal: Array  # their amplitudes in Helmholtz motion
    octaves: Array  # above where a tilt starts
    band_octaves: Array
    level_db: Array
    expression_db: Array  # by harmonic
    beyond_plain_db: Array  # by harmonic: a held note's expression, less that of `ordinario`
    noise_db: Array  # by band
    bands_to_harmonics: Array  # a matrix that interpolates
    rise_s: float


def voicing_of(stroke: Stroke, controls: Controls, lowest: int) -> Voicing:
    """With the harmonics that can be heard when the stroke is at its `lowest` pitch."""
    return _voicing(stroke.mark, controls.bowed, stroke.note.midi, lowest)


@lru_cache(maxsize=512)
def _voicing(mark: Mark, instrument: Instrument, midi: int, lowest: int) -> Voicing:
    register = np.array([midi + instrument.below_violin])
    plain = built_in(PLAIN_MARK if instrument is VIOLIN else instrument.name)
    level, expression, noise, usual = (
        interpolate(table, REGISTERS_MIDI, register, 0)[0]
        for table in (*mark.tables, plain.tables[1])
    )
    numbers = harmonic_numbers(hertz(lowest))
    frequencies = numbers * hertz(midi)
    return Voicing(
        frequencies,
        helmholtz(numbers).astype(np.float32),
        _octaves(frequencies, instrument),
        _octaves(BANDS_HZ, instrument),
        level,
        interpolate(expression, MARK_HZ, frequencies),
        interpolate(expression[-1] - usual[-1], MARK_HZ, frequencies),
        interpolate(noise, MARK_HZ, BANDS_HZ),
        interpolate(np.eye(len(BANDS_HZ), dtype=np.float32), BANDS_HZ, frequencies),
        float(np.interp(-3, level, TIMES_S)),
    )


def _octaves(frequencies: Array, instrument: Instrument) -> Array:
    return np.log2(np.maximum(frequencies / TILT_FROM_HZ / instrument.scale, 1)).astype(np.float32)
