"""The timbre network: from a note's harmonics to its instrument, and a print of its player."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from musician_studio.engine.listener.harmonics import (
    ATTACK_HARMONICS,
    FEATURES,
    NUMBERED,
    PROBES,
    probe_frequencies,
)
from musician_studio.engine.listener.instruments import INSTRUMENTS
from musician_studio.engine.pitches import hertz
from training.listener.examples import CLASSES, STEPS_PER_UNIT, Shard
from training.listener.loop import half_precision

WIDTH, PRINT = 160, 32
BATCH_ROWS, BATCH_NOTES = 6144, 288  # fixed, since every new shape compiles new kernels
LEVELS = 2 * PROBES + ATTACK_HARMONICS  # the features that an equaliser moves
FLOOR = -2.0
PITCH_FEATURE = -4
MOST_RARITY = 4.0


class Block(nn.Module):
    """A convolution in time that does not reach across the border between two notes."""

    def __init__(self, dilation: int) -> None:
        super().__init__()
        self.dilation = dilation
        self.taps, self.mix = nn.Linear(3 * WIDTH, WIDTH), nn.Linear(WIDTH, WIDTH)
        nn.init.zeros_(self.mix.weight)

    def forward(self, x: Tensor, owner: Tensor) -> Tensor:
        seen = [_neighbour(x, owner, self.dilation), x, _neighbour(x, owner, -self.dilation)]
        return x + self.mix(self.taps(torch.cat(seen, 1)).relu())


def _neighbour(x: Tensor, owner: Tensor, step: int) -> Tensor:
    return x.roll(step, 0) * (owner.roll(step, 0) == owner).to(x.dtype)[:, None]


class TimbreNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Linear(2 * FEATURES + 2 * (PROBES + ATTACK_HARMONICS + 1), WIDTH)
        self.blocks = nn.ModuleList(Block(dilation) for dilation in (1, 2, 1, 4))
        self.widen = nn.Linear(WIDTH, 2 * WIDTH)
        self.summary = nn.Sequential(
            nn.LayerNorm(2 * WIDTH), nn.Dropout(0.1), nn.Linear(2 * WIDTH, 2 * WIDTH), nn.GELU(),
            nn.Linear(2 * WIDTH, 2 * WIDTH), nn.GELU(), nn.Dropout(0.1),
        )  # fmt: skip
        self.class_head = nn.Linear(2 * WIDTH, len(CLASSES))
        self.print_head = nn.Linear(2 * WIDTH, PRINT)

    def forward(self, pairs: Tensor, owner: Tensor, pooling: Tensor) -> tuple[Tensor, Tensor]:
        """`pairs` is (rows / 2, 2, FEATURES), `owner` the note of each pair, and `pooling` the
        matrix that averages each note's pairs. Returns each note's logits and unit print."""
        attack = pairs[..., 2 * PROBES : LEVELS]
        moving = torch.cat([pairs[..., :PROBES], attack, pairs[..., -5:-4] / 3], 2)
        # How the levels move survives any microphone, so it is spelt out.
        change = (6 * (moving[:, 1] - moving[:, 0])).clamp(-2, 2)
        x = self.first(torch.cat([pairs.flatten(1), change, change.abs()], 1))
        for block in self.blocks:
            x = block(x, owner)
        summary = self.summary(pooling @ self.widen(x).relu())
        prints = functional.normalize(self.print_head(summary).float(), dim=1)
        return self.class_head(summary).float(), prints


class Committee(nn.Module):
    """Long training learns the ends of each range, but also the libraries' own players. A network
    that stopped early gets a third of the say."""

    def __init__(self, late: TimbreNetwork, early: TimbreNetwork) -> None:
        super().__init__()
        self.late, self.early = late, early

    def forward(self, pairs: Tensor, owner: Tensor, pooling: Tensor) -> tuple[Tensor, Tensor]:
        logits, prints = self.late(pairs, owner, pooling)
        return (2 * logits + self.early(pairs, owner, pooling)[0]) / 3, prints


@dataclass(frozen=True, eq=False)
class Batch:
    notes: np.ndarray
    player: np.ndarray  # for each note, unique in the batch
    features: np.ndarray

    @classmethod
    def of(cls, clips: Iterator[Shard]) -> Batch:
        """As many notes of the next clips as fit."""
        taken: list[Shard] = []
        while sum(len(clip.features) for clip in taken) < BATCH_ROWS:
            taken.append(next(clips))
        notes = np.concatenate([clip.notes for clip in taken])[:BATCH_NOTES]
        notes["clip"] = np.repeat(range(len(taken)), [len(c.notes) for c in taken])[:BATCH_NOTES]
        notes = notes[np.cumsum(notes["rows"]) <= BATCH_ROWS]
        features = np.concatenate([clip.features for clip in taken])[:BATCH_ROWS]
        player = notes["clip"] * 8 + notes["voice"] + 1
        return cls(notes, player, features * np.float32(1 / STEPS_PER_UNIT))

    def through(self, network: TimbreNetwork) -> tuple[Tensor, Tensor]:
        counts = self.notes["rows"] // 2
        owner = np.full(BATCH_ROWS // 2, -1)
        owner[: counts.sum()] = np.repeat(np.arange(len(counts)), counts)
        pooling = torch.zeros(BATCH_NOTES, len(owner), dtype=torch.bfloat16)
        used = torch.from_numpy(owner[owner >= 0])
        pooling[used, torch.arange(len(used))] = torch.from_numpy(1 / counts)[used].bfloat16()
        pairs = torch.from_numpy(self.features).view(-1, 2, FEATURES)
        with half_precision():
            logits, prints = network(pairs, torch.from_numpy(owner), pooling)
        return logits[: len(counts)], prints[: len(counts)]

    def recolour(self, random: np.random.Generator, strength: float) -> None:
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


def losses(
    network: TimbreNetwork,
    clips: list[Shard],
    left_out: list[bytes],
    strength: float,
    random: np.random.Generator,
) -> Iterator[Tensor]:
    rarity = _rarity(clips)
    stream = (clips[random.integers(len(clips))] for _ in iter(int, 1))
    while True:
        batch = Batch.of(stream)
        batch.recolour(random, strength)
        logits, prints = batch.through(network)
        used = ~np.isin(batch.notes["library"], left_out)
        labels = torch.from_numpy(batch.notes["label"].astype(int))
        rare = rarity[batch.notes["label"], _register(batch.notes, batch.features)]
        weights = torch.from_numpy(used * rare * np.sqrt(batch.notes["rows"], dtype=np.float32))
        each = functional.cross_entropy(logits, labels, reduction="none", label_smoothing=0.05)
        yield (each * weights).sum() / weights.sum() + 0.5 * _print_loss(batch, prints, used)


def _rarity(clips: list[Shard]) -> np.ndarray:
    """By class and register: more weight for the ends of a range, which are seldom played."""
    counts = np.ones((len(CLASSES), 128), np.float32)
    for clip in clips[::4]:
        registers = _register(clip.notes, clip.features[:, PITCH_FEATURE:] / STEPS_PER_UNIT)
        np.add.at(counts, (clip.notes["label"], registers), 1)
    rarity = np.minimum(np.sqrt(counts.max(axis=1, keepdims=True) / counts), MOST_RARITY)
    return rarity * counts.sum(axis=1, keepdims=True) / (rarity * counts).sum(axis=1, keepdims=True)


def _register(notes: np.ndarray, features: np.ndarray) -> np.ndarray:
    """Each note's pitch, in steps of three semitones."""
    return (_pitches(notes, features) // 3).astype(int)


def _pitches(notes: np.ndarray, features: np.ndarray) -> np.ndarray:
    return features[np.cumsum(notes["rows"]) - notes["rows"], PITCH_FEATURE] * 20 + 64


def _print_loss(batch: Batch, prints: Tensor, used: np.ndarray) -> Tensor:
    """A note's print should lie nearer to its player's other notes than to anyone else's."""
    notes = batch.notes
    used = used & (notes["label"] <= len(INSTRUMENTS)) & (notes["voice"] >= 0)
    same = batch.player[:, None] == batch.player
    alike = (notes["label"][:, None] == notes["label"]) & (
        notes["library"][:, None] == notes["library"]
    )
    compared = used[:, None] & used & (same | ~alike) & ~np.eye(len(notes), dtype=bool)
    together = torch.from_numpy(notes["clip"][:, None] == notes["clip"])
    logits = 10 * prints @ prints.T + 1.5 * (together & torch.from_numpy(~same))
    chances = logits.masked_fill(torch.from_numpy(~compared), -1e4).log_softmax(1)
    wanted = torch.from_numpy(same & compared)
    return -((chances * wanted).sum(1) / wanted.sum(1).clamp(min=1)).sum() / max(used.sum(), 1)


@torch.no_grad()
def score(network: TimbreNetwork, clips: list[Shard], libraries: list[bytes]) -> str:
    """Accuracy on these libraries' notes and phrases, as the mean over instruments."""
    stream, count = iter(clips), len(INSTRUMENTS)
    results: dict[str, list[tuple[int, bool]]] = {"notes": [], "phrases": []}
    for _ in range(sum(len(clip.features) for clip in clips) // BATCH_ROWS * 3 // 4):
        batch = Batch.of(stream)
        chances = batch.through(network)[0][:, :count].log_softmax(1).numpy()
        labels = batch.notes["label"]
        chosen = np.isin(batch.notes["library"], libraries) & (labels < count)
        results["notes"] += zip(labels[chosen], (chances.argmax(1) == labels)[chosen], strict=True)
        for player in np.unique(batch.player[chosen]):
            own = batch.player == player
            results["phrases"].append(
                (labels[own][0], chances[own].sum(0).argmax() == labels[own][0])
            )
    figures = []
    for name, pairs in results.items():
        labels, right = np.array(pairs).T
        means = [right[labels == label].mean() for label in np.unique(labels)]
        figures.append(f"{name} {np.mean(means):.3f}")
    return ", ".join(figures)
