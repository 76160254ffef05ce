"""Invented ensembles, with each part's own sound and a list of notes as faulty as a real one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, rfft, rfftfreq

from musician_studio.engine.listener import CHORDAL, INSTRUMENTS
from musician_studio.engine.listener.spectra import RATE, Floats
from musician_studio.engine.separation.splitting.tracks import Notes
from training.listener.bank import RANGES, Sound
from training.listener.phrases import CLIP, SCALE, Player

SAMPLES = 2 * CLIP
SECONDS = SAMPLES / RATE
OCTAVES = np.log2(np.maximum(rfftfreq(SAMPLES, 1 / RATE), 10) / 1000)
# Parts of one line double it at the unison or the octave, which is the hardest case.
UNISON_CHANCE, OCTAVE_CHANCE = 0.07, 0.05
UNNAMED_CHANCE = 0.2
GHOST_CHANCE, MISSED_CHANCE = 0.05, 0.02

Line = list[tuple[float, float, int]]
"""Onset, end and key."""


@dataclass(frozen=True, eq=False)
class Ensemble:
    stems: Floats  # (parts, samples)
    mix: Floats
    notes: Notes
    kinds: np.ndarray


class Musician(Player):
    def perform(self, line: Line, tuning: float) -> tuple[Floats, Line]:
        """The sound, and when each note really sounded."""
        random, sound, played = self.random, np.zeros(SAMPLES + CLIP, np.float32), []
        for before, (onset, end, key) in zip([None, *line], line):
            joined = before is not None and before[1] > onset - 0.01 and before[2] != key
            slide = before[2] - key if joined and random.random() < self.slurred else None
            onset = max(onset + random.normal(0, 0.02), 0)
            held = max((end - onset) * (1 if self.slurred > 0.5 else self.held), 0.08)
            sounded = self._add(sound[round(onset * RATE) :], 0, held, key, tuning, slide)
            played.append((onset, onset + sounded, key))
        return sound[:SAMPLES], played


def invent(
    libraries: dict[str, list[list[Sound]]], random: np.random.Generator, *, in_unison: bool
) -> Ensemble:
    """`libraries` holds, for each instrument, the notes of each player that was recorded.

    With `in_unison` there are two players, on one line if both can reach it.
    """
    chances = np.array([0.4 if name in INSTRUMENTS[-3:] else 1 for name in libraries])
    names = random.choice(
        list(libraries), 2 if in_unison else random.choice([2, 2, 3, 4]), p=chances / chances.sum()
    )
    beat_s = np.exp(random.uniform(np.log(0.4), np.log(1.2)))
    tonic, chords = random.integers(12), random.choice([0, 0, 1, 3, 3, 4, 4, 5], 24)
    tuning, wetness, scored = random.normal(0, 0.1), random.random(), random.random() < 0.5
    lines: list[Line] = []
    stems, listed = [], []
    for part, name in enumerate(names):
        sounds = libraries[name][random.integers(len(libraries[name]))]
        musician = Musician(sounds, part, random)
        keys = np.arange(
            max(RANGES[name][0], int(musician.pitches.min()) - 2),
            min(RANGES[name][1], int(musician.pitches.max()) + 2) + 1,
        )
        line = _doubling(lines, keys, 0 if in_unison else random.random())
        line = line or _compose(name, keys, beat_s, tonic, chords, random)
        lines.append(line)
        if name in CHORDAL and random.random() < 0.6:
            line = sorted(line + _compose(name, keys, beat_s, tonic, chords, random))
        sound, played = musician.perform(line, tuning)
        stem = irfft(rfft(sound) * _room(wetness, random)).astype(np.float32)
        stems.append(stem * np.float32(0.03 * 10 ** (random.normal(0, 3) / 20) / stem.std()))
        listed += [(*note, part) for note in _misheard(line if scored else played, random)]
    noise = random.standard_normal(SAMPLES, np.float32) * 0.03 * 10 ** random.uniform(-3, -1.3)
    onset, end, key, owner = np.array(listed, np.float32).T
    kinds = [(INSTRUMENTS.index(name) + 1) * (random.random() > UNNAMED_CHANCE) for name in names]
    notes = Notes(onset, end, key + np.float32(tuning), owner.astype(np.intp))
    return Ensemble(np.array(stems), sum(stems) + noise, notes, np.array(kinds))


def _doubling(lines: list[Line], keys: np.ndarray, draw: float) -> Line:
    for line in lines if draw < UNISON_CHANCE + OCTAVE_CHANCE else ():
        for shift in (0,) if draw < UNISON_CHANCE else (12, -12):
            if all(key + shift in keys for _, _, key in line):
                return [(onset, end, key + shift) for onset, end, key in line]
    return []


def _compose(
    name: str,
    keys: np.ndarray,
    beat_s: float,
    tonic: int,
    chords: np.ndarray,
    random: np.random.Generator,
) -> Line:
    """On the beat, mostly notes of the chord, so that harmonics collide as they do in music."""
    home = key = np.clip(random.normal(RANGES[name][2] - 2, 4.5), keys[0] + 3, keys[-1] - 3)
    lengths = [[1], [1, 1, 2], [0.5, 1, 1, 1], [0.5, 0.5, 1], [0.25, 0.5]][random.integers(5)]
    line, beat = [], 0.0
    while (onset := 0.2 + beat * beat_s) < SECONDS - 0.8:
        length = random.choice(lengths) if beat % 1 == 0 else min(lengths[0], 1 - beat % 1)
        in_chord = beat % 1 == 0 and random.random() < 0.9
        degrees = (chords[int(beat)] + np.array([0, 0, 2, 4])) % 7 if in_chord else np.arange(7)
        allowed = keys[np.isin(keys % 12, (tonic + SCALE[degrees]) % 12)]
        key = allowed[np.argmin(np.abs(allowed - random.normal((key + home) / 2, 2.5)))]
        if not line or random.random() > 0.06:
            line.append((onset, min(onset + length * beat_s, SECONDS - 0.5), int(key)))
        beat += length
    return line


def _misheard(line: Line, random: np.random.Generator) -> Line:
    slack_s = random.choice([0.015, 0.03, 0.06])
    heard: Line = []
    for onset, end, key in line:
        onset, end = onset + random.normal(0, slack_s), end + random.normal(0, 1.5 * slack_s)
        end = max(end, onset + 0.05)
        if heard and random.random() < MISSED_CHANCE:
            continue
        if random.random() < GHOST_CHANCE:
            ghost = key + int(random.choice([-12, 12, 7, 19, 5, -5, 2]))
            heard.append((onset, random.uniform(onset + 0.05, end + 0.01), max(ghost, 24)))
        heard.append((onset, end, key))
    return heard


def _room(wetness: float, random: np.random.Generator) -> np.ndarray:
    """A room and a microphone, as a frequency response."""
    times = np.arange(2 * RATE) / RATE
    decay_s = random.uniform(0.2, 0.5 + 1.5 * wetness**2)
    response = random.standard_normal(len(times)) * 10 ** (-3 * times / decay_s) * (times > 0.006)
    response *= 10 ** ((-22 + 24 * wetness) / 20) / np.linalg.norm(response)
    response[random.integers(16, 300, 4)] += random.normal(0, 0.1 + 0.15 * wetness, 4)
    response[0] = 1
    gain_db = random.normal(0, 1.5) * np.clip(OCTAVES, -3, 3)
    gain_db += np.interp(OCTAVES, np.linspace(-5, 3, 14), random.normal(0, 2.5, 14))
    return rfft(response.astype(np.float32), SAMPLES) * (10 ** (gain_db / 20)).astype(np.float32)
