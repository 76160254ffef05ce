"""What the players of one take share, so that their attacks and harmonics collide as in music."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from training.signals import between, one_of

SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
METRES = {(4, 2): 0.7, (3, 2): 0.15, (2, 3): 0.1, (4, 3): 0.05}  # (2, 3) is 6/8
CHORD_WEIGHTS = (3, 1.5, 1, 2.5, 2.5, 2.5, 0.3)  # of the degrees of the scale
LAST_ONSET_S = 0.25  # before the end


@dataclass(frozen=True, eq=False)
class Piece:
    seconds: float
    beats: np.ndarray  # their times, from where the music starts to past the end
    roots: np.ndarray  # for each beat, the pitch class of its chord's root
    tonic: int = 0  # of the major scale that holds the tunes
    beats_a_bar: int = 4
    division: int = 2  # eighths in a beat
    pickup: int = 0  # beats before the first bar line
    swing: float = 0.0  # how late the middle of a beat comes, in beats
    tuning: float = 0.0  # semitones above A = 440 Hz

    @classmethod
    def draw(
        cls, random: Generator, seconds: float, *, beat_s: float = 0.0, start_s: float = 0.0
    ) -> Piece:
        """The length of a beat and the start of the music are drawn too, unless they are given."""
        beat_s = beat_s or between(random, 0.35, 1.2)
        count = int(1.4 * seconds / beat_s) + 10
        rubato = np.cumsum(random.normal(0, one_of(random, (0, 0.004, 0.02)), count))
        lengths = beat_s * (1 + np.clip(rubato, -0.25, 0.25))
        beats = (start_s or random.uniform(0.08, 0.5)) + np.cumsum(lengths) - lengths[0]
        beats_a_bar, division = one_of(random, list(METRES), list(METRES.values()))
        pickup = int(random.integers(beats_a_bar)) * (random.random() < 0.3)
        held = one_of(random, (1, 2 if beats_a_bar == 4 else beats_a_bar, beats_a_bar))
        degrees = random.choice(7, count + 4, p=np.divide(CHORD_WEIGHTS, sum(CHORD_WEIGHTS)))
        tonic = int(random.integers(12))
        roots = (tonic + SCALE[degrees[(np.arange(count) - pickup) // held]]) % 12
        swing = random.uniform(0.05, 0.17) * (division == 2 and random.random() < 0.12)
        tuning = float(np.clip(random.normal(0, 0.1), -0.3, 0.3))
        return cls(seconds, beats, roots, tonic, beats_a_bar, division, pickup, swing, tuning)

    def following(self, beats: ArrayLike, roots: ArrayLike) -> Piece:
        """With these beats, at least two, and a root on each. Both are carried on to the end."""
        times, classes = np.asarray(beats, float), np.asarray(roots, int) % 12
        step = times[-1] - times[-2]
        times = np.append(times, np.arange(times[-1] + step, self.seconds + 9 * step, step))
        tonic = max(range(12), key=lambda key: np.isin((classes - key) % 12, SCALE).sum())
        classes = np.pad(classes, (0, len(times) - len(classes)), "edge")
        return replace(self, beats=times, roots=classes, tonic=tonic)

    @property
    def beat_s(self) -> float:
        return float(np.diff(self.beats).mean())

    @property
    def last_beat(self) -> float:
        """Where the last note may begin."""
        return self.beat_at(self.seconds - LAST_ONSET_S)

    def time(self, beat: float) -> float:
        swung = beat + self.swing * (1 - abs(2 * (beat % 1) - 1))
        whole = min(int(swung), len(self.beats) - 2)
        start, end = self.beats[whole : whole + 2]
        return float(start + (swung - whole) * (end - start))

    def beat_at(self, time: float) -> float:
        return float(np.interp(time, self.beats, np.arange(len(self.beats))))

    def in_bar(self, beat: float) -> float:
        return (beat - self.pickup) % self.beats_a_bar

    def scale(self) -> np.ndarray:
        return (self.tonic + SCALE) % 12

    def chord(self, beat: float) -> list[int]:
        """The pitch classes of root, third, fifth and seventh."""
        root = int(self.roots[int(beat + 0.01)])
        major = [(root + step - self.tonic) % 12 in SCALE for step in (4, 11)]
        return [(root + step) % 12 for step in (0, 3 + major[0], 7, 10 + all(major))]
