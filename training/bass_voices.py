"""The basses that the tablature networks are fitted on: recorded, simulated and synthesized."""

from __future__ import annotations

import csv
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from musician_studio.engine.audio import Samples, read_audio, resample
from musician_studio.engine.pitches import hertz, midi_of
from musician_studio.engine.tablature.hearing.frames import RATE
from musician_studio.engine.tablature.rendering.strings import Touch, damp, ring

Voice = Callable[[float, float, Generator], Samples]
"""Gives a note of a pitch and, if it can, a length in seconds; it starts with an RMS near 1."""

SIMULATION_RATE = 44100
SIMULATED_S = 0.6
SIMULATED_BASSES = 40


@dataclass
class Sampled:
    """Plays the nearest of some single notes, faster or slower."""

    notes: list[tuple[float, Samples]]

    def __call__(self, midi: float, seconds: float, random: Generator) -> Samples:
        distances = [abs(own - midi) + random.uniform(0, 2.5) for own, _ in self.notes]
        own, sound = self.notes[int(np.argmin(distances))]
        speed = 2 ** ((midi - own) / 12)
        return resample(sound[: int(seconds * RATE * speed) + 64], RATE * speed, RATE)


def basses(recordings: Path, random: Generator) -> Iterator[tuple[dict[str, Voice], float]]:
    """Endless basses, each with the share of a line for which to slap it."""
    voices, ghosts = recorded(recordings)
    plain: list[Voice] = [v for name, v in voices.items() if not name.startswith("fluidr3")]
    slap: dict[str, Voice] = {stroke: voices[f"fluidr3/{stroke}"] for stroke in ("thumb", "pull")}
    models = simulated(SIMULATED_BASSES, random)

    def recorded_ghost(midi: float, seconds: float, random: Generator) -> Samples:
        sound = ghosts[random.integers(len(ghosts))]
        return resample(sound, RATE * between(random, 0.75, 1.3), RATE)

    while True:
        bass = synthesized(random)
        slapped = float(random.choice([0, 1, random.uniform(0.3, 0.7)], p=[0.36, 0.56, 0.08]))
        source = random.random()
        if source < 0.45:
            bass |= slap | {"plain": plain[random.integers(len(plain))]}
        elif source < 0.85:
            bass |= models[random.integers(len(models))]
        if random.random() < 0.1:  # a player whose pulls are little brighter than the thumb
            bass["thumb"] = bass[str(random.choice(["thumb", "pull"]))]
            bass["pull"] = layered(bass["thumb"], bass["thumb"], 1500, between(random, 1.1, 1.8))
        if random.random() < 0.45:
            body = plain[random.integers(len(plain))]
            crossover, gain = between(random, 400, 1500), between(random, 0.6, 1.6)
            bass |= {stroke: layered(body, bass[stroke], crossover, gain) for stroke in slap}
        if random.random() < 0.35:
            amount = random.uniform(0.4, 1)
            bass |= {stroke: sustained(bass[stroke], amount) for stroke in ("plain", *slap)}
        ghost = random.random()
        if ghost < 0.55:
            bass["ghost"] = recorded_ghost
        elif ghost < 0.85:
            bass["ghost"] = choked(bass[str(random.choice(list(slap))) if slapped else "plain"])
        yield bass, slapped


def layered(low: Voice, high: Voice, crossover_hz: float, gain: float) -> Voice:
    """The body of one bass under the clank of another."""

    def play(midi: float, seconds: float, random: Generator) -> Samples:
        sounds = [voice(midi, seconds, random) for voice in (low, high)]
        length = min(map(len, sounds))
        size = 1 << (length + 256).bit_length()
        ratio = 1j * np.fft.rfftfreq(size, 1 / RATE).astype(np.float32) / crossover_hz
        body, clank = (np.fft.rfft(sound[:length], size) for sound in sounds)
        mixed = (body - gain * ratio**2 * clank) / (1 + ratio) ** 2
        return standard(np.fft.irfft(mixed)[:length])

    return play


