"""A little trio, synthesized here, for "Try an example"."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from musician_studio.engine.audio import Samples
from musician_studio.engine.pitches import hertz

RATE = 32_000
BEAT_S = 0.6
RELEASE_S = 0.03
HIGHEST_HZ = 9000

Tune = Sequence[tuple[int, float]]
"""MIDI numbers and lengths in beats; 0 is a rest."""


@dataclass(frozen=True)
class Voice:
    formants_db: dict[int, float]  # by frequency
    even_db: float  # added to the second harmonic, and half of it to the fourth
    attack_s: float
    vibrato: float  # semitones
    tremolo: float
    noise: float
    resonance_db: float  # the ripple of a wooden body, which turns vibrato into shimmer
    unrest_db: float = 0.0  # a bow keeps no harmonic steady
    blown: float = 0.3  # how much brighter a note gets as it gets louder


VOICES = {
    "flute": Voice({600: 0, 1500: -12, 3000: -28, 8000: -58}, 0, 0.04, 0.07, 0.14, 0.012, 0),
    "clarinet": Voice({300: 0, 1200: -8, 2500: -24, 7000: -66}, -32, 0.025, 0, 0, 0.001, 0),
    "cello": Voice(
        {90: -3, 200: 0, 800: -14, 2000: -21, 8000: -58}, 0, 0.09, 0.22, 0, 0.004,
        resonance_db=12, unrest_db=3, blown=0,
    ),
}  # fmt: skip
# Eight bars of our own. The players come in one after another.
TRIO: dict[str, Tune] = {
    "flute": (
        (0, 16), (79, 1), (81, 0.5), (83, 0.5), (84, 1), (79, 1), (81, 1), (77, 1), (79, 2),
        (77, 1), (81, 1), (79, 1), (77, 1), (76, 3),
    ),
    "clarinet": (
        (0, 8), (64, 1), (65, 0.5), (67, 0.5), (69, 1), (65, 1), (62, 1), (65, 1), (64, 1), (62, 1),
        (64, 2), (69, 1), (64, 1), (65, 1), (62, 1), (64, 2), (62, 1), (65, 1), (62, 1), (59, 1),
        (67, 3),
    ),
    "cello": (
        (48, 1), (50, 0.5), (52, 0.5), (53, 1), (50, 1), (55, 1), (53, 1), (52, 1), (50, 1),
        (48, 2), (53, 2), (55, 1), (47, 1), (48, 1), (43, 1),
        (48, 2), (45, 1), (48, 1), (50, 1), (47, 1), (48, 2), (53, 1), (50, 1), (47, 1), (43, 1),
        (48, 3),
    ),
}  # fmt: skip


def sum_of(parts: Sequence[Samples]) -> Samples:
    mixed = np.zeros(max(map(len, parts)), np.float32)
    for part in parts:
        mixed[: len(part)] += part
    return mixed


def play(instrument: str, tune: Tune, tuning: float = 0.0) -> Samples:
    """One of VOICES, at RATE; `tuning` is in semitones."""
    random = np.random.default_rng(list(VOICES).index(instrument))
    sound = random.normal(0, 1e-4, round((sum(beats for _, beats in tune) * BEAT_S + 1) * RATE))
    onset = 0.3
    for midi, beats in tune:
        if midi:
            tone = _tone(VOICES[instrument], midi + tuning, beats * BEAT_S - 0.05, random)
            sound[round(onset * RATE) :][: len(tone)] += 0.06 * tone / tone.std()
        onset += beats * BEAT_S
    return sound.astype(np.float32)


def _tone(voice: Voice, midi: float, held_s: float, random: np.random.Generator) -> np.ndarray:
    time = np.arange(round((held_s + 6 * RELEASE_S) * RATE)) / RATE
    wave = np.minimum(time / 0.25, 1) * np.sin(2 * np.pi * random.uniform(5.2, 5.9) * time)
    drift = np.interp(time, np.linspace(0, time[-1], 8), random.normal(0, 0.015, 8))
    frequency = hertz(midi + voice.vibrato * wave + drift)
    frequency *= 1 + 0.001 * voice.unrest_db * _wander(time, 40, random)
    phase = 2 * np.pi * np.cumsum(frequency) / RATE
    envelope = -np.expm1(-time / voice.attack_s) * np.exp(-np.maximum(time - held_s, 0) / RELEASE_S)
    envelope *= 1 + voice.tremolo * wave + 4 * drift
    knots, levels_db = np.log(list(voice.formants_db)), list(voice.formants_db.values())
    tone = voice.noise * envelope * np.convolve(random.normal(size=len(time)), [1, 1, 1], "same")
    for number in range(1, int(HIGHEST_HZ / hertz(midi))):
        place = np.log(number * frequency)
        level_db = np.interp(place, knots, levels_db)
        level_db += voice.resonance_db * np.sin(47 * place) * np.sin(19 * place)
        level_db += voice.unrest_db * _wander(time, 10, random)
        level_db += 2 * voice.even_db / number if number in (2, 4) else 0
        swell = envelope ** (1 + voice.blown * np.log(number))
        tone += 10 ** (level_db / 20) * swell * np.sin(number * (phase + number))
    return tone


def _wander(time: np.ndarray, turns_a_second: float, random: np.random.Generator) -> np.ndarray:
    knots = np.arange(0, time[-1] + 1, 1 / turns_a_second)
    return np.asarray(np.interp(time, knots, random.normal(size=len(knots))))
