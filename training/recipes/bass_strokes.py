"""The network that tells slapped from plain, and thumb from pull."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from musician_studio.engine.tablature.hearing import attacks, frames, networks
from musician_studio.engine.tablature.hearing.strokes import are_pulled, judge_style
from training.loop import export, seeded, tensor, train
from training.networks.bass import Strokes
from training.recipes.bass import LEFT_OUT
from training.recipes.bass.examples import rows_of
from training.recipes.bass.takes import bass_take
from training.run import Example, Figures, Run, Source
from training.signals import one_of
from training.sounds import Bank

__all__ = ["LEFT_OUT", "figures", "fit"]

RIFFS, JUDGED_RIFFS, RIFF_S = 4000, 300, 3.6
BAND_SHARE = 0.4
STEPS, LINES_A_STEP = 3500, 16
BLUR, SHIFT = 0.08, 0.1  # noise on each note's features, and on a whole line's


def example(bank: Bank, random: Generator) -> Example:
    """The features and strokes of a riff's plucked notes, at onsets that are a little off."""
    band = random.random() < BAND_SHARE
    slapped = one_of(random, (0, 1, random.uniform(0.3, 0.7)), (0.47, 0.47, 0.06))
    take = bass_take(bank, RIFF_S, random, band=band, slapped=slapped, mislead=True)
    rows = [row for row in rows_of(take.stems[0].notes) if row.stroke < len(networks.STROKES)]
    if len(rows) < 5:
        return example(bank, random)
    onsets, _, midi, strokes, *_ = np.array(rows).T
    error_s = 0.006 if band else 0.004
    onsets += random.normal(-0.002, error_s) + random.normal(0, error_s, len(rows))
    features = attacks.attack_features(frames.Signal.of(take.mix), onsets, midi)
    return {"features": features, "strokes": strokes, "band": np.array([band])}


def fit(run: Run) -> None:
    lines = list(run.fitting.examples("riffs", example, RIFFS))
    seeded(run)
    width = lines[0]["features"].shape[1]
    network = Strokes(width)

    def loss(random: Generator) -> Tensor:
        chosen = [lines[index] for index in random.integers(len(lines), size=LINES_A_STEP)]
        counts = [len(line["strokes"]) for line in chosen]
        firsts = np.cumsum(counts) - counts
        neighbours = np.vstack([first + attacks.neighbours(n) for first, n in zip(firsts, counts)])
        seen = tensor(np.vstack([e["features"] + random.normal(0, SHIFT, width) for e in chosen]))
        stroke = tensor(np.concatenate([line["strokes"] for line in chosen]))[:, None, None]
        odds = network.each(seen + BLUR * torch.randn_like(seen), tensor(neighbours))
        wanted = torch.cat([stroke > 0, stroke == 2, stroke > 0], 2).expand_as(odds).float()
        counted = torch.cat([stroke >= 0, stroke > 0, stroke >= 0], 2).float()
        return functional.binary_cross_entropy_with_logits(odds, wanted, counted)

    train(run, "strokes", network, loss, steps=STEPS, rate=4e-3, decay=0.2, muon=False)
    inputs = {"features": np.zeros((3, width)), "neighbours": attacks.neighbours(3)}
    export(run, "bass_strokes", network, inputs, ["odds"], {name: {0: "notes"} for name in inputs})


def figures(source: Source) -> Figures:
    shares: dict[str, list[bool]] = defaultdict(list)
    for line in source.examples("riffs", example, JUDGED_RIFFS):
        strokes, band = line["strokes"], bool(line["band"][0])
        slap, pull = networks.stroke_odds(line["features"], attacks.neighbours(len(strokes)))
        slapped, unsure = judge_style(slap)
        right, company = slapped == (strokes > 0), "in a band" if band else "alone"
        shares[f"{company}: slapped notes called so"] += list(right[strokes > 0])
        shares[f"{company}: plain notes called so"] += list(right[strokes == 0])
        shares[f"{company}: thumb or pull"] += list(
            (are_pulled(pull) == (strokes == 2))[strokes > 0]
        )
        shares[f"{company}: {'right' if right.mean() > 0.5 else 'wrong'} style called unsure"] += [
            unsure
        ]
    return {name: float(np.mean(each)) for name, each in sorted(shares.items()) if each}