def sustained(voice: Voice, amount: float) -> Voice:
    """A bass whose notes lose less of their level after the attack."""

    def play(midi: float, seconds: float, random: Generator) -> Samples:
        sound, block = voice(midi, seconds, random), round(RATE / hertz(midi))
        levels = np.sqrt(np.mean(sound[: len(sound) // block * block].reshape(-1, block) ** 2, 1))
        if len(levels) < 2:
            return sound
        gains = (levels / levels.max() + 0.15) ** -amount
        gains[: levels.argmax()] = gains.min()
        places = np.arange(len(sound)) / block - 0.5
        return standard(sound * np.interp(places, np.arange(len(gains)), gains))

    return play


def choked(voice: Voice) -> Voice:
    def play(midi: float, seconds: float, random: Generator) -> Samples:
        sound = voice(midi, seconds, random)
        return standard(
            sound * np.exp(-np.arange(len(sound)) / RATE / between(random, 0.008, 0.02))
        )

    return play


def standard(sound: np.ndarray) -> Samples:
    """Starting with an RMS of 1."""
    return (sound / np.sqrt(np.mean(sound[: RATE // 12] ** 2))).astype(np.float32)


def prepared(sound: Samples) -> Samples:
    """From the attack on, at a standard level."""
    start = max(int(np.argmax(np.abs(sound) > 0.08 * np.abs(sound).max())) - 20, 0)
    return standard(damp(sound[start : start + 2 * RATE], 600))


def measured(sound: Samples, midi: float) -> tuple[float, Samples]:
    """The note with the pitch at which it really sounds, within 70 cents of `midi`."""
    piece = sound[RATE // 40 : RATE // 3]
    spectrum = np.abs(np.fft.rfft(piece * np.hanning(len(piece)), 1 << 17))
    trials = hertz(midi + np.linspace(-0.7, 0.7, 71))
    bins = np.round(np.outer(trials, np.arange(1, 7)) * (1 << 17) / RATE).astype(int)
    return float(midi_of(trials[spectrum[bins].sum(axis=1).argmax()])), sound


def recorded(recordings: Path, use: str = "fit") -> tuple[dict[str, Sampled], list[Samples]]:
    """Voices named `library/technique`, and ghost notes."""
    voices: dict[str, Sampled] = defaultdict(lambda: Sampled([]))
    ghosts = []
    for folder in ("bass", "notes"):
        with (recordings / folder / "index.csv").open(encoding="utf-8") as file:
            rows = [row for row in csv.DictReader(file) if row["use"] == use]
        for row in rows:
            if row.get("instrument", "electric_bass") != "electric_bass":
                continue
            sound = prepared(read_audio(recordings / folder / row["file"]).mono(RATE))
            if row.get("technique") == "ghost":
                ghosts.append(sound)
            else:
                name = f"{row['library']}/{row.get('technique') or 'finger'}"
                voices[name].notes.append(measured(sound, float(row["midi"])))
    return dict(voices), ghosts


def between(random: Generator, low: float, high: float) -> float:
    """A random number, uniform in its logarithm."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def synthesized(random: Generator) -> dict[str, Voice]:
    """A random bass of the product's own synthesizer, played in each way."""
    plain = Touch(
        position=random.uniform(0.08, 0.33), pickup=random.uniform(0.05, 0.22),
        tilt=random.uniform(0.5, 1.7), softness_hz=between(random, 250, 2500),
        decay_s=between(random, 0.4, 3), damping_per_khz=between(random, 1.5, 20),
        stiffness=between(random, 1e-5, 2e-4), click=between(random, 0.005, 0.25),
        click_hz=between(random, 700, 3000), thump=between(random, 0.02, 0.5),
    )  # fmt: skip
    thumb = replace(
        plain, position=random.uniform(0.22, 0.33), clank=between(random, 0.25, 0.9),
        clank_hz=between(random, 1200, 3000), clank_s=between(random, 0.015, 0.07),
        click=between(random, 0.3, 1.2), click_hz=between(random, 1800, 4000),
        click_s=between(random, 0.004, 0.012), thump=between(random, 0.4, 1.5),
    )  # fmt: skip
    pull = replace(
        thumb, clank=thumb.clank * between(random, 1.3, 2.4), thump=thumb.thump / 3,
        clank_hz=thumb.clank_hz * between(random, 1.15, 1.7), clank_s=thumb.clank_s * 1.8,
        click_hz=thumb.click_hz * 1.3,
    )  # fmt: skip
    ghost = replace(thumb, decay_s=between(random, 0.008, 0.025), clank_s=0.008)

    def voice(touch: Touch) -> Voice:
        def play(midi: float, seconds: float, random: Generator) -> Samples:
            force = between(random, 0.75, 1.3)
            varied = replace(
                touch, clank=touch.clank * force, click=touch.click * force,
                position=touch.position * 2 ** (random.uniform(0, 7) / 12),
                pickup=touch.pickup * 2 ** (random.uniform(0, 7) / 12),
            )  # fmt: skip
            return standard(ring(hertz(midi), seconds, varied, RATE, int(random.integers(1 << 30))))

        return play

    touches = {"plain": plain, "thumb": thumb, "pull": pull, "ghost": ghost}
    return {stroke: voice(touch) for stroke, touch in touches.items()}


def simulated(count: int, random: Generator) -> list[dict[str, Voice]]:
    """Random basses whose stiff strings are simulated by finite differences, frets and all."""
    strokes = ("plain", "thumb", "pull")
    build = {
        "action_mm": random.uniform(1.8, 3.2, count),
        "pickup": random.uniform(0.06, 0.2, count),
        "decay_at_2khz": np.exp(random.uniform(np.log(4), np.log(25), count)),
        "resonance_hz": random.uniform(2200, 6000, count),
        "warmth": random.uniform(0.15, 0.7, count),
    }
    build = {name: np.repeat(values, len(strokes)) for name, values in build.items()}
    voices = [Sampled([]) for _ in range(count * len(strokes))]
    for midi, fret in ((29, 1), (34, 1), (38, 5), (43, 5), (48, 5), (54, 11)):
        sounds = _simulate(hertz(midi), fret, np.tile(strokes, count), build, random)
        for voice, sound in zip(voices, sounds):
            voice.notes.append(measured(prepared(resample(sound, SIMULATION_RATE, RATE)), midi))
    return [dict(zip(strokes, voices[first:])) for first in range(0, len(voices), len(strokes))]


def _simulate(
    frequency: float, fret: int, strokes: np.ndarray, build: dict, random: Generator
) -> np.ndarray:
    """The pickup's signal for each stroke. Places run from the bridge, 0, to the fret, 1."""
    count, step = len(strokes), 1 / SIMULATION_RATE
    speed, stiffness = 2 * frequency, 2 * frequency * np.sqrt(7e-5) / np.pi
    thickness = np.where(
        strokes == "pull", 0.4, 1.2
    )  # pulls are on thin strings, whose treble lasts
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
    heard = np.zeros((int(SIMULATED_S / step), count), np.float32)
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
