"""What turns the notes' evidence into a chance that an instrument plays.

It is fitted on the libraries left out of the networks: a user's players are strangers too.
"""

from __future__ import annotations

import json
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from musician_studio.engine import models
from musician_studio.engine.audio import Audio
from musician_studio.engine.files import atomic
from musician_studio.engine.listener import INSTRUMENTS, identify, listen
from musician_studio.engine.listener.lineup import support
from training.recipes.listener_pitch import CLIP_S, TEST_LIBRARY, clip
from training.run import Example, Figures, Run, Source
from training.signals import RATE, one_of
from training.sounds import Bank

FILE = "listener_calibration.json"
PIECES, JUDGED_PIECES = 160, 60


def example(bank: Bank, random: Generator) -> Example:
    take = clip(bank, random, CLIP_S * one_of(random, (1, 2, 4, 6)))
    hearing = listen(Audio(take.mix[:, None], RATE))
    if not hearing.notes:
        return {"terms": np.zeros((0, 3), np.float32), "playing": np.zeros(0, bool)}
    playing = [stem.instrument for stem in take.stems if stem.notes]
    terms = support(hearing.notes, identify(hearing.notes).chances, hearing.end)
    return {"terms": terms, "playing": np.isin(INSTRUMENTS, playing)}


def _pieces(source: Source, count: int) -> list[np.ndarray]:
    name = "-".join(["pieces", *map(models.fingerprint, ("listener_pitch", "listener_timbre"))])
    return source.without(TEST_LIBRARY).examples(name, example, count).joined("terms", "playing")


def fit(run: Run) -> None:
    """Logistic regression by Newton's method. The ridge shares weight between like terms."""
    terms, playing = _pieces(replace(run.unheard, name="fitting"), PIECES)
    weights, ridge = np.zeros(terms.shape[1]), np.eye(terms.shape[1])
    for _ in range(20):
        chances = 1 / (1 + np.exp(-terms @ weights))
        curvature = (terms.T * chances * (1 - chances)) @ terms + ridge
        weights += np.linalg.solve(curvature, terms.T @ (playing - chances) - ridge @ weights)
    with atomic(run.out / FILE) as scratch:
        scratch.write_text(json.dumps({"weights": weights.round(3).tolist()}) + "\n")


def figures(source: Source) -> Figures:
    terms, playing = _pieces(source, JUDGED_PIECES)
    chances = 1 / (1 + np.exp(-terms @ json.loads(models.path_of(FILE).read_bytes())["weights"]))
    found = {
        "present, F": 2 * playing[chances > 0.5].sum() / (playing.sum() + np.sum(chances > 0.5))
    }
    for low, high in ((10, 40), (40, 70), (70, 100)):
        if (given := (low < 100 * chances) & (100 * chances <= high)).any():
            found[f"right, of names given at {low} to {high}%"] = playing[given].mean()
    return found
