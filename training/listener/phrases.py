"""Single notes strung into a player's phrase: slurs, tonguing, vibrato and swells."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from musician_studio.engine.listener.spectra import RATE, Floats
from training.listener.bank import BANK_RATE, OTHER, PLUCKED, RANGES, Sound

CLIP = 1 << 16  # samples: about four seconds
CLIP_S = CLIP / RATE
STEP = 64  # samples between the points of a control curve
BOWED = ("violin", "viola", "cello", "contrabass")
SCALE = np.array([0, 2, 4, 5, 7, 9, 11])

# How often a player adds vibrato to what the recorded note has, and how deep at most, in semitones.
VIBRATO = {
    "violin": (0.6, 0.3), "viola": (0.6, 0.3), "cello": (0.6, 0.28), "contrabass": (0.4, 0.2),
    "flute": (0.4, 0.1), "oboe": (0.4, 0.12), "bassoon": (0.35, 0.1), "saxophone": (0.45, 0.22),
    "trumpet": (0.2, 0.1), "trombone": (0.1, 0.1), "tuba": (0.1, 0.08), "horn": (0.05, 0.06),
    "clarinet": (0.05, 0.06), OTHER: (0.4, 0.6),
}  # fmt: skip


@dataclass(frozen=True)
class Played:
    onset: float
    end: float
    midi: int
    instrument: str
    library: str
    voice: int


@dataclass(frozen=True, eq=False)
class Piece:
    """What the players of one clip share, so that their harmonics and attacks collide."""

    beat_s: float
    start_s: float
    key: int
    chords: list[int]  # a degree of the scale for each beat
    tuning: float

    @classmethod
    def invent(cls, random: np.random.Generator) -> Piece:
        return cls(
            beat_s=float(np.exp(random.uniform(np.log(0.35), np.log(1.3)))),
            start_s=random.uniform(0, 0.5),
            key=int(random.integers(12)),
            chords=np.repeat(random.integers(7, size=16), random.integers(1, 3)).tolist(),
            tuning=float(np.clip(random.normal(0, 0.1), -0.3, 0.3)),
        )

    def pitch_classes(self, time: float, in_chord: bool) -> np.ndarray:
        degree = self.chords[max(int((time - self.start_s) / self.beat_s + 0.1), 0)]
        degrees = (degree + np.array([0, 2, 4])) % 7 if in_chord else np.arange(7)
        return (self.key + SCALE[degrees]) % 12


class Player:
    """One library's notes, played in one manner."""

    def __init__(self, sounds: list[Sound], voice: int, random: np.random.Generator) -> None:
        self.sounds, self.voice, self.random = sounds, voice, random
        self.instrument = sounds[0].instrument
        self.pitches = np.array([sound.midi for sound in sounds])
        self.lengths_s = np.array([len(sound.samples) for sound in sounds]) / BANK_RATE
        self.plucked = self.instrument in PLUCKED
        chance, depth = VIBRATO.get(self.instrument, (0, 0))
        self.vibrato = depth * random.uniform(0.3, 1) * (random.random() < chance)
        self.vibrato_hz = random.uniform(4.6, 6.8)
        self.slurred = 0.0 if self.plucked else random.choice([0, 0.3, 0.6, 0.9])
        self.held = random.choice([1, 1, 1, 0.9, 0.75, 0.5])
        self.detuning = random.normal(0, 0.05)
        # Playing notes recorded a little higher or lower is like a smaller or larger instrument.
        self.size = random.normal(0, 1.0)

    def play(self, piece: Piece) -> tuple[Floats, list[Played]]:
        random, sound = self.random, np.zeros(CLIP, np.float32)
        lowest, highest, centre, spread = RANGES[self.instrument]
        keys = np.arange(
            max(lowest, int(self.pitches.min()) - 2), min(highest, int(self.pitches.max()) + 3) + 1
        )
        home = random.normal(centre, spread) if random.random() < 0.55 else random.choice(keys)
        home = midi = int(np.clip(home, keys[0], keys[-1]))
        beats = [[1], [1, 1, 2], [0.5, 1, 1], [0.5, 0.5, 1], [0.25, 0.5], [2]][random.integers(6)]
        notes: list[Played] = []
        time, slur_in = piece.start_s, False
        while time < CLIP_S - 0.2:
            length = max(piece.beat_s * random.choice(beats), 0.11)
            if not slur_in and random.random() < 0.08:
                time += length
                continue
            before = midi
            allowed = keys[np.isin(keys % 12, piece.pitch_classes(time, random.random() < 0.7))]
            cost = np.abs(allowed - random.normal(0.7 * midi + 0.3 * home, 3.5))
            midi = int(allowed[np.argmin(cost + 99 * slur_in * (allowed == midi))])
            slur_out = random.random() < self.slurred
            onset = max(time + random.normal(0, 0.015) * (not slur_in), 0)
            held = (time + length - onset) * (1 if slur_out else self.held)
            if self.plucked and random.random() < 0.2 and self.instrument != "electric_bass":
                held *= 2  # left to ring
            slide = before - midi if slur_in else None
            end = self._add(sound, onset, max(held, 0.08), midi, piece.tuning, slide)
            who = (self.instrument, self.sounds[0].library, self.voice)
            notes.append(Played(onset, min(end, CLIP_S), midi, *who))
            slur_in = slur_out and end > time + length - 0.01
            time += length
        return sound, notes

    def _add(
        self, sound: Floats, onset: float, held: float, midi: int, tuning: float, slide: int | None
    ) -> float:
        """Add one note, slurred from `slide` semitones away if given. Returns when it ends."""
        random = self.random
        cost = np.abs(self.pitches - midi - self.size) + random.uniform(0, 2, len(self.pitches))
        source = self.sounds[np.argmin(cost + 2 * np.maximum(held - self.lengths_s, 0))]
        shift = midi + tuning + self.detuning + random.normal(0, 0.06) - source.midi
        available_s = len(source.samples) / BANK_RATE / 2 ** (shift / 12) * 0.97
        skip_s, attack_s = 0.0, 0.002
        if slide is not None:
            skip_s, attack_s = random.uniform(0.1, 0.3) * available_s, random.uniform(0.015, 0.05)
        elif not self.plucked and random.random() < 0.35:  # tongued sooner than it was recorded
            skip_s, attack_s = random.uniform(0, 0.1) * available_s, random.uniform(0.015, 0.08)
        release_s = random.uniform(0.03, 0.15 if self.instrument in BOWED else 0.09)
        held = min(held, max(available_s - skip_s - release_s, 0.06))
        times = np.arange(int((held + release_s) * RATE / STEP) + 2) * (STEP / RATE)
        bend, gain = self._expression(times, slide)
        gain *= np.minimum(times / attack_s, 1) * np.clip(1 - (times - held) / release_s, 0, 1) ** 2
        speed = BANK_RATE / RATE * 2 ** ((shift + bend) / 12)
        places = skip_s * RATE * speed[0] + STEP * (np.cumsum(speed) - speed[0])
        start = int(onset * RATE)
        note = (read_at(source.samples, _each_sample(places)) * _each_sample(gain))[: CLIP - start]
        sound[start : start + len(note)] += note
        return onset + held + release_s / 3

    def _expression(self, times: np.ndarray, slide: int | None) -> tuple[np.ndarray, np.ndarray]:
        """The bend in semitones and the gain, at each of the times."""
        random = self.random
        gain_db = np.full(len(times), random.normal(0, 2.5))
        if self.plucked:
            return np.zeros(len(times)), 10 ** (gain_db / 20)
        phase = 2 * np.pi * self.vibrato_hz * random.uniform(0.93, 1.07) * times
        wave = np.sin(phase + random.uniform(0, 7) + 0.5 * np.sin(times * random.uniform(2, 7)))
        wave *= self.vibrato * random.uniform(0.4, 1.2) * np.minimum(times / 0.2, 1)
        knots = np.arange(0, times[-1] + 0.3, 0.3)
        bend = wave + np.interp(times, knots, random.normal(0, 0.025, len(knots)))
        gain_db += np.interp(times, knots, np.cumsum(random.normal(0, 1.2, len(knots))))
        gain_db += wave * {"flute": 22, "oboe": 12, "bassoon": 12}.get(self.instrument, 3)
        if slide and self.instrument in (*BOWED, "trombone", OTHER) and random.random() < 0.25:
            bend += np.clip(slide, -2, 2) * np.exp(-times / random.uniform(0.01, 0.04))
        return bend, 10 ** (gain_db / 20)


def read_at(samples: Floats, places: np.ndarray) -> Floats:
    """Linear interpolation; silence past the end."""
    whole = np.minimum(places.astype(np.intp), len(samples) - 2)
    part, below = (places - whole).astype(np.float32), samples[whole]
    return np.where(part <= 1, below + part * (samples[whole + 1] - below), 0)


def _each_sample(curve: np.ndarray) -> np.ndarray:
    return (curve[:-1, None] + np.diff(curve)[:, None] * (np.arange(STEP) / STEP)).ravel()
