"""Pizzicato: the string is let go, and dies away."""

from __future__ import annotations

import numpy as np

from musician_studio.engine.pitches import hertz
from musician_studio.engine.violin.model.controls import Controls
from musician_studio.engine.violin.model.motion import (
    BANDS_HZ,
    FRAME_S,
    Array,
    Motion,
    amplitude,
    harmonic_numbers,
)
from musician_studio.engine.violin.model.notes import DB_A_VELOCITY
from musician_studio.engine.violin.model.techniques import plucking
from musician_studio.engine.violin.playing import bowing
from musician_studio.engine.violin.playing.left_hand import pitch_hz
from musician_studio.engine.violin.playing.strokes import Stroke
from musician_studio.engine.violin.playing.voicing import voicing_of

PLUCKED_AT = 0.23  # of the string's length, over the end of the fingerboard
PEAK_DB = 8.0  # over a bowed note of the same dynamic
EARLY_DB, EARLY_S = 8.0, 0.07  # the swing that drives the bridge best is soon spent
DAMPED_DB_A_S = 160.0  # once the finger lifts
THUMP_DB, THUMP_DB_A_S = -33.0, 700.0  # a hertz, beside the tone: the body is knocked too
MARK_SHARE = 0.5  # of a mark's tone that a finger can give
TENSION_CENTS = 12.0  # a string that swings wide is sharp


def pluck_shape(numbers: Array) -> Array:
    """The force on the bridge from an ideal pluck. A finger is too wide to null a harmonic."""
    return np.maximum(np.abs(np.sin(np.pi * numbers * PLUCKED_AT)), 0.3) / numbers


def plucked_motion(stroke: Stroke, controls: Controls, random: np.random.Generator) -> Motion:
    note, instrument, fitted = stroke.note, controls.bowed, plucking()
    numbers = harmonic_numbers(hertz(max(note.midi, note.slide_to or 0) + note.trill))
    frequencies = numbers * hertz(note.midi)
    decay = fitted.db_a_s * (frequencies / 500) ** fitted.decay_power
    decay *= bowing.OPEN_RING if note.midi in instrument.strings else 1
    length_s = min(bowing.SILENT_DB / decay[0], stroke.duration + 0.3, bowing.LONGEST_RING_S)
    times = np.arange(int(length_s / FRAME_S) + 4) * FRAME_S

    dynamic_db = DB_A_VELOCITY * (note.velocity - 80) + bowing.ACCENT_DB * note.accent
    dynamic_db += (
        stroke.shape.level_db[0] + 0.6 * random.standard_normal() - 2 * (stroke.voices - 1)
    )
    tilt = bowing.TILT_A_DB * dynamic_db + bowing.BRIGHTNESS_TILT_DB * controls.brightness
    tone_db = voicing_of(stroke, controls, note.midi).beyond_plain_db[: len(numbers)]
    tone_db = MARK_SHARE * controls.expression * tone_db
    start = pluck_shape(numbers) * amplitude(
        tone_db + (tilt - fitted.softness_db) * np.log2(numbers)
    )
    level_db = bowing.MEZZO_FORTE_DB + PEAK_DB + stroke.mark.loudness_db + dynamic_db
    start *= amplitude(level_db) / bowing.evened(start[None], frequencies, instrument)[0]

    damped_db = DAMPED_DB_A_S * np.maximum(times - stroke.duration, 0)
    damped_db -= EARLY_DB * np.expm1(-times / EARLY_S)
    fall_db = np.minimum(times[:, None] * decay + damped_db[:, None], 200)
    gate = np.minimum(times / FRAME_S, 1) * np.minimum((times[-1] - times) / 0.05, 1)
    thump = amplitude(level_db + THUMP_DB - THUMP_DB_A_S * times) * gate * (times < 0.08)
    slip = thump[:, None] ** 2 / (1 + (BANDS_HZ / (600 * instrument.scale**0.5)) ** 4)
    slip *= controls.attack * controls.bite**2
    sharp = TENSION_CENTS * amplitude(min(dynamic_db, 6)) * np.exp(-times / 0.04)
    return Motion(
        pitch_hz(stroke, times, controls, random) * 2 ** (sharp / 1200),
        (start * amplitude(-fall_db) * gate[:, None]).astype(np.float32),
        slip.astype(np.float32),
        slip[:0],
        (0.0, 0.0),
    )
