"""Batches of notes, recoloured so that a library's microphone tells nothing."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from musician_studio.engine.listener.harmonics import (
    ATTACK_HARMONICS,
    FEATURES,
    NUMBERED,
    probe_frequencies,
)
from musician_studio.engine.pitches import hertz
from training.networks.timbre import CLASSES, LEVELS
from training.recipes.listener_timbre.examples import MELODIC, STEPS_PER_UNIT
from training.run import Example

BATCH_ROWS, BATCH_NOTES = 6144, 288  # fixed, since every new shape compiles new kernels
FLOOR = -2.0
PITCH_FEATURE = -4
MOST_RARITY = 4.0
# Chords and ghosts are most of all notes, and the easiest to name. This share of each is shown.
SHOWN = np.array([1 if name in MELODIC else 0.4 for name in CLASSES], np.float32)


@dataclass(frozen=True, eq=False)
class Batch:
    notes: np.ndarray
    player: np.ndarray  # for each note, unique in the batch
    features: np.ndarray

    @classmethod
    def of(cls, clips: Iterator[Example]) -> Batch:
        """As many notes of the next clips as fit."""
        taken: list[Example] = []
        while sum(len(clip["features"]) for clip in taken) < BATCH_ROWS:
            taken.append(next(clips))
        notes = np.concatenate([clip["notes"] for clip in taken])[:BATCH_NOTES]
        notes["clip"] = np.repeat(range(len(taken)), [len(c["notes"]) for c in taken])[:BATCH_NOTES]
        notes = notes[np.cumsum(notes["rows"]) <= BATCH_ROWS]
        features = np.concatenate([clip["features"] for clip in taken])[:BATCH_ROWS]
        player = notes["clip"] * 16 + notes["voice"] + 1
        return cls(notes, player, features * np.float32(1 / STEPS_PER_UNIT))

    def recolour(self, random: Generator, strength: float) -> None:
        """Another instrument of the same kind: each player gets an equaliser and a brightness,
        and each note small changes to single harmonics. Depths are in units of 20 dB."""
        rows, players = self.notes["rows"], self.player.max() + 1
        midi = _pitches(self.notes, self.features)
        frequencies = probe_frequencies(hertz(midi).astype(np.float32))
        octaves = np.log2(frequencies / 1000)[..., None]
        speeds, phases = random.uniform(0, [1.5, 3, 6, 12], (2, players, 1, 4))[:, self.player]
        depths = random.normal(0, [0.12, 0.1, 0.08, 0.06], (players, 1, 4))[self.player]
        gain = (depths * np.sin(speeds * octaves + 9 * phases)).sum(axis=2)
        number = np.round(frequencies / frequencies[:, :1])
        gain += random.normal(0, 0.11, (players, 1))[self.player] * np.log2(np.minimum(number, 12))
        single = random.normal(0, 0.06, (len(rows), NUMBERED + 1))
        gain += np.take_along_axis(single, np.minimum(number - 1, NUMBERED).astype(int), 1)
        gain -= gain[:, :3].mean(axis=1, keepdims=True)
        noisier = random.normal(0, 0.15, (players, 1))[self.player]
        strengths = 2.5 * strength * np.square(random.random((players, 1)))[self.player]
        gains = strengths * np.hstack([gain, gain + noisier, gain[:, :ATTACK_HARMONICS]])
        levels = self.features[: rows.sum(), :LEVELS]
        levels += np.repeat(gains.astype(np.float32), rows, axis=0) * (levels > FLOOR)
        np.maximum(levels, FLOOR, out=levels)


def thinned(clip: Example, random: Generator) -> Example:
    notes = clip["notes"]
    kept = random.random(len(notes)) < SHOWN[notes["label"]]
    return {"notes": notes[kept], "features": clip["features"][np.repeat(kept, notes["rows"])]}


def inputs_of(notes: np.ndarray, features: np.ndarray, places: int = 0) -> dict[str, np.ndarray]:
    """For the network, with room for `places` notes. Rows past the notes' belong to none."""
    counts, owner = notes["rows"] // 2, np.full(len(features) // 2, -1)
    used = np.repeat(np.arange(len(counts)), counts)
    owner[: len(used)] = used
    pooling = np.zeros((places or len(notes), len(owner)), np.float32)
    pooling[used, np.arange(len(used))] = 1 / counts[used]
    return {"pairs": features.reshape(-1, 2, FEATURES), "owner": owner, "pooling": pooling}


def rarities(clips: list[Example]) -> np.ndarray:
    """By class and register: more weight for the ends of a range, which are seldom played."""
    counts = np.ones((len(CLASSES), 128), np.float32)
    for clip in clips[::4]:
        registers = registers_of(
            clip["notes"], clip["features"][:, PITCH_FEATURE:] / STEPS_PER_UNIT
        )
        np.add.at(counts, (clip["notes"]["label"], registers), 1)
    rarity = np.minimum(np.sqrt(counts.max(axis=1, keepdims=True) / counts), MOST_RARITY)
    return rarity * counts.sum(axis=1, keepdims=True) / (rarity * counts).sum(axis=1, keepdims=True)


def registers_of(notes: np.ndarray, features: np.ndarray) -> np.ndarray:
    """Each note's pitch, in steps of three semitones."""
    return (_pitches(notes, features) // 3).astype(int)


def _pitches(notes: np.ndarray, features: np.ndarray) -> np.ndarray:
    return features[np.cumsum(notes["rows"]) - notes["rows"], PITCH_FEATURE] * 20 + 64
