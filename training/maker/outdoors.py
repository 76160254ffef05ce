"""Sounds that are no music, though they have a pitch or a beat: engines, cries, clocks and rain."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from musician_studio.engine.audio import Samples
from training.signals import (
    HERTZ,
    OCTAVES,
    RATE,
    add,
    between,
    control_times,
    convolved,
    each_sample,
    filtered,
    high_pass,
    noise,
    one_of,
    rms,
    silence,
    wander,
)


def any_noise(seconds: float, random: Generator) -> Samples:
    return one_of(random, (_engine, _cries, _cries, _clock, _crackle))(seconds, random)


def _engine(seconds: float, random: Generator) -> Samples:
    """From a rotor's chop to a saw's whine."""
    times = control_times(seconds)
    revs = one_of(random, (0.005, 0.05, 0.3)) * wander(times, between(random, 0.4, 2), random)
    pitch_hz = between(random, 8, 260) * np.exp(revs + 0.02 * wander(times, 0.02, random))
    turn = (np.cumsum(each_sample(pitch_hz))[: round(seconds * RATE)] / RATE % 1).astype(np.float32)
    pulse = np.exp(-turn * between(random, 4, 30))
    rough = pulse * (1 + between(random, 0.3, 5) * random.standard_normal(len(turn), np.float32))
    body = -random.uniform(0, 5) * OCTAVES + 5 * wander(OCTAVES, 0.4, random) + high_pass(40)
    return filtered(rough, body)


def _cries(seconds: float, random: Generator) -> Samples:
    """A baby, a cock, a dog, a gull or a siren: each call arches or slides, and holds no pitch."""
    track, at_s = silence(seconds), random.uniform(0, 0.3 * seconds)
    usual_hz, usual_s = between(random, 250, 1300), between(random, 0.15, 1.8)
    throat = 8 * wander(HERTZ, 700, random) - random.uniform(0, 8) * np.maximum(OCTAVES, 0)
    hoarse, waver = one_of(random, (0, 0.01, 0.05)), between(random, 0.005, 0.05)
    while at_s < seconds:
        times = control_times(usual_s * between(random, 0.5, 1.6))
        way = times / times[-1]
        arch = random.uniform(0.15, 0.7) * (np.abs(np.sin(np.pi * way)) ** 0.5 - 1)
        bend = arch + random.normal(0, 0.15) * way + waver * wander(times, 0.07, random)
        pitch_hz = usual_hz * np.exp(bend + hoarse * random.normal(size=len(way)))
        phase = (2 * np.pi / RATE * np.cumsum(each_sample(pitch_hz))).astype(np.float32)
        numbers = np.arange(1, min(int(9000 / pitch_hz.max()), 16) + 1, dtype=np.float32)[:, None]
        call = (np.sin(numbers * phase) / numbers**0.7).sum(axis=0)
        call += (0.02 + 8 * hoarse) * random.standard_normal(len(call), np.float32)
        add(track, call * np.hanning(len(call)) ** 0.4, at_s, between(random, 0.5, 1))
        at_s += times[-1] + between(random, 0.08, 1.5)
    return filtered(track, throat)


def _clock(seconds: float, random: Generator) -> Samples:
    """Or footsteps, or a dripping tap: one or two dry sounds in turn."""
    track, step_s = silence(seconds), between(random, 0.2, 1)
    ticks = [_tick(between(random, 0.002, 0.02), random) for _ in range(2)]
    for turn, time in enumerate(np.arange(random.random() * step_s, seconds, step_s)):
        add(track, ticks[turn % 2], time, between(random, 0.7, 1))
    return track


def _crackle(seconds: float, random: Generator) -> Samples:
    """Fire, rain or applause."""
    length = round(seconds * RATE)
    drops = (random.random(length) < between(random, 3, 600) / RATE) * random.lognormal(
        0, 1, length
    )
    sound = convolved(drops.astype(np.float32), _tick(between(random, 0.0005, 0.006), random))
    steady = noise(length, -random.uniform(0, 7) * OCTAVES + high_pass(40), random)
    return sound + steady * np.float32(rms(sound) * between(random, 0.1, 2) + 1e-6)


def _tick(decay_s: float, random: Generator) -> Samples:
    times = np.arange(int(8 * decay_s * RATE), dtype=np.float32) / RATE
    ring = 7 * wander(OCTAVES, 0.15, random) + high_pass(between(random, 150, 2500), 1)
    return noise(len(times), ring, random) * np.exp(-times / np.float32(decay_s))
