"""The network that follows the bass through a recording, and the one that names each pitch."""

from __future__ import annotations

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from musician_studio.engine.tablature.hearing import evidence, partials
from training.loop import export, tensor, train
from training.networks.bass import Line, Pitch
from training.recipes.bass.examples import NO_PITCH, STEPS, Played, unpacked
from training.run import Examples, Run

LINE_STEPS, PITCH_STEPS = 9000, 7000
CROPS, CROP_STEPS = 8, 100
IMPORTANCE = (6.0, 4.0, 4.0, 3.0, 0.2, 1.0, 1.0, 0.1)  # of each kind of event
PITCH_IMPORTANCE = 0.5


def fit_line(run: Run, examples: Examples) -> None:
    frames, levels, events, pitches = examples.joined("frames", "partials", "events", "pitches")
    network, importance = Line(frames.shape[2], levels.shape[3]), torch.tensor(IMPORTANCE)

    def loss(random: Generator) -> Tensor:
        takes = random.integers(len(frames), size=(CROPS, 1))
        starts = np.clip(
            random.integers(-30, STEPS - CROP_STEPS + 10, (CROPS, 1)), 0, STEPS - CROP_STEPS
        )
        steps, fine = (
            (takes, starts + np.arange(CROP_STEPS)),
            (takes, 2 * starts + np.arange(2 * CROP_STEPS)),
        )
        logits, scores = network(tensor(unpacked(frames[fine])), tensor(unpacked(levels[steps])))
        misfit = functional.binary_cross_entropy_with_logits(
            logits, tensor(events[fine]), importance
        )
        wanted = _shared_out(pitches[steps].ravel(), partials.SEMITONES)
        return len(IMPORTANCE) * misfit + PITCH_IMPORTANCE * functional.cross_entropy(
            scores.flatten(0, 1), wanted
        )

    train(run, "line", network, loss, steps=LINE_STEPS, rate=5e-3, decay=0.03)
    inputs = {"frames": unpacked(frames[:1]), "partials": unpacked(levels[:1])}
    axes = {"frames": {1: "frames"}, "partials": {1: "steps"}}
    export(run, "bass_line", network, inputs, ["events", "pitches"], axes)


def fit_pitch(run: Run, examples: Examples) -> None:
    curves, envelopes, rows = examples.joined("curves", "envelopes", "notes")
    network = Pitch(envelopes.shape[1])
    pitches = [rows[:, Played._fields.index(name)] for name in ("midi", "second")]

    def loss(random: Generator) -> Tensor:
        chosen = random.integers(len(rows), size=48)
        scores = network(tensor(unpacked(curves[chosen])), tensor(envelopes[chosen]))
        wanted, second = (_shared_out(midi[chosen], evidence.CANDIDATES) for midi in pitches)
        doubled = functional.binary_cross_entropy_with_logits(
            scores[..., 1], (2 * second[:, :-1]).clamp(max=1)
        )
        return (
            functional.cross_entropy(functional.pad(scores[..., 0], (0, 1)), wanted)
            + scores.shape[1] * doubled
        )

    train(run, "pitch", network, loss, steps=PITCH_STEPS, rate=5e-3, decay=0.03)
    inputs = {"curves": unpacked(curves[:3]), "envelopes": envelopes[:3]}
    export(run, "bass_pitch", network, inputs, ["scores"], {name: {0: "notes"} for name in inputs})


def _shared_out(midi: np.ndarray, scale: np.ndarray) -> Tensor:
    """Each pitch between its two neighbours on the scale; a last column is for no pitch."""
    near = np.maximum(1 - np.abs(scale - midi[:, None]) / (scale[1] - scale[0]), 0)
    return tensor(np.column_stack([near, midi == NO_PITCH]))
