"""The network that says which keys sound and which are struck, for following a score."""

from __future__ import annotations

from typing import cast

import numpy as np
import scipy
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from musician_studio.engine.alignment import keys
from musician_studio.engine.alignment.keys import HOP, HOP_S, PITCHES, RATE, ROW_PITCHES
from training.loop import export, seeded, tensor, train
from training.maker import Piece, Stem, Take, ensemble, players, solo
from training.run import Example, Figures, Run, Source
from training.signals import between, one_of, wander
from training.sounds import Bank

TAKES, JUDGED_TAKES, TAKE_S = 2400, 120, 8.0
SHARES = {
    "piano": 24, "voice": 22, "guitar": 12, "violin": 12, "flute": 6, "cello": 5, "viola": 3,
    "clarinet": 3, "saxophone": 3, "bassoon": 3, "oboe": 2, "tuba": 0.5, "keys": 2,
}  # fmt: skip
COMPANY = {"backing": 0.12, "click": 0.08, "talk": 0.03, "household": 0.2}
ENSEMBLE_SHARE = 0.08
STORED_STEPS = 72  # a unit of level, so that it fits a byte
WIDTH, DILATIONS = 48, (1, 2, 4, 8, 1)
CROPS, CROP_FRAMES, KEYS_A_CROP, EDGE_FRAMES = 8, 112, 12, 6
RIVALS = np.array(
    [-24, -19, -12, -12, -7, -5, -2, -1, -1, 1, 1, 2, 5, 7, 12, 12, 12, 19, 19, 24, 28]
)
LABEL_BLUR_S, STRUCK_WEIGHT = 0.009, 4.0


def student_take(bank: Bank, seconds: float, random: Generator) -> Take:
    names = bank.instruments
    if random.random() < ENSEMBLE_SHARE:
        lines = [name for name in names if name not in players.CHORDAL] or names
        return ensemble(bank, [one_of(random, lines) for _ in range(4)], seconds, random)
    name = one_of(random, names, [SHARES.get(each, 1) for each in names])

    def player(piece: Piece) -> Stem:
        if name in players.CHORDAL and random.random() < (0.85 if name == "piano" else 0.55):
            return players.chords(bank, name, piece, random)
        return players.line(bank, name, piece, random, free=random.random() < 0.5)

    return solo(bank, player, seconds, random, chances=COMPANY, beat_s=between(random, 0.35, 1.0))


