"""The network that says when a note of known pitch begins."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from torch import Tensor, nn

from musician_studio.engine import models
from musician_studio.engine.alignment import onset_model
from musician_studio.engine.alignment.onset_model import OFFSETS_S, STEP_S, Change
from training.loop import export, half_precision, seeded, tensor, train
from training.maker import Note, Piece, Stem, players, solo
from training.networks.layers import Dilated
from training.run import Example, Figures, Run, Source
from training.signals import between, one_of
from training.sounds import Bank

PHRASES, JUDGED_PHRASES, PHRASE_S, CHANGES_A_PHRASE = 6000, 150, 6.0, 14
SHARES = {
    "violin": 6, "voice": 6, "flute": 4, "cello": 3, "guitar": 3, "piano": 3, "viola": 2,
    "clarinet": 2, "saxophone": 2, "bassoon": 2, "oboe": 2, "tuba": 0.5, "contrabass": 0.7,
}  # fmt: skip
WIDTH, DILATIONS, BATCH = 48, (1, 2, 4, 8, 16, 1), 128
LABEL_BLUR_S = 0.004
TOGETHER_S = 0.06  # notes that begin within this are one chord


def example(bank: Bank, random: Generator) -> Example:
    """Features around true onsets, badly guessed; and inside notes, where there may be none."""
    name = one_of(random, bank.instruments, [SHARES.get(each, 1) for each in bank.instruments])

    def player(piece: Piece) -> Stem:
        if name in players.CHORDAL and random.random() < 0.4:
            return players.chords(bank, name, piece, random)
        return players.line(bank, name, piece, random, free=random.random() < 0.6)

    take = solo(bank, player, PHRASE_S, random, beat_s=between(random, 0.3, 0.8))
    sound, chords = take.mono(onset_model.RATE), _chords(take.stems[0].notes)
    features, labels = [], []
    for index in random.permutation(len(chords))[:CHANGES_A_PHRASE]:
        (onset, new), old = chords[index], chords[max(index - 1, 0)][1]
        time = onset + random.uniform(-0.13, 0.13)
        if random.random() < 0.2:
            end = chords[index + 1][0] if index + 1 < len(chords) else PHRASE_S
            time, old = random.uniform(onset, end), new
        if random.random() < 0.3:
            new, old = new[-1:], old[-1:]
        alike = [at for at, pitches in chords if np.abs(pitches[:, None] - new).min() < 0.6]
        detuned = random.normal(0, 0.1)
        change = Change(time, list(new + detuned), list(old + detuned))
        features.append(onset_model.features(sound, change))
        distance = np.subtract.outer(time + OFFSETS_S, alike) / LABEL_BLUR_S
        bumps = np.exp(-0.5 * distance**2) * STEP_S / (LABEL_BLUR_S * np.sqrt(2 * np.pi))
        labels.append(bumps.sum(axis=1))
    return {"features": np.array(features, np.float16), "labels": np.array(labels, np.float32)}


def _chords(notes: tuple[Note, ...]) -> list[tuple[float, np.ndarray]]:
    """When each begins, and its pitches from the lowest up."""
    groups: list[list[Note]] = []
    for note in notes:
        if not groups or note.onset > groups[-1][0].onset + TOGETHER_S:
            groups.append([])
        groups[-1].append(note)
    return [(group[0].onset, np.sort([note.midi for note in group])) for group in groups]


class Network(nn.Module):
    def __init__(self, channels: int) -> None:
        super().__init__()
        self.entry, self.head = nn.Linear(channels, WIDTH), nn.Linear(WIDTH, 1)
        self.blocks = Dilated(WIDTH, DILATIONS)
        nn.init.constant_(self.head.bias, -4.5)

    def forward(self, features: Tensor) -> Tensor:
        return self.head(self.blocks(self.entry(features).relu()))[..., 0]


def fit(run: Run) -> None:
    features, labels = run.fitting.examples("phrases", example, PHRASES).joined(
        "features", "labels"
    )
    seeded(run)
    network = Network(features.shape[2])

    def loss(random: Generator) -> Tensor:
        """Onsets as a Poisson process, which makes the output a calibrated chance."""
        chosen = random.integers(len(features), size=BATCH)
        with half_precision():
            log_chances = network(tensor(features[chosen])).float()
        return (log_chances.exp() - tensor(labels[chosen]) * log_chances).sum(dim=1).mean()

    train(run, "onsets", network, loss, steps=4800, rate=4e-3, decay=0.05)
    axes = {"features": {0: "changes"}}
    export(run, "onsets", network, {"features": features[:2]}, ["log_chances"], axes)


def figures(source: Source) -> Figures:
    """Where there is one onset to find, how far from it the likeliest step lies."""
    features, labels = source.examples("phrases", example, JUDGED_PHRASES).joined(
        "features", "labels"
    )
    single = np.abs(labels.sum(axis=1) - 1) < 0.05
    (log_chances,) = models.run("onsets", features=features[single])
    errors_ms = np.abs(log_chances.argmax(axis=1) - labels[single].argmax(axis=1)) * 1000 * STEP_S
    return {f"onsets within {ms} ms": float(np.mean(errors_ms <= ms)) for ms in (10, 25, 50)}
