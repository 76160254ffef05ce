"""Random bass lines with exact labels, with the noises of real hands, amplifiers and rooms."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from musician_studio.engine.audio import Samples
from musician_studio.engine.tablature.hearing.frames import RATE
from musician_studio.engine.tablature.rendering.strings import bend, burst, damp
from training.bass_voices import Voice, between


@dataclass
class Event:
    onset: float
    end: float
    midi: float
    stroke: str  # plain, thumb, pull or ghost; hammer or slide when the note before goes on


def compose(seconds: float, slapped: float, random: Generator) -> list[Event]:
    """`slapped` is the share of the time for which the line is slapped."""
    step = between(random, 0.088, 0.24)
    density = random.uniform(0.4, 1) if random.random() < 0.88 else random.uniform(0.08, 0.3)
    times = np.arange(random.uniform(0.05, 0.6), seconds - 0.3, step)
    times = times[(random.random(len(times)) < density) | (times == times[0])]
    times = times + random.normal(0, 0.04 * step, len(times))
    tuning, lowest = random.uniform(-0.5, 0.5), int(random.choice([22, 26, 28, 28, 28, 33, 45]))
    ghosts, legato = random.choice([0, 0.1, 0.25, 0.35]), random.choice([0, 0, 0.12, 0.3])
    pulls, repeats = random.choice([0, 0.2, 0.3, 0.3, 0.4, 0.45]), random.choice([0.05, 0.2, 0.7])
    idiomatic, detached = random.random() < 0.6, random.random()
    events: list[Event] = []
    midi = lowest + int(random.integers(12))
    for onset, following in zip(times, [*times[1:], seconds]):
        last = events[-1] if events else None
        stroke = "plain"
        if onset < slapped * seconds:
            stroke = "pull" if random.random() < pulls else "thumb"
        if random.random() < ghosts:
            stroke = "ghost"
        elif last and last.stroke != "ghost" and onset - last.onset < 0.4 and (
            random.random() < legato
        ):  # fmt: skip
            stroke = "hammer" if random.random() < 0.65 else "slide"
            steps = [1, 2, 2, 2, 3, 4] if stroke == "hammer" else [1, 2, 2, 3, 4, 5, 7]
            move = int(random.choice(steps) * random.choice([-1, 1, 1]))
            midi += move if lowest <= midi + move <= 67 else -move
            last.end = onset
        elif idiomatic and stroke != "plain":
            low = lowest + int(random.integers(15))
            high = midi + 12 if midi < lowest + 12 and random.random() < 0.6 else low + 10
            midi = high if stroke == "pull" else low
        elif random.random() > repeats:
            near = midi + int(random.choice([-12, -7, -5, -2, -1, 1, 2, 3, 5, 7, 12]))
            midi = near if random.random() < 0.5 else lowest + int(random.integers(25))
        midi = int(np.clip(midi, 22, 69))
        gap = following - onset
        if random.random() < detached:
            length = max(gap * random.uniform(0.45, 0.97), 0.07)
        else:
            length = gap + (random.uniform(0.03, 0.4) if random.random() < 0.3 else 0.005)
        pitch = midi + tuning + random.normal(0, 0.04)
        events.append(Event(onset, min(onset + length, seconds), pitch, stroke))
    return events


def perform(
    events: list[Event], bass: dict[str, Voice], seconds: float, random: Generator
) -> Samples:
    """Sound the events. One whose voice runs out is shortened, or removed, in place."""
    line = np.zeros(int(seconds * RATE), np.float32)
    untidy = random.choice([0, 0.3, 0.7, 1])
    muted = between(random, 0.07, 0.3) if random.random() < 0.12 else np.inf
    spread_db, ghost_db = random.uniform(1, 4), random.uniform(-17, -3)

    def add(sound: Samples, at: float, gain: float) -> None:
        start = max(round(at * RATE), 0)
        line[start : start + len(sound)] += gain * sound[: max(len(line) - start, 0)]

    def noise(at: float, gain: float, low_hz: float, high_hz: float, longest_s: float) -> None:
        centre, decay = between(random, low_hz, high_hz), between(random, longest_s / 5, longest_s)
        add(burst(centre, decay, RATE, random), at, gain)

    starts = [i for i, event in enumerate(events) if event.stroke not in ("hammer", "slide")]
    chains = [events[start:stop] for start, stop in zip(starts, [*starts[1:], len(events)])]
    events.clear()
    for chain in chains:
        first, gain = chain[0], 10 ** (random.normal(0, spread_db) / 20)
        if first.stroke == "ghost":
            sound = bass["ghost"](random.uniform(28, 50), 0.2, random)
            add(damp(sound, 200), first.onset, gain * 10 ** (ghost_db / 20))
            first.end = first.onset
            events.append(first)
            continue
        sound = _phrase(chain, bass, muted if len(chain) == 1 else np.inf, untidy, random)
        add(sound, first.onset, gain)
        events += chain
        for event in chain[1:]:
            noise(event.onset, gain * between(random, 0.01, 0.2), 600, 4000, 0.005)
        if random.random() < untidy:  # a finger or a pick meets the string before it plucks
            for _ in range(random.integers(1, 3)):
                at = first.onset - random.uniform(0.012, 0.075)
                noise(at, gain * between(random, 0.01, 0.22), 500, 5000, 0.006)
            noise(
                first.onset - random.uniform(0.01, 0.04), between(random, 0.03, 0.3), 30, 200, 0.02
            )
        if first.stroke == "plain" and random.random() < 0.3 * untidy:  # a pick scrapes
            at = first.onset - random.uniform(0.02, 0.055)
            noise(at, gain * between(random, 0.05, 0.4), 150, 1500, 0.025)
        if random.random() < 0.7 * untidy:  # the string rattles as it leaves the fret
            for _ in range(random.integers(1, 4)):
                at = chain[-1].end - random.uniform(-0.01, 0.04)
                noise(at, gain * between(random, 0.01, 0.16), 1200, 6000, 0.007)
            noise(chain[-1].end - 0.01, gain * between(random, 0.02, 0.2), 50, 300, 0.03)
        if random.random() < 0.25 * untidy:  # a buzz or a squeak, at any time
            at = random.uniform(first.onset, chain[-1].end + 0.2)
            noise(at, between(random, 0.005, 0.08), 1500, 6000, 0.03)
    return line


def _phrase(
    chain: list[Event], bass: dict[str, Voice], muted_s: float, untidy: float, random: Generator
) -> Samples:
    """One pluck, and the notes that the left hand makes of it."""
    first = chain[0]
    fade = between(random, 0.005, 0.045)
    stretch = 2 ** ((max(event.midi for event in chain) - first.midi) / 12)
    needed = chain[-1].end - first.onset + fade / 2
    source = bass[first.stroke](first.midi, needed * stretch + 0.02, random)
    lasts = min(needed, len(source) / RATE / stretch)
    chain[1:] = [event for event in chain[1:] if event.onset + 0.07 < first.onset + lasts]
    if chain[-1].end - first.onset + fade / 2 != lasts:
        chain[-1].end = first.onset + min(lasts - fade / 2, chain[-1].end - first.onset)
    time = np.arange(int((chain[-1].end - first.onset + fade / 2) * RATE)) / RATE
    semitones, gains = np.zeros(len(time)), np.exp(-time / muted_s)
    for before, event in pairwise(chain):
        glide = random.uniform(0.002, 0.012)
        if event.stroke == "slide":
            glide = min(random.uniform(0.05, 0.16), 0.55 * (event.onset - before.onset))
        share = np.clip((time - (event.onset - first.onset)) / glide + 1, 0, 1)
        interval = event.midi - before.midi
        if abs(interval) > 1.5 and random.random() < 0.5:  # over frets, in steps
            share = (np.floor(share * round(abs(interval))) / round(abs(interval)) * 3 + share) / 4
        semitones += interval * share
        gains *= 1 + share * random.uniform(-0.35, 0.25)
    if random.random() < 0.15:
        depth = random.uniform(0.05, 0.3) * np.clip(time / 0.3 - 0.3, 0, 1)
        semitones += depth * np.sin(2 * np.pi * random.uniform(4, 7) * time)
    if random.random() < 0.3 * untidy:  # the pitch sags as the finger lifts
        semitones -= random.uniform(0.3, 1.5) * np.clip((time - time[-1]) / 0.04 + 1, 0, 1)
    sound = bend(source, semitones) if semitones.any() else source[: len(time)]
    return damp(sound * gains[: len(sound)].astype(np.float32), int(fade * RATE))


def record(line: Samples, random: Generator) -> Samples:
    """The line through a random amplifier, room and microphone."""
    line = line / (np.abs(line).max() + 1e-9)
    if random.random() < 0.25:  # a compressor
        power = np.convolve((line[: len(line) // 64 * 64] ** 2).reshape(-1, 64).mean(axis=1),
                            np.exp(-np.arange(100) / random.uniform(8, 30)))  # fmt: skip
        gain = (power / power.max() + 0.01) ** -random.uniform(0.1, 0.35)
        line = line * np.interp(np.arange(len(line)) / 64 - 1, np.arange(len(gain)), gain)
    if random.random() < 0.15:
        line = np.tanh(line / np.abs(line).max() * between(random, 1, 5))
    size = 1 << int(np.ceil(np.log2(len(line) + RATE)))
    hertz = np.fft.rfftfreq(size, 1 / RATE).astype(np.float32) + 1e-3
    corners = np.log([40, 100, 250, 600, 1400, 3200, 8000])
    decibels = random.normal(0, random.choice([1, 3, 5]), len(corners))
    response = 10 ** (np.interp(np.log(hertz), corners, decibels) / 20) + 0j
    phone = random.random() < 0.3
    if phone or random.random() < 0.3:
        ratio = 1j * hertz / (between(random, 100, 400) if phone else between(random, 25, 80))
        response *= (ratio**2 / (ratio**2 + 1.414 * ratio + 1)) ** random.integers(1, 3)
    if random.random() < 0.3:
        ratio = 1j * hertz / between(random, 2500, 9000)
        response /= (ratio**2 + 1.414 * ratio + 1) ** random.integers(1, 3)
    if random.random() < (0.85 if phone else 0.15):
        time = np.arange(int(0.8 * RATE)) / RATE
        room = random.standard_normal(len(time)) * 10 ** (-3 * time / random.uniform(0.15, 0.7))
        room[: random.integers(20, 300)] = 0
        room *= between(random, 0.15, 1.1) / np.linalg.norm(room)
        room[0] = 1
        response *= np.fft.rfft(room.astype(np.float32), size)
    line = np.fft.irfft(np.fft.rfft(line.astype(np.float32), size) * response)[: len(line)]
    line /= np.sqrt(np.mean(line**2)) + 1e-9
    hiss = random.standard_normal(len(line))
    if random.random() < 0.5:
        rumble = np.fft.rfft(hiss, size) / np.sqrt(1 + (hertz / 150) ** random.uniform(1, 2))
        hiss = np.fft.irfft(rumble)[: len(line)]
    line += hiss / hiss.std() * 10 ** (-random.uniform(20, 45 if phone else 80) / 20)
    if random.random() < 0.2:
        phase = 2 * np.pi * random.choice([50, 60]) * np.arange(len(line)) / RATE
        line += between(random, 0.001, 0.03) * (np.sin(phase) + np.sin(3 * phase) / 2)
    return line.astype(np.float32)