def example(bank: Bank, random: Generator) -> Example:
    take = student_take(bank, TAKE_S, random)
    mono, tuning = take.mono(RATE), take.piece.tuning + random.normal(0, 0.06)
    levels = keys.levels_of(mono, np.arange(len(mono) // HOP), keys.loudness_around(mono), tuning)
    notes = [
        (note.onset, note.end, note.midi - tuning, take.stems[stem].instrument == "voice")
        for stem, note in take.pitched()
    ]
    return {
        "levels": np.round(levels * STORED_STEPS).clip(0, 255).astype(np.uint8),
        "notes": np.array(notes, np.float32).reshape(-1, 4),
    }


def labels(notes: np.ndarray, pitches: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Shape (pitches, 2, frames). A note between two keys is shared between them."""
    onsets, ends, midi = notes.T[:3, :, None]
    shares = np.clip((0.7 - np.abs(midi - pitches)) / 0.4, 0, 1).T
    sounding = (frames * HOP_S >= onsets) & (frames * HOP_S < ends)
    return np.stack([shares @ sounding, shares @ bumps(onsets, frames)], axis=1).clip(0, 1)


def bumps(onsets: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Each sums to 1 over the frames."""
    bell = np.exp(-0.5 * np.minimum(((frames * HOP_S - onsets) / LABEL_BLUR_S) ** 2, 80))
    return np.asarray(bell * HOP_S / (LABEL_BLUR_S * np.sqrt(2 * np.pi)))


class Convolutions(nn.Module):
    """On (batch, channels, frames). The weights are kept as matrices, which Muon needs."""

    def __init__(
        self, inputs: int, width: int, dilations: tuple[int, ...], biases: list[float]
    ) -> None:
        super().__init__()
        self.entry, self.head = nn.Linear(inputs, width), nn.Linear(width, len(biases))
        self.layers = nn.ModuleList(nn.Linear(3 * width, width) for _ in dilations)
        self.width, self.dilations = width, dilations
        self.head.bias.data = tensor(np.array(biases))

    def forward(self, features: Tensor) -> Tensor:
        state = functional.conv1d(features, self.entry.weight[..., None], self.entry.bias).relu()
        for layer, step in zip(cast(list[nn.Linear], self.layers), self.dilations):
            weight = layer.weight.view(self.width, self.width, 3)
            state = state + functional.conv1d(state, weight, layer.bias, 1, step, step).relu()
        return functional.conv1d(state, self.head.weight[..., None], self.head.bias)


def _crop(take: Example, random: Generator) -> tuple[np.ndarray, np.ndarray]:
    """A few keys of a short stretch: those that sound, their rivals, and any other."""
    frames = random.integers(take["levels"].shape[1] - CROP_FRAMES) + np.arange(CROP_FRAMES)
    levels = take["levels"][:, frames[0] : frames[-1] + 1] * np.float32(1 / STORED_STEPS)
    colour = 0.12 * (wander(ROW_PITCHES - ROW_PITCHES[0], 9, random) + random.normal())
    levels += colour.astype(np.float32)[:, None] * np.minimum(levels, 1)
    notes = take["notes"]
    notes = notes[(notes[:, 0] < frames[-1] * HOP_S) & (notes[:, 1] > frames[0] * HOP_S)]
    played = np.round(notes[:, 2]).astype(int) - PITCHES[0]
    weights = np.full(len(PITCHES), 0.015)
    for places, weight in ((np.add.outer(np.unique(played), RIVALS).ravel(), 0.06), (played, 1.0)):
        np.add.at(weights, places[(places >= 0) & (places < len(PITCHES))], weight)
    weights = np.minimum(weights, 1.5)
    chosen = random.choice(len(PITCHES), KEYS_A_CROP, replace=False, p=weights / weights.sum())
    return keys.features(keys.derived(levels), chosen), labels(notes, PITCHES[chosen], frames)


def fit(run: Run) -> None:
    takes = list(run.fitting.examples("takes", example, TAKES))
    sample = _crop(takes[0], np.random.default_rng(0))[0]
    seeded(run)
    network = Convolutions(sample.shape[1], WIDTH, DILATIONS, [-2.0, -5.0])

    def loss(random: Generator) -> Tensor:
        crops = [_crop(one_of(random, takes), random) for _ in range(CROPS)]
        features, wanted = (tensor(np.concatenate(column)) for column in zip(*crops))
        losses = functional.binary_cross_entropy_with_logits(
            network(features), wanted, reduction="none"
        )
        sounding, struck = losses[..., EDGE_FRAMES:-EDGE_FRAMES].mean(dim=(0, 2))
        return sounding + STRUCK_WEIGHT * struck

    train(run, "keys", network, loss, steps=8000, rate=4e-3, decay=0.02)
    axes = {"features": {0: "keys", 2: "frames"}}
    export(run, "keys", network, {"features": sample}, ["logits"], axes)


def figures(source: Source) -> Figures:
    """Notes as peaks of `struck`: right if within 50 ms and 0.7 semitones."""
    counts = np.zeros(4)
    for take in source.examples("takes", example, JUDGED_TAKES):
        struck = keys.key_chances(take["levels"] * np.float32(1 / STORED_STEPS))[1]
        mass = 5 * scipy.ndimage.uniform_filter1d(struck, 5, axis=0)
        peaks = (struck == scipy.ndimage.maximum_filter(struck, (7, 3))) & (mass > 0.4)
        frames, found = np.nonzero(peaks)
        onsets, _, midi = take["notes"].T[:3, :, None]
        near = (np.abs(frames * HOP_S - onsets) < 0.05) & (np.abs(PITCHES[found] - midi) < 0.7)
        counts += near.any(axis=1).sum(), len(onsets), near.any(axis=0).sum(), len(frames)
    return {
        "notes found": counts[0] / max(counts[1], 1),
        "found notes that were played": counts[2] / max(counts[3], 1),
    }
