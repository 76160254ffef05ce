"""The network that says how much of each harmonic is a note's own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields

import numpy as np
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from musician_studio.engine.audio import resample
from musician_studio.engine.listener import KEYED
from musician_studio.engine.listener.spectra import RATE
from musician_studio.engine.separation.splitting.grid import Grid
from musician_studio.engine.separation.splitting.measurements import (
    HARMONICS,
    Measurements,
    amplitudes,
)
from musician_studio.engine.separation.splitting.network import network_inputs, own_amplitudes
from musician_studio.engine.separation.splitting.split import first_split
from musician_studio.engine.separation.splitting.tracks import Notes, places_of, read
from training import signals
from training.loop import export, seeded, tensor, train
from training.maker import Note, ensemble
from training.networks.amplitudes import Amplitudes
from training.recipes.listener_pitch import TEST_LIBRARY
from training.run import Example, Figures, Run, Source
from training.signals import one_of
from training.sounds import Bank

ENSEMBLES, JUDGED_ENSEMBLES, SECONDS = 850, 40, 8.2
UNISON_SHARE, UNNAMED_CHANCE, GHOST_CHANCE, MISSED_CHANCE = 0.3, 0.2, 0.05, 0.02
SHARES = {"piano": 0.4, "guitar": 0.4, "electric_bass": 0.4}
GOOD_ENOUGH = 0.005  # of a part's power: smaller errors than this are not worth the weights
SOFT_WEIGHT, NOISE_WEIGHT = 0.4, 0.1


def example(bank: Bank, random: Generator) -> Example:
    known = [name for name in bank.instruments if name in KEYED]
    in_unison, scored = random.random() < UNISON_SHARE, random.random() < 0.5
    count, shares = (
        2 if in_unison else one_of(random, (2, 2, 3, 4)),
        [SHARES.get(n, 1) for n in known],
    )
    names = [one_of(random, known, shares) for _ in range(count)]
    take = ensemble(bank, names, SECONDS, random, in_unison=in_unison, apart=True)
    listed = [
        (onset, end, key + take.piece.tuning, part)
        for part, stem in enumerate(take.stems)
        for onset, end, key in _misheard(
            stem.written if scored else stem.notes, take.piece.tuning * (not scored), random
        )
    ]
    onset, end, midi, part = np.array(listed, np.float32).T
    kinds = [(KEYED.index(name) + 1) * (random.random() > UNNAMED_CHANCE) for name in names]

    grid, mix = Grid.at(RATE), take.mono(RATE)
    frames = range(len(mix) // grid.hop)
    spectrum = grid.analyse(mix[:, None], frames)
    notes = Notes(onset, end, midi, part.astype(np.intp))
    guess, measured = first_split(spectrum, grid, notes, np.array(kinds))
    parts = resample(np.stack([stem.samples for stem in take.stems], 1), signals.RATE, RATE)
    stems = np.abs(grid.analyse(parts, frames)).reshape(-1, spectrum.shape[-1])
    line, places = guess.rows.frame * count + guess.part, places_of(guess.fundamental, HARMONICS)
    under = [read(stems, line, places - s * guess.fundamental[:, None]) for s in (0.35, 0.5, 0.65)]
    return vars(measured) | {
        "features": measured.features.astype(np.float16),
        "part": np.unique(guess.part, return_inverse=True)[1],
        "own": amplitudes(stems, line, places),
        "own_noise": np.median(under, axis=0),
    }


def _misheard(
    notes: Sequence[Note], tuning: float, random: Generator
) -> list[tuple[float, float, int]]:
    """Onset, end and key, as faulty as a listener's or an alignment's."""
    slack_s = one_of(random, (0.015, 0.03, 0.06))
    heard: list[tuple[float, float, int]] = []
    for note in notes:
        if not note.pitched or (heard and random.random() < MISSED_CHANCE):
            continue
        onset, key = max(note.onset + random.normal(0, slack_s), 0), round(note.midi - tuning)
        end = max(note.end + random.normal(0, 1.5 * slack_s), onset + 0.05)
        if random.random() < GHOST_CHANCE:
            ghost = key + one_of(random, (-12, 12, 7, 19, 5, -5, 2))
            heard.append((onset, random.uniform(onset + 0.05, end + 0.01), max(ghost, 24)))
        heard.append((onset, end, key))
    return heard


def _measured(each: Example) -> Measurements:
    return Measurements(**{field.name: each[field.name] for field in fields(Measurements)})


def _errors(level: Tensor, true: np.ndarray, each: Example, exponent: float = 1) -> Tensor:
    """For each part, the log of the error's power over its own."""
    wanted, parts = (
        tensor(true / each["unit"] + 1e-5) ** exponent,
        functional.one_hot(tensor(each["part"])),
    )
    wrong, whole = (
        x.square().sum(1) @ parts.float() for x in ((level * exponent).exp() - wanted, wanted)
    )
    return (wrong / whole + GOOD_ENOUGH).log()


def fit(run: Run) -> None:
    examples = run.fitting.without(TEST_LIBRARY).examples("ensembles", example, ENSEMBLES)
    seeded(run)
    network = Amplitudes()

    def loss(random: Generator) -> Tensor:
        each = examples[int(random.integers(len(examples)))]
        level, noise = network(*map(tensor, network_inputs(_measured(each)).values()))
        soft = SOFT_WEIGHT * _errors(level, each["own"], each, 0.4)
        noisy = NOISE_WEIGHT * _errors(noise, each["own_noise"], each, 0.3)
        return (_errors(level, each["own"], each) + soft + noisy).mean()

    train(run, "amplitudes", network, loss, steps=5200, rate=4e-3, decay=0.02)
    inputs = network_inputs(_measured(examples[0]))
    axes = {name: {int(name in ("groups", "slots", "shares")): "rows"} for name in inputs}
    export(run, "separation_amplitudes", network, inputs, ["level", "noise"], axes)


def figures(source: Source) -> Figures:
    before, after = [], []
    for each in source.without(TEST_LIBRARY).examples("ensembles", example, JUDGED_ENSEMBLES):
        level = np.log(own_amplitudes(_measured(each))[0] / each["unit"])
        after += _errors(tensor(level), each["own"], each).tolist()
        before += _errors(tensor(each["start"]), each["own"], each).tolist()
    return {
        f"a part's harmonics over their error, dB, {name}": float(-10 * np.mean(logs) / np.log(10))
        for name, logs in (("by rule", before), ("fitted", after))
    }
