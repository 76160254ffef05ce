"""Bass tab's three networks, which share their examples: onsets, pitch and strokes."""

from __future__ import annotations

import numpy as np
import scipy
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from musician_studio.engine.tablature.hearing import evidence, frames, networks
from training.loop import export, seeded, tensor, train
from training.maker import Note, Piece, Stem, players, solo
from training.networks.layers import Dilated, taps
from training.run import Example, Examples, Figures, Run, Source
from training.signals import between, one_of
from training.sounds import Bank

LINES, JUDGED_LINES, LINE_S = 1450, 100, 7.0
COMPANY = {"click": 0.08, "count-in": 0.03, "talk": 0.04, "household": 0.08, "band": 0.15}
CROP_FRAMES = 400
NO_PITCH = -1.0


def example(bank: Bank, random: Generator) -> Example:
    """Notes are judged at onsets as a detector might place them; a double stop by its lower."""
    slapped = one_of(random, (0, 1, random.uniform(0.3, 0.7)), (0.36, 0.56, 0.08))

    def bassist(piece: Piece) -> Stem:
        return players.bass(bank, piece, random, slapped=slapped)

    take = solo(bank, bassist, LINE_S, random, chances=COMPANY, beat_s=between(random, 0.35, 0.95))
    notes = list({note.onset: note for note in reversed(take.stems[0].notes)}.values())[::-1]
    signal = frames.Signal.of(take.mono(frames.RATE))
    onsets = np.array([note.onset + random.normal(0.001, 0.003) for note in notes])
    midi = np.array([note.midi if note.pitched else NO_PITCH for note in notes])
    plucked = [index for index, note in enumerate(notes) if note.stroke in networks.STROKES]
    if not plucked:
        return example(bank, random)
    curves, envelopes = evidence.pitch_evidence(signal, onsets)
    levels = evidence.stroke_evidence(signal, onsets[plucked])
    return {
        "frames": frames.frame_features(signal, 0, signal.frames)[None].astype(np.float16),
        "frame_labels": _frame_labels(notes, signal.frames)[None],
        "curves": curves.astype(np.float16),
        "envelopes": envelopes,
        "midi": midi,
        "strokes": evidence.stroke_features(levels, midi[plucked]),
        "stroke_labels": np.array([networks.STROKES.index(notes[i].stroke) for i in plucked]),
    }


def _frame_labels(notes: list[Note], count: int) -> np.ndarray:
    times, labels = np.arange(count) * frames.FRAME_S, np.zeros((count, 4), np.float16)
    for note in notes:
        column = {"hammer": networks.HAMMER, "slide": networks.SLIDE}.get(note.stroke, 0)
        bump = np.exp(-0.5 * ((times - note.onset) / (0.008, 0.011, 0.016)[column]) ** 2)
        labels[:, column] = np.maximum(labels[:, column], bump)
        labels[(times >= note.onset) & (times < note.end), networks.SOUNDING] = 1
    return labels


class Onsets(nn.Module):
    def __init__(self, inputs: int, width: int = 48) -> None:
        super().__init__()
        self.entry, self.head = nn.Linear(3 * inputs, width), nn.Linear(width, 4)
        self.blocks = Dilated(width, networks.DILATIONS)

    def forward(self, features: Tensor) -> Tensor:
        return self.head(self.blocks(self.entry(taps(features, 1)).relu()))


class Pitch(nn.Module):
    """Every candidate is judged by the same weights, so no pitch of any one bass is learnt."""

    def __init__(self, envelope: int, width: int = 48) -> None:
        super().__init__()
        self.taps = tensor(evidence.candidate_taps())
        self.heights = tensor((evidence.CANDIDATES[:, None] - 45) / 12)
        self.partials = nn.Linear(self.taps.shape[1], width)
        self.envelope, self.register = nn.Linear(envelope, width), nn.Linear(1, width)
        self.middle, self.head = nn.Linear(width, 24), nn.Linear(24, 1)

    def forward(self, curves: Tensor, envelopes: Tensor) -> Tensor:
        hidden = self.partials(curves.flatten(1)[:, self.taps]) + self.envelope(envelopes)[:, None]
        return self.head(self.middle((hidden + self.register(self.heights)).relu()).relu())[..., 0]


