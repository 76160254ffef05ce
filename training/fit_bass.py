"""Fit the tablature networks: python -m training.fit_bass RECORDINGS SCRATCH [NETWORK ...]

SCRATCH keeps the examples between runs. The weights go to musician_studio/resources.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from musician_studio.engine.files import RESOURCES
from musician_studio.engine.tablature.hearing import evidence, frames, networks
from training.bass_lines import Event, compose, perform, record
from training.bass_voices import basses

SEED = 7
LINES = 1450
LINE_S = 7.0
NO_PITCH = -1.0
Examples = dict[str, Tensor]


def frame_labels(events: list[Event], count: int) -> np.ndarray:
    times = np.arange(count) * frames.FRAME_S
    labels = np.zeros((count, 4), np.float32)
    for event in events:
        column = {"hammer": networks.HAMMER, "slide": networks.SLIDE}.get(event.stroke, 0)
        width_s = (0.008, 0.011, 0.016)[column]
        bump = np.exp(-0.5 * ((times - event.onset) / width_s) ** 2)
        labels[:, column] = np.maximum(labels[:, column], bump)
        labels[(times >= event.onset) & (times < event.end), networks.SOUNDING] = 1
    return labels


def make_examples(recordings: Path) -> Iterator[dict[str, NDArray]]:
    """Each line's inputs and labels. Notes are judged at onsets as a detector might place them."""
    random = np.random.default_rng(SEED)
    for bass, slapped in islice(basses(recordings, random), LINES):
        events = compose(LINE_S, slapped, random)
        signal = frames.Signal.of(record(perform(events, bass, LINE_S, random), random))
        onsets = np.array([event.onset + random.normal(0.001, 0.003) for event in events])
        midi = np.array([NO_PITCH if event.stroke == "ghost" else event.midi for event in events])
        plucked = [i for i, event in enumerate(events) if event.stroke in networks.STROKES]
        if not plucked:
            continue
        curves, envelopes = evidence.pitch_evidence(signal, onsets)
        levels = evidence.stroke_evidence(signal, onsets[plucked])
        yield {
            "frames": frames.frame_features(signal, 0, signal.frames)[None].astype(np.float16),
            "frame_labels": frame_labels(events, signal.frames)[None].astype(np.float16),
            "curves": curves.astype(np.float16),
            "envelopes": envelopes,
            "midi": midi,
            "strokes": evidence.stroke_features(levels, midi[plucked]),
            "labels": np.array([networks.STROKES.index(events[i].stroke) for i in plucked]),
        }


class Onsets(nn.Module):
    def __init__(self, inputs: int, width: int = 48) -> None:
        super().__init__()
        self.entry = nn.Linear(3 * inputs, width)
        self.blocks = nn.ModuleList(nn.Linear(3 * width, width) for _ in networks.DILATIONS)
        self.exit = nn.Linear(width, 4)

    def forward(self, features: Tensor) -> Tensor:
        hidden = self.entry(self.taps(features, 1)).relu()
        for block, dilation in zip(self.blocks, networks.DILATIONS):
            hidden = hidden + block(self.taps(hidden, dilation)).relu()
        return self.exit(hidden)

    @staticmethod
    def taps(inputs: Tensor, dilation: int) -> Tensor:
        padded = functional.pad(inputs, (0, 0, dilation, dilation))
        return torch.cat([padded[:, : -2 * dilation], inputs, padded[:, 2 * dilation :]], dim=2)


class Pitch(nn.Module):
    """Every candidate is judged by the same weights, so no pitch of any one bass is learnt."""

    def __init__(self, envelope: int, width: int = 48) -> None:
        super().__init__()
        self.taps = torch.from_numpy(evidence.candidate_taps())
        self.partials = nn.Linear(self.taps.shape[1], width)
        self.envelope = nn.Linear(envelope, width)
        self.register = nn.Linear(1, width)
        self.middle = nn.Linear(width, 24)
        self.exit = nn.Linear(24, 1)

    def forward(self, curves: Tensor, envelopes: Tensor) -> Tensor:
        hidden = self.partials(curves.flatten(1)[:, self.taps]) + self.envelope(envelopes)[:, None]
        hidden = hidden + self.register(torch.from_numpy(networks.register()))
        return self.exit(self.middle(hidden.relu()).relu())[..., 0]


