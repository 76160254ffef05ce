"""Phrases with exactly known onsets, strung together from recorded single notes."""

from __future__ import annotations

import csv
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import fft

from musician_studio.engine.alignment.onset_model import RATE
from musician_studio.engine.audio import Samples, read_audio

PLUCKED = {"guitar", "piano", "electric_bass"}
BOWED = {"violin", "viola", "cello", "contrabass"}
SHARES = {"violin": 6, "cello": 3, "flute": 4, "guitar": 3, "viola": 2, "clarinet": 2,
          "saxophone": 2, "bassoon": 2, "oboe": 2, "tuba": 0.5, "contrabass": 0.7}  # fmt: skip
STEPS = np.array([0, 1, 2, 3, 4, 5, 7, 8, 9, 12])
STEP_SHARES = np.array([20, 16, 26, 8, 7, 7, 5, 3, 3, 5]) / 100
LEAD = RATE // 25  # kept before each recorded note's onset
PHRASE_S = 6.0
SPEAKING_LEVEL, SPEAKS_WITHIN = 0.25, RATE // 8  # a note is heard to begin 12 dB under its peak


@dataclass(frozen=True)
class Source:
    """A recorded note at unit level, whose onset lies `LEAD` samples in."""

    samples: Samples
    midi: float


@dataclass(frozen=True)
class Played:
    onset: float
    pitches: tuple[float, ...]


Banks = dict[tuple[str, str], list[Source]]


