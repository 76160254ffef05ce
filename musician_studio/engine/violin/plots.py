"""Curves to look at: envelopes, and expression mark functions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from musician_studio.engine.audio import Audio
from musician_studio.engine.pitches import hertz
from musician_studio.engine.violin.measuring.mark_fit import TRUSTED_HZ, fit_mark
from musician_studio.engine.violin.measuring.note import RecordedNote
from musician_studio.engine.violin.model.instruments import VIOLIN, Instrument
from musician_studio.engine.violin.model.marks import MARK_HZ, REGISTERS_MIDI, Mark
from musician_studio.engine.violin.model.motion import Array, decibels, interpolate, smooth

ENVELOPE_STEP_S = 0.005

Curve = tuple[Array, Array]


def envelope(audio: Audio) -> Curve:
    """Seconds, and the level in dB of full scale."""
    samples, step = audio.mono(), round(ENVELOPE_STEP_S * audio.rate)
    frames = samples[: len(samples) // step * step].reshape(-1, step)
    power = smooth(np.einsum("ij,ij->i", frames, frames) / step, 1.5)
    return (np.arange(len(frames)) + 0.5) * step / audio.rate, decibels(power)


def expression_curve(mark: Mark, midi: float, instrument: Instrument = VIOLIN) -> Curve:
    """Hertz, and a held note's harmonics over those of ideal Helmholtz motion, in dB."""
    register = np.array([midi + instrument.below_violin])
    curve = interpolate(mark.tables[1], REGISTERS_MIDI, register, 0)[0, -1]
    frequencies = np.geomspace(hertz(midi), TRUSTED_HZ[1], 80)
    level = smooth(np.interp(frequencies, MARK_HZ, curve), 1.5)
    return frequencies, level - level[0]


def recorded_curve(notes: Sequence[RecordedNote], midi: float, instrument: Instrument) -> Curve:
    return expression_curve(fit_mark("", notes, instrument=instrument), midi, instrument)
