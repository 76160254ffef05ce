"""The listener's timbre networks. The notes come from the pitch network, so fit that first."""

from __future__ import annotations

import copy
from dataclasses import replace
from itertools import count

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from musician_studio.engine import models
from musician_studio.engine.listener import KEYED
from musician_studio.engine.listener.networks import PADDING_PAIRS
from training.loop import export, half_precision, restore, seeded, tensor, train
from training.networks.timbre import Committee, TimbreNetwork
from training.recipes.listener_timbre.batches import (
    BATCH_NOTES,
    SHOWN,
    Batch,
    inputs_of,
    rarities,
    registers_of,
    thinned,
)
from training.recipes.listener_timbre.examples import STEPS_PER_UNIT, clips_of
from training.run import Figures, Run, Source
from training.signals import one_of

CLIPS, JUDGED_CLIPS = 23_000, 400
EARLY_STEPS, LATE_STEPS, REFIT_STEPS = 8000, 13_000, 9000
RECOLOURING = 1.6
KEPT = 0.45  # of the weights before a refit: between two fits, strangers are named best


def fit(run: Run) -> None:
    clips = clips_of(run.fitting, CLIPS)
    rarity = rarities(clips)
    seeded(run)
    network = TimbreNetwork()

    def loss(random: Generator) -> Tensor:
        batch = Batch.of(thinned(one_of(random, clips), random) for _ in count())
        batch.recolour(random, RECOLOURING)
        notes = batch.notes
        with half_precision():
            logits, prints = network(
                *map(tensor, inputs_of(notes, batch.features, BATCH_NOTES).values())
            )
        weights = rarity[notes["label"], registers_of(notes, batch.features)] * notes["rows"] ** 0.5
        shown = logits[: len(notes)] + tensor(np.log(SHOWN))  # so that thinning shifts no chance
        each = functional.cross_entropy(
            shown, tensor(notes["label"]), reduction="none", label_smoothing=0.05
        )
        return each @ tensor(weights / weights.sum()) + 0.5 * _print_loss(
            batch, prints[: len(notes)]
        )

    if run.start:  # the first stays, and with it the prints
        committee = Committee(TimbreNetwork(), network, 0.7)
        restore(run.start, [committee])
        anew, before = replace(run, start=None), copy.deepcopy(network)
        train(anew, "refit", network, loss, steps=REFIT_STEPS, rate=1.5e-3, decay=0.1)
        for weights, earlier_weights in zip(network.parameters(), before.parameters()):
            weights.data.lerp_(earlier_weights.data, KEPT)
    else:  # long training learns the ends of each range, but also the libraries' own players
        train(run, "early", network, loss, steps=EARLY_STEPS, rate=3e-3, decay=0.2)
        earlier = copy.deepcopy(network)
        train(run, "late", network, loss, steps=LATE_STEPS, rate=2e-3, decay=0.2)
        committee = Committee(network, earlier, 1 / 3)
    inputs = inputs_of(clips[0]["notes"], clips[0]["features"] / STEPS_PER_UNIT)
    axes = {"pairs": {0: "pairs"}, "owner": {0: "pairs"}, "pooling": {0: "notes", 1: "pairs"}}
    export(run, "listener_timbre", committee, inputs, ["logits", "prints"], axes)


def _print_loss(batch: Batch, prints: Tensor) -> Tensor:
    """A note's print should lie nearer to its player's other notes than to anyone else's."""
    notes = batch.notes
    used = (notes["label"] <= len(KEYED)) & (notes["voice"] >= 0)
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


def figures(source: Source) -> Figures:
    """Means over instruments, in mixtures of up to five players."""
    results: dict[str, list[tuple[int, bool]]] = {"notes named": [], "players named": []}
    for clip in clips_of(source, JUDGED_CLIPS):
        notes, features = clip["notes"], np.pad(clip["features"], ((0, 2 * PADDING_PAIRS), (0, 0)))
        logits, _ = models.run("listener_timbre", **inputs_of(notes, features / STEPS_PER_UNIT))
        scores, labels = logits[:, : len(KEYED)], notes["label"]
        known = labels < len(KEYED)
        results["notes named"] += zip(labels[known], (scores.argmax(axis=1) == labels)[known])
        for voice in np.unique(notes["voice"][known]):
            own = notes["voice"] == voice
            named = scores[own].sum(axis=0).argmax()
            results["players named"].append((labels[own][0], named == labels[own][0]))
    means = {}
    for name, pairs in results.items():
        labels, right = np.array(pairs).T
        means[name] = float(np.mean([right[labels == each].mean() for each in np.unique(labels)]))
    return means