def load_banks(recordings: Path) -> Banks:
    """The single notes marked `fit`, by instrument and library."""
    banks: Banks = defaultdict(list)
    with (recordings / "notes" / "index.csv").open(encoding="utf-8") as index:
        rows = [row for row in csv.DictReader(index) if row["use"] == "fit"]
    for row in rows:
        midi = float(row["measured_midi"] or "nan")
        if row["articulation"].startswith(("figure", "short")) or not 28 <= midi <= 98:
            continue
        samples = read_audio(recordings / "notes" / row["file"]).mono(RATE)[: 3 * RATE]
        level = _level(samples)
        first = int(np.argmax(level > 0.03 * level.max()))
        peak = level[first : first + RATE // 4].max()
        onset = int(np.argmax(level > max(0.08 * peak, 0.03 * level.max())))
        samples = np.pad(samples, (LEAD, 0))[onset:] / peak
        if len(samples) > RATE // 2:
            banks[row["instrument"], row["library"]].append(Source(samples, midi))
    return {key: bank for key, bank in banks.items() if len(bank) >= 8}


def phrase(banks: Banks, rng: np.random.Generator) -> tuple[Samples, list[Played]]:
    names = [instrument for instrument, _ in banks]
    shares = np.array([SHARES.get(name, 1) / names.count(name) for name in names])
    key = list(banks)[rng.choice(len(names), p=shares / shares.sum())]
    instrument, bank = key[0], banks[key]
    notes = _melody(bank, instrument, rng)
    sound = np.zeros(int((PHRASE_S + 3) * RATE), np.float32)
    slurred_share = 0 if instrument in PLUCKED else rng.choice([0, 0.3, 0.7, 0.9])
    detached_share = rng.choice([0, 0, 0.2, 0.8])
    release_s = np.exp(rng.uniform(np.log(0.006), np.log(0.3 if instrument in PLUCKED else 0.08)))
    first = 0
    while first < len(notes):
        last = first + 1
        while last < len(notes) and _can_slur(notes, last) and rng.random() < slurred_share:
            last += 1
        end = notes[last].onset if last < len(notes) else PHRASE_S
        held = end - notes[last - 1].onset
        detached = rng.random() < detached_share
        end -= held * rng.uniform(0.1, 0.6) if detached else rng.uniform(0, min(0.06, 0.3 * held))
        notes[first:last] = _play(sound, notes[first:last], end, release_s, instrument, bank, rng)
        first = last
    return _in_a_room(sound[: int(PHRASE_S * RATE)], rng), notes


def _melody(bank: list[Source], instrument: str, rng: np.random.Generator) -> list[Played]:
    low, high = np.percentile([source.midi for source in bank], [3, 92])
    pitch, time = rng.uniform(low, high), 0.3
    unit_s = np.exp(rng.uniform(np.log(0.09), np.log(0.45)))
    chord_share = rng.choice([0, 0, 0.5]) if instrument in PLUCKED | BOWED else 0
    notes = []
    while time < PHRASE_S - 0.3:
        pitches = [pitch + rng.normal(0, 0.1)]
        while len(pitches) < 3 and rng.random() < chord_share and pitches[-1] > low + 4:
            pitches.append(pitches[-1] - rng.choice([3, 4, 5, 7, 8, 9]))
        notes.append(Played(time, tuple(pitches)))
        time += unit_s * rng.choice([1, 1, 1, 2, 2, 3]) * rng.uniform(0.75, 1.25)
        step = rng.choice(STEPS, p=STEP_SHARES) * rng.choice([-1, 1])
        pitch += step if low <= pitch + step <= high else -step
    return notes


def _can_slur(notes: list[Played], index: int) -> bool:
    before, note = notes[index - 1].pitches, notes[index].pitches
    return len(before) == len(note) == 1 and abs(before[0] - note[0]) > 0.6


def _play(
    sound: Samples, slur: list[Played], end: float, release_s: float,
    instrument: str, bank: list[Source], rng: np.random.Generator,
) -> list[Played]:  # fmt: skip
    """Add notes under one bow or breath, and return them with the times at which they speak.

    Each fades into the next, often through a dip, and the pitch may slide.
    """
    fades = np.exp(rng.uniform(np.log(0.012), np.log(0.07), len(slur) + 1))
    slides = rng.random(len(slur) + 1) < (0.4 if instrument in BOWED | {"trombone"} else 0.1)
    gain, spoken = 10 ** rng.normal(0, 0.17), []
    for i, note in enumerate(slur):
        is_last = i == len(slur) - 1
        stop = end if is_last else slur[i + 1].onset
        if not is_last and not slides[i + 1] and rng.random() < 0.5:
            stop -= rng.uniform(0, min(0.05, 0.35 * (stop - note.onset)))
        start = round(note.onset * RATE) - LEAD
        length = int((stop - note.onset + (min(5 * release_s, 1) if is_last else 0.06)) * RATE)
        times = (start + np.arange(length + LEAD)) / RATE
        rise = np.clip((times - note.onset) / fades[i] + 0.35, 0, 1)
        fall = np.clip((times - stop) / fades[i + 1] + 0.35, 0, 1)
        bend = np.zeros_like(times)
        if i and slides[i]:
            bend += (1 - rise) * (slur[i - 1].pitches[0] - note.pitches[0])
        if not is_last and slides[i + 1]:
            bend += fall * (slur[i + 1].pitches[0] - note.pitches[0])
        if instrument not in PLUCKED:
            bend += _unsteadiness(times - note.onset, stop - note.onset, rng)
        envelope = np.exp(-np.maximum(times - stop, 0) / release_s) if is_last else 1 - fall
        own_attack = i == 0 and (instrument in PLUCKED or rng.random() < 0.65)
        if i:
            envelope *= rise ** rng.uniform(0.6, 1.6)
        elif not own_attack:
            swell_s = np.exp(rng.uniform(np.log(0.01), np.log(0.15)))
            swell = np.clip((times - note.onset) / swell_s + 0.05, 0, 1)
            envelope *= swell ** rng.uniform(0.7, 2.5)
        chord = np.zeros_like(times)
        for pitch in note.pitches:
            source = min(bank, key=lambda s: abs(s.midi - pitch) + 2.5 * rng.random())
            skip = 0 if own_attack else rng.uniform(0.06, 0.3) * RATE
            chord += (
                gain * 10 ** rng.normal(0, 0.12) * envelope * _resound(source, pitch + bend, skip)
            )
        sound[start : start + len(times)] += chord
        level = _level(chord[: LEAD + SPEAKS_WITHIN])
        speaks = start + int(np.argmax(level >= SPEAKING_LEVEL * level.max()))
        spoken.append(Played(note.onset if i and slides[i] else speaks / RATE, note.pitches))
        if instrument not in PLUCKED and rng.random() < 0.4:
            _add_scrape(sound, speaks, level.max(), rng)
    return spoken


def _unsteadiness(times: np.ndarray, length: float, rng: np.random.Generator) -> np.ndarray:
    """Vibrato, a scoop into the note and a droop out of it, in semitones."""
    vibrato, scoop, droop = rng.normal(0, [0.2, 0.4, 0.4]) * (rng.random(3) < [0.5, 0.25, 0.25])
    return (
        vibrato * np.sin(rng.uniform(30, 44) * times + rng.uniform(0, 7))
        + scoop * np.exp(-np.maximum(times, 0) / 0.03)
        + droop * np.exp(np.minimum(times - length, 0) / 0.03)
    )


def _add_scrape(sound: Samples, onset: int, level: float, rng: np.random.Generator) -> None:
    """The noise of a bow, tongue or key, which comes before the note does."""
    length = int(rng.uniform(0.015, 0.09) * RATE)
    noise = np.convolve(rng.normal(size=length), np.hanning(rng.integers(3, 14)), "same")
    first = onset - int(rng.uniform(0.3, 1.1) * length)
    gain = level * 10 ** (rng.uniform(-40, -14) / 20) / noise.std()
    sound[first : first + length] += gain * noise * np.hanning(length)


def _level(samples: np.ndarray) -> np.ndarray:
    return np.sqrt(np.convolve(samples**2, np.ones(80) / 80, "same"))


def _resound(source: Source, pitch: np.ndarray, skip: float) -> np.ndarray:
    place = np.cumsum(2 ** ((pitch - source.midi) / 12))
    place += LEAD - place[LEAD] + skip
    return np.interp(place, np.arange(len(source.samples)), source.samples, left=0, right=0)


def _in_a_room(sound: Samples, rng: np.random.Generator) -> Samples:
    size = 1 << 17
    frequencies = fft.rfftfreq(size, 1 / RATE)
    knots_hz = [0, 120, 250, 500, 1000, 2000, 4000, 8000]
    colour = 10 ** np.interp(frequencies, knots_hz, rng.normal(0, 0.25, len(knots_hz)))
    response = np.zeros(2 * RATE, np.float32)
    if rng.random() < 0.8:
        decay_s = np.exp(rng.uniform(np.log(0.2), np.log(2.2)))
        tail = rng.normal(size=len(response)) * 1e-3 ** (np.arange(len(response)) / RATE / decay_s)
        tail[: rng.integers(30, 400)] = 0
        response += tail / np.linalg.norm(tail) * 10 ** (rng.uniform(-20, 3) / 20)
    response[0] = 1
    wet = fft.rfft(sound, size) * fft.rfft(response, size) * colour
    noise = fft.rfft(rng.normal(size=size)) * (frequencies + 100) ** -rng.uniform(0, 1)
    noise *= np.linalg.norm(wet) / np.linalg.norm(noise) * 10 ** (rng.uniform(-60, -12) / 20)
    return fft.irfft(wet + noise)[: len(sound)].astype(np.float32)
