"""Train the amplitude network: python -m training.separation.amplitudes RECORDINGS WORK_FOLDER

Seeded. Examples and checkpoints are kept in the work folder, so it goes on where it stopped.
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from musician_studio.engine.files import atomic
from musician_studio.engine.listener import INSTRUMENTS
from musician_studio.engine.listener.spectra import RATE
from musician_studio.engine.separation.splitting import measurements, network
from musician_studio.engine.separation.splitting.grid import Grid
from musician_studio.engine.separation.splitting.split import first_split
from musician_studio.engine.separation.splitting.tracks import places_of, read
from training.listener.bank import Sound, load_bank
from training.listener.loop import train
from training.separation.ensembles import SAMPLES, invent

STATE, SEEN, HIDDEN = 28, 66, 48
EXAMPLES, STEPS = 850, 5200
MIXED_EXAMPLES = 600  # the rest are duets in unison
GOOD_ENOUGH = 0.005  # of a part's power: smaller errors than this are not worth the weights
SOFT_WEIGHT, NOISE_WEIGHT = 0.4, 0.1


class Amplitudes(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        shapes = {"entry": (measurements.FEATURES, STATE), "head": (STATE, 2)}
        for step in range(network.ROUNDS):
            shapes |= {f"in{step}": (SEEN, HIDDEN), f"out{step}": (HIDDEN, STATE)}
        self.weights = nn.ParameterDict()
        for name, (inputs, outputs) in shapes.items():
            size = 1.0 if name.startswith(("entry", "in")) else 0.05
            self.weights[name] = torch.randn(outputs, inputs) * size / inputs**0.5
            self.weights[f"{name}_bias"] = torch.zeros(outputs)
        self.weights["instrument"] = torch.zeros(
            len(INSTRUMENTS) + 1, measurements.HARMONICS, STATE
        )

    def loss(self, example: dict[str, np.ndarray]) -> Tensor:
        described = measurements.Measurements(
            **{each.name: example[each.name] for each in fields(measurements.Measurements)}
        )
        pools = [lambda x, pool=pool: _Pooled.apply(x, pool) for pool in network.pools(described)]
        given = {name: torch.from_numpy(values) for name, values in example.items()}
        inputs = given["features"].float(), given["instrument"], given["heard"], given["start"]
        level, noise = network.forward(torch, self.weights, pools, *inputs)
        parts = nn.functional.one_hot(given["part"]).float()

        def error(found: Tensor, true: Tensor, exponent: float) -> Tensor:
            found, true = (found * exponent).exp(), (true / given["unit"] + 1e-5) ** exponent
            wrong, whole = ((x.square().sum(1) @ parts) for x in (found - true, true))
            return (wrong / whole + GOOD_ENOUGH).log().mean()

        return (
            error(level, given["own"], 1)
            + SOFT_WEIGHT * error(level, given["own"], 0.4)
            + NOISE_WEIGHT * error(noise, given["own_noise"], 0.3)
        )


class _Pooled(torch.autograd.Function):
    """A pool is a symmetric matrix, and so its own gradient."""

    @staticmethod
    def forward(context: Any, values: Tensor, pool: network.Pool) -> Tensor:
        context.pool = pool
        return torch.from_numpy(pool(values.detach().numpy()))

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None]:
        return torch.from_numpy(context.pool(gradient.numpy())), None


def make_example(libraries: dict[str, list[list[Sound]]], seed: int) -> dict[str, np.ndarray]:
    ensemble = invent(libraries, np.random.default_rng(seed), in_unison=seed >= MIXED_EXAMPLES)
    grid = Grid.at(RATE)
    frames = range(SAMPLES // grid.hop)
    spectrum = grid.analyse(ensemble.mix[:, None], frames)
    guess, described = first_split(spectrum, grid, ensemble.notes, ensemble.kinds)
    stems = np.abs(grid.analyse(ensemble.stems.T, frames)).reshape(-1, spectrum.shape[-1])
    line = guess.rows.frame * len(ensemble.stems) + guess.part
    places = places_of(guess.fundamental, measurements.HARMONICS)
    under = [read(stems, line, places - s * guess.fundamental[:, None]) for s in (0.35, 0.5, 0.65)]
    return vars(described) | {
        "features": described.features.astype(np.float16),
        "part": guess.part,
        "own": measurements.amplitudes(stems, line, places),
        "own_noise": np.median(under, axis=0),
    }


def examples(recordings: Path, work: Path, count: int) -> list[Path]:
    paths = [work / f"ensemble{seed}.npz" for seed in range(count)]
    missing = [seed for seed, path in enumerate(paths) if not path.exists()]
    players = defaultdict(list)
    for sound in load_bank(recordings, work / "bank.npz") if missing else ():
        if sound.instrument in INSTRUMENTS and not sound.library.startswith("freepats"):
            players[sound.instrument, sound.library].append(sound)
    libraries = defaultdict(list)
    for (instrument, _), sounds in sorted(players.items()):
        if np.ptp([sound.midi for sound in sounds]) >= 12:
            libraries[instrument].append(sounds)
    for seed in missing:
        with atomic(paths[seed]) as scratch:
            np.savez(scratch, **make_example(libraries, seed))
    return paths


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--examples", type=int, default=EXAMPLES)
    parser.add_argument("--steps", type=int, default=STEPS)
    args = parser.parse_args()
    args.work.mkdir(parents=True, exist_ok=True)
    paths = examples(args.recordings, args.work, args.examples)
    torch.manual_seed(0)
    model = Amplitudes()

    def losses(random: np.random.Generator) -> Iterator[Tensor]:
        while True:
            for index in random.permutation(len(paths)):
                with np.load(paths[index]) as example:
                    yield model.loss(dict(example))

    def export() -> str:
        with atomic(network.WEIGHTS) as scratch:
            np.savez(scratch, **{name: w.detach().numpy() for name, w in model.weights.items()})
        return "exported"

    checkpoint = args.work / "amplitudes.pt"
    train(model, losses, args.steps, checkpoint, seed=0, rate=4e-3, decay=0.02, report=export)
    export()


if __name__ == "__main__":
    main()
