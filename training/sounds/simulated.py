"""Random basses whose stiff strings are simulated by finite differences, frets and all."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from musician_studio.engine.audio import resample
from musician_studio.engine.pitches import hertz
from training.signals import RATE
from training.sounds.sound import Sound, measured_pitch, note

SIMULATION_RATE = 44100
STROKES = ("plain", "thumb", "pull")
KEYS_AND_FRETS = ((29, 1), (34, 1), (38, 5), (43, 5), (48, 5), (54, 11))


def simulated(count: int = 40, seconds: float = 0.6) -> Iterator[Sound]:
    random = np.random.default_rng(0)
    build = {
        "action_mm": random.uniform(1.8, 3.2, count),
        "pickup": random.uniform(0.06, 0.2, count),
        "decay_at_2khz": np.exp(random.uniform(np.log(4), np.log(25), count)),
        "resonance_hz": random.uniform(2200, 6000, count),
        "warmth": random.uniform(0.15, 0.7, count),
    }
    build = {name: np.repeat(values, len(STROKES)) for name, values in build.items()}
    strokes = np.tile(STROKES, count)
    for key, fret in KEYS_AND_FRETS:
        for index, heard in enumerate(_simulate(hertz(key), fret, strokes, build, seconds, random)):
            samples = resample(heard, SIMULATION_RATE, RATE)
            library, midi = f"simulated/{index // len(STROKES)}", measured_pitch(samples, key)
            yield from note("simulated_bass", library, samples, midi or key, str(strokes[index]))


def _simulate(
    frequency: float,
    fret: int,
    strokes: np.ndarray,
    build: dict[str, np.ndarray],
    seconds: float,
    random: Generator,
) -> np.ndarray:
    """The pickup's signal for each stroke. Places run from the bridge, 0, to the fret, 1."""
    count, step = len(strokes), 1 / SIMULATION_RATE
    speed, stiffness = 2 * frequency, 2 * frequency * np.sqrt(7e-5) / np.pi
    thickness = np.where(strokes == "pull", 0.4, 1.2)  # the treble of a thin string lasts
    loss = thickness * build["decay_at_2khz"] / (np.pi * 2000 / frequency) ** 2
    wave = (speed * step) ** 2 + 4 * loss.max() * step
    points = int(0.98 / np.sqrt((wave + np.sqrt(wave**2 + 16 * (stiffness * step) ** 2)) / 2))
    place = np.linspace(0, 1, points + 1)[:, None]
    shortened = 2 ** (fret / 12)

    frets = np.round(points * 2 ** (-np.arange(1, 22 - fret) / 12)).astype(int)
    barrier = -(build["action_mm"] * (0.12 + 1.5 * (1 - place[frets])) / shortened**0.5)
    struck = np.minimum(random.uniform(0.2, 0.3, count) * shortened, 0.6)
    plucked = np.where(strokes == "plain", random.uniform(0.5, 1, count), 0.85) * struck
    height = np.where(strokes == "pull", build["action_mm"] * random.uniform(1.6, 3, count), 0.0)
    height += (strokes == "plain") * build["action_mm"] * random.uniform(0.1, 0.9, count)
    now = height * np.minimum(place / plucked, (1 - place) / (1 - plucked))
    width = np.where(strokes == "pull", 0.004, np.exp(random.uniform(-5.3, -3.2, count)))
    odd = np.fft.rfft(np.vstack([now, -now[-2:0:-1]]), axis=0)
    rounding = np.exp(-0.5 * (np.pi * np.arange(len(odd))[:, None] * width) ** 2)
    now = np.fft.irfft(odd * rounding, axis=0)[: points + 1].astype(np.float32)
    before = now.copy()
    thumbs = np.flatnonzero(strokes == "thumb")
    thumb_profile = 60 * (np.abs(place - struck[thumbs]) * 4) ** 2
    thumb_depth = build["action_mm"][thumbs] * random.uniform(1.2, 1.6, len(thumbs))
    contact = random.uniform(0.0015, 0.005, len(thumbs))

    tension = np.float32((speed * step * points) ** 2)
    bending = np.float32((stiffness * step * points**2) ** 2)
    viscous = (2 * loss * step * points**2).astype(np.float32)
    pickups = (np.round(np.minimum(build["pickup"] * shortened, 0.45) * points)).astype(int)
    curve, old_curve = np.zeros_like(now), np.zeros_like(now)
    old_curve[1:-1] = np.diff(now, 2, axis=0)
    heard = np.zeros((int(seconds / step), count), np.float32)
    everyone = np.arange(count)
    for index in range(len(heard)):
        curve[1:-1] = now[2:] + now[:-2] - 2 * now[1:-1]
        after = now + np.float32(1 - 2 * step) * (now - before)
        after += (tension + 2 * bending + viscous) * curve - viscous * old_curve
        after[1:-1] -= bending * (curve[2:] + curve[:-2])
        if index * step < contact.max():
            pressed = thumb_profile - thumb_depth * index * step / contact
            pressed[:, index * step > contact] = np.inf
            after[1:-1, thumbs] = np.minimum(after[:, thumbs], pressed)[1:-1]
        after[frets] = np.maximum(after[frets], barrier)
        heard[index] = after[pickups, everyone] - now[pickups, everyone]
        before, now, curve, old_curve = now, after, old_curve, curve
    frequencies = np.fft.rfftfreq(2 * len(heard), step)[:, None]
    ratio = frequencies / build["resonance_hz"]
    spectrum = np.fft.rfft(heard, 2 * len(heard), axis=0) / (1 - ratio**2 + 0.6j * ratio)
    spectrum *= (1 + 1j * frequencies / 150) ** -build["warmth"]
    return np.fft.irfft(spectrum, axis=0)[: len(heard)].T.astype(np.float32)