class Strokes(nn.Module):
    def __init__(self, inputs: int, width: int = 96) -> None:
        super().__init__()
        self.entry, self.middle = nn.Linear(inputs, width), nn.Linear(width, width // 2)
        self.exit = nn.Linear(width // 2, len(networks.STROKES))
        self.slapped, self.pulled = nn.Linear(inputs // 2, 1), nn.Linear(inputs // 2, 1)

    def forward(self, features: Tensor) -> Tensor:
        hidden = functional.dropout(self.entry(features).relu(), 0.15)
        return self.exit(self.middle(hidden).relu())


def fit(
    name: str, model: nn.Module, loss_of: Callable[[Tensor], Tensor], count: int, batch: int,
    epochs: int,
) -> None:  # fmt: skip
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=0.03)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 5e-3, total_steps=epochs * -(-count // batch), pct_start=0.1
    )
    for epoch in range(epochs):
        losses = []
        for chosen in torch.randperm(count).split(batch):
            loss = loss_of(chosen)
            optimiser.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(model.parameters(), 1.0)
            optimiser.step()
            schedule.step()
            losses.append(loss.item())
        print(f"{name} {epoch + 1}/{epochs}: {np.mean(losses):.4f}", flush=True)
    weights = {key: value.numpy().astype(np.float16) for key, value in model.state_dict().items()}
    np.savez_compressed(RESOURCES / f"bass_{name}.npz", **weights)


def fit_onsets(examples: Examples) -> None:
    third = examples["frames"].shape[1] // 3
    features, labels = (
        examples[name][:, : 3 * third].reshape(-1, third, examples[name].shape[2])
        for name in ("frames", "frame_labels")
    )
    model = Onsets(features.shape[2])
    importance = torch.tensor([4.0, 4.0, 3.0, 0.3])

    def loss_of(chosen: Tensor) -> Tensor:
        scores, wanted = model(features[chosen].float()), labels[chosen].float()
        return functional.binary_cross_entropy_with_logits(scores, wanted, importance)

    fit("onsets", model, loss_of, len(features), batch=8, epochs=14)


def fit_pitch(examples: Examples) -> None:
    model = Pitch(examples["envelopes"].shape[1])
    candidates = torch.from_numpy(evidence.CANDIDATES)

    def loss_of(chosen: Tensor) -> Tensor:
        scores = model(examples["curves"][chosen].float(), examples["envelopes"][chosen])
        midi = examples["midi"][chosen, None]
        wanted = (1 - evidence.STEPS * (candidates - midi).abs()).clamp(min=0)
        wanted = torch.cat([wanted, midi == NO_PITCH], dim=1).float()
        return functional.cross_entropy(functional.pad(scores, (0, 1)), wanted)

    fit("pitch", model, loss_of, len(examples["midi"]), batch=32, epochs=8)


def ridge_loss(layer: nn.Linear, inputs: Tensor, wanted: Tensor) -> Tensor:
    misfit = functional.binary_cross_entropy_with_logits(layer(inputs)[:, 0], wanted.float())
    return misfit + 0.003 * layer.weight.square().sum()


def fit_strokes(examples: Examples) -> None:
    model = Strokes(examples["strokes"].shape[1])

    def loss_of(chosen: Tensor) -> Tensor:
        features, labels = examples["strokes"][chosen], examples["labels"][chosen]
        own, relative = features.chunk(2, dim=1)
        scores = model(features + 0.08 * torch.randn_like(features))
        return (
            functional.cross_entropy(scores, labels)
            + ridge_loss(model.slapped, own, labels > 0)
            + ridge_loss(model.pulled, relative[labels > 0], labels[labels > 0] == 2)
        )

    fit("strokes", model, loss_of, len(examples["strokes"]), batch=192, epochs=30)


def main() -> None:
    fitters = {"strokes": fit_strokes, "onsets": fit_onsets, "pitch": fit_pitch}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("networks", nargs="*", default=list(fitters))
    args = parser.parse_args()
    stored = args.scratch / "bass_examples.npz"
    if not stored.exists():
        args.scratch.mkdir(parents=True, exist_ok=True)
        made = list(make_examples(args.recordings))
        np.savez(stored, **{key: np.concatenate([line[key] for line in made]) for key in made[0]})
    examples = {key: torch.from_numpy(array) for key, array in np.load(stored).items()}
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    for name in args.networks:
        torch.manual_seed(SEED)
        fitters[name](examples)


if __name__ == "__main__":
    main()
