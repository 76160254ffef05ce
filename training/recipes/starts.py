"""The network that says when any note begins, and whether it is sung. It needs `keys` first."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from musician_studio.engine import models
from musician_studio.engine.alignment import keys, starts
from musician_studio.engine.alignment.keys import HOP_S
from musician_studio.engine.files import atomic, make_folder
from training.loop import export, seeded, tensor, train
from training.recipes import keys as key_recipe
from training.recipes.keys import STORED_STEPS, Convolutions, bumps
from training.run import Example, Examples, Figures, Run, Source

TAKES = 2000
WIDTH, DILATIONS, BATCH, CROP_FRAMES = 48, (1, 2, 4, 8, 16, 1), 40, 160
TOGETHER_S = 0.05  # notes that begin within this are one start
SUNG_WEIGHT = 0.05


def _examples(source: Source, count: int) -> list[Example]:
    """The key network is too small to remember its takes, so they serve again."""
    shared = replace(source, run=replace(source.run, recipe="keys"))
    takes = shared.examples("takes", key_recipe.example, count)
    folder = source.run.folder / f"{source.name}-{models.fingerprint('keys')}"
    make_folder(folder)
    paths = [folder / path.name for path in takes.paths]
    for index, path in enumerate(paths):
        if not path.exists():
            with atomic(path) as scratch:
                np.savez(scratch, allow_pickle=False, **_example(takes[index]))
    return list(Examples(paths))


def _example(take: Example) -> Example:
    levels, notes = take["levels"] * np.float32(1 / STORED_STEPS), take["notes"]
    frames, onsets = np.arange(levels.shape[1]), np.sort(notes[:, 0])
    chords = np.split(onsets, 1 + np.flatnonzero(np.diff(onsets) > TOGETHER_S))
    times = np.array([np.median(chord) for chord in chords if len(chord)])
    sounding = (frames * HOP_S >= notes[:, :1]) & (frames * HOP_S < notes[:, 1:2])
    wanted = [bumps(times[:, None], frames).sum(axis=0), sounding[notes[:, 3] > 0].any(axis=0)]
    return {
        "features": starts.features(levels, *keys.key_chances(levels)).astype(np.float16),
        "labels": np.array(wanted, np.float16).clip(0, 1),
        "times": times,
    }


def fit(run: Run) -> None:
    takes = _examples(run.fitting, TAKES)
    seeded(run)
    network = Convolutions(len(takes[0]["features"]), WIDTH, DILATIONS, [-3.0, -1.5])

    def loss(random: Generator) -> Tensor:
        chosen = [takes[index] for index in random.integers(len(takes), size=BATCH)]
        firsts = random.integers(chosen[0]["labels"].shape[1] - CROP_FRAMES, size=BATCH)
        features, wanted = (
            tensor(np.array([t[name][:, i : i + CROP_FRAMES] for t, i in zip(chosen, firsts)]))
            for name in ("features", "labels")
        )
        logits = network(features + tensor(random.normal(0, 0.05, (*features.shape[:2], 1))))
        losses = functional.binary_cross_entropy_with_logits(logits, wanted, reduction="none")
        start, sung = losses[..., 8:-8].mean(dim=(0, 2))
        return start + SUNG_WEIGHT * sung

    train(run, "starts", network, loss, steps=2500, rate=4e-3, decay=0.1)
    sample = {"features": takes[0]["features"][None]}
    export(run, "starts", network, sample, ["logits"], {"features": {2: "frames"}})


def figures(source: Source) -> Figures:
    counts, told = np.zeros(3), []
    for take in _examples(source, key_recipe.JUDGED_TAKES):
        start, sung = scipy.special.expit(
            models.run("starts", features=take["features"][None])[0][0]
        )
        mass = np.convolve(start, np.ones(5), "same")
        found = np.flatnonzero((start == scipy.ndimage.maximum_filter1d(start, 7)) & (mass > 0.4))
        near = np.abs(found * HOP_S - take["times"][:, None]) < 0.05
        counts += near.any(axis=1).sum(), len(near), len(found)
        told.append((sung.mean() > 0.3) == (take["labels"][1].mean() > 0.3))
    return {
        "F-measure of starts within 50 ms": 2 * counts[0] / max(counts[1] + counts[2], 1),
        "takes rightly called sung or played": float(np.mean(told)),
    }
