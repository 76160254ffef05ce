"""What turns the networks' outputs into chances: of whose a note is, and of who plays.

It is fitted on the libraries left out of the networks as well: a user's players are strangers too.
"""

from __future__ import annotations

import json
from dataclasses import replace

import numpy as np
import scipy
from numpy.random import Generator

from musician_studio.engine import models
from musician_studio.engine.audio import Audio
from musician_studio.engine.files import atomic
from musician_studio.engine.listener import INSTRUMENTS, identify, listen
from musician_studio.engine.listener.calibration import FILE, GROUPS, calibration, group_of
from musician_studio.engine.listener.clues import ANSWERS, weighed
from musician_studio.engine.listener.presence import NOTE_TERMS, passage_terms
from training.maker import Take
from training.maker.scenes import scene
from training.recipes.listener_pitch import TEST_LIBRARY
from training.recipes.listener_timbre.examples import player_of
from training.run import Example, Figures, Run, Source
from training.signals import RATE, one_of
from training.sounds import Bank

NOTE_SCENES, PIECES, JUDGED_PIECES = 120, 220, 80
NETWORKS = ("listener_pitch", "listener_timbre", "listener_players")
IN_GROUP = {group: [group_of(name) == group for name in INSTRUMENTS] for group in GROUPS}


def _scene(bank: Bank, random: Generator) -> Take:
    return scene(bank, one_of(random, (3, 3, 5, 8, 16)), random)


def notes_example(bank: Bank, random: Generator) -> Example:
    take = _scene(bank, random)
    clues, answers = [], []
    for note in listen(Audio(take.mix[:, None], RATE), keep_clues=True).notes:
        player = player_of(take, note.onset, note.end, note.midi)
        if player >= 0 and take.stems[player].instrument != "drums":
            name = take.stems[player].instrument
            clues.append(note.clues)
            answers.append(ANSWERS.index(name if name in ANSWERS else "other"))
    shape = (len(answers), len(ANSWERS), len(calibration()["clues"]))
    return {"clues": np.array(clues).reshape(shape), "answer": np.array(answers, int)}


def piece_example(bank: Bank, random: Generator) -> Example:
    take = _scene(bank, random)
    hearing = listen(Audio(take.mix[:, None], RATE))
    terms = passage_terms(hearing, INSTRUMENTS, identify(hearing).chances, 0)
    playing = np.isin(INSTRUMENTS, [stem.instrument for stem in take.stems])
    return {"terms": terms[None], "playing": playing[None]}


def _examples(source: Source, name: str, count: int) -> list[np.ndarray]:
    makers = {"notes": notes_example, "pieces": piece_example}
    clues = calibration()["clues"].round(2).tolist() if name == "pieces" else []
    version = "-".join([name, *map(models.fingerprint, NETWORKS), *map(str, clues)])
    made = source.without(TEST_LIBRARY).examples(version, makers[name], count)
    return made.joined(*made[0])


def _both(run: Run, name: str, count: int) -> list[np.ndarray]:
    """Half of the players are strangers. The rest stand for real instruments that resemble the
    libraries, as the General MIDI sounds that are left out do not."""
    sources = replace(run.unheard, name="strangers"), run.fitting
    return [np.concatenate(pair) for pair in zip(*(_examples(s, name, count) for s in sources))]


def fit(run: Run) -> None:
    weights = calibration()
    clues, answer = _both(run, "notes", NOTE_SCENES)

    def misfit(tried: np.ndarray) -> float:
        chances = weighed(clues.astype(float), tried)[np.arange(len(answer)), answer]
        return float(-chances.sum() + np.square(tried).sum())

    found = scipy.optimize.minimize(misfit, weights["clues"], method="Powell", tol=1e-3)
    weights["clues"] = found.x
    _write(run, weights)
    terms, playing = _both(run, "pieces", PIECES)
    for group, chosen in IN_GROUP.items():
        weights[group] = _logistic(terms[:, chosen], playing[:, chosen])
    melodic = IN_GROUP["melodic"]
    weights["notes alone"] = _logistic(terms[:, melodic][..., NOTE_TERMS], playing[:, melodic])
    _write(run, weights)


def _logistic(terms: np.ndarray, playing: np.ndarray) -> np.ndarray:
    """By Newton's method. The ridge shares weight between like terms, and spares the constant."""
    varying = np.r_[np.ptp(terms, axis=(0, 1))[:-1] > 0.01, True]
    terms, playing = terms.reshape(-1, terms.shape[2]) * varying, playing.ravel()
    weights, ridge = np.zeros(terms.shape[1]), np.diag([*[20.0] * (terms.shape[1] - 1), 0.1])
    for _ in range(20):
        chances = scipy.special.expit(terms @ weights)
        curvature = (terms.T * chances * (1 - chances)) @ terms + ridge
        weights += np.linalg.solve(curvature, terms.T @ (playing - chances) - ridge @ weights)
    return weights


def _write(run: Run, weights: dict[str, np.ndarray]) -> None:
    rounded = {name: [round(float(x), 3) for x in values] for name, values in weights.items()}
    with atomic(run.out / FILE) as scratch:
        scratch.write_text(json.dumps(rounded) + "\n")


def figures(source: Source) -> Figures:
    terms, playing = _examples(source, "pieces", JUDGED_PIECES)
    weights = np.array([calibration()[group_of(name)] for name in INSTRUMENTS])
    chances = scipy.special.expit((terms * weights).sum(axis=2))
    found = {
        "present, F": 2 * playing[chances > 0.5].sum() / (playing.sum() + np.sum(chances > 0.5))
    }
    for low, high in ((10, 40), (40, 70), (70, 100)):
        if (given := (low < 100 * chances) & (100 * chances <= high)).any():
            found[f"right, of names given at {low} to {high}%"] = playing[given].mean()
    return found