class Strokes(nn.Module):
    """With two linear models: one on the note itself, one on how it differs from its neighbours."""

    def __init__(self, inputs: int, width: int = 96) -> None:
        super().__init__()
        self.half_way = inputs // 2
        self.layers = nn.Sequential(
            nn.Linear(inputs, width), nn.ReLU(), nn.Dropout(0.15), nn.Linear(width, width // 2),
            nn.ReLU(), nn.Linear(width // 2, len(networks.STROKES)),
        )  # fmt: skip
        self.slapped, self.pulled = nn.Linear(self.half_way, 1), nn.Linear(self.half_way, 1)

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        own, relative = features[:, : self.half_way], features[:, self.half_way :]
        return self.layers(features), self.slapped(own)[:, 0], self.pulled(relative)[:, 0]


def fit(run: Run) -> None:
    examples = run.fitting.examples("lines", example, LINES)
    for fit_one in (_fit_strokes, _fit_onsets, _fit_pitch):
        seeded(run)
        fit_one(run, examples)


def _fit_onsets(run: Run, examples: Examples) -> None:
    features, labels = examples.joined("frames", "frame_labels")
    network, importance = Onsets(features.shape[2]), torch.tensor([4.0, 4.0, 3.0, 0.3])

    def loss(random: Generator) -> Tensor:
        start = random.integers(features.shape[1] - CROP_FRAMES)
        crop = random.integers(len(features), size=8), slice(start, start + CROP_FRAMES)
        logits, wanted = network(tensor(features[crop])), tensor(labels[crop])
        return functional.binary_cross_entropy_with_logits(logits, wanted, importance)

    train(run, "onsets", network, loss, steps=7000, rate=4e-3, decay=0.03)
    axes = {"features": {0: "lines", 1: "frames"}}
    export(run, "bass_onsets", network, {"features": features[:1]}, ["logits"], axes)


def _fit_pitch(run: Run, examples: Examples) -> None:
    curves, envelopes, midi = examples.joined("curves", "envelopes", "midi")
    network = Pitch(envelopes.shape[1])

    def loss(random: Generator) -> Tensor:
        chosen = random.integers(len(midi), size=32)
        scores, true = (
            network(tensor(curves[chosen]), tensor(envelopes[chosen])),
            midi[chosen, None],
        )
        near = np.maximum(1 - evidence.STEPS * np.abs(evidence.CANDIDATES - true), 0)
        wanted = tensor(np.hstack([near, true == NO_PITCH]))
        return functional.cross_entropy(functional.pad(scores, (0, 1)), wanted)

    train(run, "pitch", network, loss, steps=9000, rate=4e-3, decay=0.03)
    inputs = {"curves": curves[:3], "envelopes": envelopes[:3]}
    export(run, "bass_pitch", network, inputs, ["scores"], {name: {0: "notes"} for name in inputs})


def _fit_strokes(run: Run, examples: Examples) -> None:
    features, labels = examples.joined("strokes", "stroke_labels")
    network, misfit = Strokes(features.shape[1]), functional.binary_cross_entropy_with_logits

    def loss(random: Generator) -> Tensor:
        chosen = random.integers(len(labels), size=192)
        seen, wanted = tensor(features[chosen]), tensor(labels[chosen])
        logits, slapped, pulled = network(seen + 0.08 * torch.randn_like(seen))
        is_slapped = (wanted > 0).float()
        ridge = network.slapped.weight.square().sum() + network.pulled.weight.square().sum()
        linear = misfit(slapped, is_slapped) + 1.6 * misfit(
            pulled, (wanted == 2).float(), is_slapped
        )
        return functional.cross_entropy(logits, wanted) + linear + 0.003 * ridge

    train(run, "strokes", network, loss, steps=4500, rate=5e-3, decay=0.03, muon=False)
    outputs, axes = ["logits", "slapped", "pulled"], {"features": {0: "notes"}}
    export(run, "bass_strokes", network, {"features": features[:3]}, outputs, axes)


def figures(source: Source) -> Figures:
    onsets, pitches = [], []
    strokes: list[tuple[float, float, int]] = []
    for line in source.examples("lines", example, JUDGED_LINES):
        chances = networks.frame_chances(line["frames"][0])[:, : networks.SOUNDING].sum(axis=1)
        wanted = line["frame_labels"][0, :, : networks.SOUNDING].sum(axis=1)
        onsets.append(_onset_counts(chances, wanted))
        scores = np.pad(networks.pitch_scores(line["curves"], line["envelopes"]), ((0, 0), (0, 1)))
        heard = np.append(evidence.CANDIDATES, NO_PITCH)[scores.argmax(axis=1)]
        pitches += list(np.abs(heard - line["midi"]) < 0.5)
        strokes += zip(*networks.stroke_odds(line["strokes"]), line["stroke_labels"])
    (matched, counted), (slapped, pulled, labels) = np.sum(onsets, axis=0), np.array(strokes).T
    told_apart = ((pulled > 0) == (labels == 2))[labels > 0]
    return {
        "onsets within 30 ms, F": 2 * matched / counted,
        "pitch right": float(np.mean(pitches)),
        "slapped or plain right, by note": float(np.mean((slapped > 0) == (labels > 0))),
        "thumb or pull right": told_apart.sum() / max(len(told_apart), 1),
    }


def _onset_counts(chances: np.ndarray, wanted: np.ndarray) -> tuple[int, int]:
    """The peaks that match, and the peaks of both curves."""
    reach = round(0.03 / frames.FRAME_S)
    found, true = (
        scipy.signal.find_peaks(curve.astype(float), height=0.3, distance=2 * reach + 1)[0]
        for curve in (chances, wanted)
    )
    return int((np.abs(found[:, None] - true) <= reach).sum()), len(found) + len(true)
