"""Fit the onset network: python -m training.fit_onsets RECORDINGS WORK_FOLDER

The examples and a checkpoint are kept in WORK_FOLDER, so a stopped run carries on.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import nn

from musician_studio.engine.alignment import onset_model
from musician_studio.engine.alignment.onset_model import DILATIONS, OFFSETS_S, STEP_S, Change
from musician_studio.engine.files import RESOURCES
from training.onset_phrases import PHRASE_S, load_banks, phrase

SEED = 1
EXAMPLES, HELD_OUT = 80_000, 2_000
WIDTH, BATCH, EPOCHS = 48, 128, 8
LABEL_BLUR_S = 0.004


def make_examples(recordings: Path) -> tuple[np.ndarray, np.ndarray]:
    """Features around true onsets, badly guessed; and inside notes, where there may be none."""
    rng = np.random.default_rng(SEED)
    banks = load_banks(recordings)
    inputs, labels = [], []
    while len(inputs) < EXAMPLES:
        sound, notes = phrase(banks, rng)
        for i in rng.permutation(len(notes))[:14]:
            note, old = notes[i], notes[max(i - 1, 0)].pitches
            time, new = note.onset + rng.uniform(-0.13, 0.13), note.pitches
            if rng.random() < 0.2:
                end = notes[i + 1].onset if i + 1 < len(notes) else PHRASE_S - 0.2
                time, old = rng.uniform(note.onset, end), new
            if rng.random() < 0.3:
                new, old = new[:1], old[:1]
            alike = [
                n.onset for n in notes if np.abs(np.subtract.outer(n.pitches, new)).min() < 0.6
            ]
            detune = rng.normal(0, 0.1)
            change = Change(time, np.add(new, detune), np.add(old, detune))
            inputs.append(onset_model.features(sound, change).astype(np.float16))
            distance = np.subtract.outer(time + OFFSETS_S, alike) / LABEL_BLUR_S
            bumps = np.exp(-0.5 * distance**2) * STEP_S / (LABEL_BLUR_S * np.sqrt(2 * np.pi))
            labels.append(bumps.sum(axis=1).astype(np.float32))
    return np.stack(inputs), np.stack(labels)


class Network(nn.Module):
    """The twin of `onset_model._network`."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        layers = {f"layer{i}": nn.Linear(3 * WIDTH, WIDTH) for i in range(len(DILATIONS))}
        ends = {"in": nn.Linear(channels, WIDTH), "out": nn.Linear(WIDTH, 1)}
        nn.init.constant_(ends["out"].bias, -4.5)
        self.layers = nn.ModuleDict(layers | ends)

    def forward(self, channels: torch.Tensor) -> torch.Tensor:
        state = self.layers["in"](channels).relu()
        for i, reach in enumerate(DILATIONS):
            padded = nn.functional.pad(state, (0, 0, reach, reach))
            taps = torch.cat([padded[:, : -2 * reach], state, padded[:, 2 * reach :]], dim=2)
            state = state + self.layers[f"layer{i}"](taps).relu()
        with torch.autocast("cpu", enabled=False):
            return self.layers["out"](state.float())[..., 0]

    def export(self, path: Path) -> None:
        arrays = {}
        for name, layer in self.layers.items():
            arrays[name] = layer.weight.detach().numpy().T.astype(np.float16)
            arrays[f"{name}_bias"] = layer.bias.detach().numpy()
        np.savez(path, **arrays)


def loss_of(network: Network, inputs: torch.Tensor, labels: torch.Tensor) -> torch.Tensor:
    """Onsets as a Poisson process, which makes the output a calibrated chance."""
    with torch.autocast("cpu", torch.bfloat16):
        log_chance = network(inputs.bfloat16())
    return (log_chance.exp() - labels * log_chance).sum(dim=1).mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("work", type=Path)
    args = parser.parse_args()
    args.work.mkdir(parents=True, exist_ok=True)
    examples, checkpoint = args.work / "examples.npz", args.work / "checkpoint.pt"
    if not examples.exists():
        np.savez(examples, *make_examples(args.recordings))
    inputs, labels = (torch.from_numpy(array) for array in np.load(examples).values())

    torch.manual_seed(SEED)
    network = Network(inputs.shape[2])
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    batches = (len(inputs) - HELD_OUT) // BATCH
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 4e-3, total_steps=EPOCHS * batches, pct_start=0.1
    )
    stateful = (network, optimiser, schedule)
    if checkpoint.exists():
        for part, state in zip(stateful, torch.load(checkpoint)):
            part.load_state_dict(state)
    for epoch in range(schedule.last_epoch // batches, EPOCHS):
        order = HELD_OUT + np.random.default_rng([SEED, epoch]).permutation(batches * BATCH)
        for batch in torch.from_numpy(order).split(BATCH):
            optimiser.zero_grad()
            loss_of(network, inputs[batch], labels[batch]).backward()
            nn.utils.clip_grad_norm_(network.parameters(), 2.0)
            optimiser.step()
            schedule.step()
        with torch.no_grad():
            held_out = float(loss_of(network, inputs[:HELD_OUT], labels[:HELD_OUT]))
        print(f"epoch {epoch + 1}: held-out loss {held_out:.3f}", flush=True)
        torch.save([part.state_dict() for part in stateful], checkpoint)
    network.export(RESOURCES / "onsets.npz")


if __name__ == "__main__":
    main()
