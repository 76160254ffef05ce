"""Three small fitted networks, run in NumPy. `training.fit_bass` makes their weights."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.audio import Samples
from musician_studio.engine.files import RESOURCES
from musician_studio.engine.tablature.evidence import CANDIDATES, candidate_taps

DILATIONS = (1, 2, 4, 8, 12)
CONTEXT_FRAMES = 1 + sum(DILATIONS)
ATTACK, HAMMER, SLIDE, SOUNDING = range(4)
STROKES = ("plain", "thumb", "pull")
LINEAR_SAY = 2.0


def frame_chances(features: Samples) -> Samples:
    """For each frame, the chance of an attack, a hammered or a slid change, and a sounding note."""
    weights = _weights("onsets")
    hidden = _relu(_convolve(features, weights, "entry", 1))
    for index, dilation in enumerate(DILATIONS):
        hidden += _relu(_convolve(hidden, weights, f"blocks.{index}", dilation))
    return 1 / (1 + np.exp(-np.clip(_dense(hidden, weights, "exit"), -30, 30)))


def pitch_scores(curves: Samples, envelopes: Samples) -> Samples:
    """Log odds of each of `CANDIDATES` against no pitch at all, shape (notes, candidates)."""
    weights = _weights("pitch")
    hidden = _dense(curves.reshape(len(curves), -1)[:, candidate_taps()], weights, "partials")
    hidden += _dense(envelopes, weights, "envelope")[:, None]
    hidden += _dense(register(), weights, "register")
    return _dense(_relu(_dense(_relu(hidden), weights, "middle")), weights, "exit")[..., 0]


def register() -> Samples:
    return ((CANDIDATES[:, None] - 45) / 12).astype(np.float32)


def stroke_odds(features: Samples) -> tuple[Samples, Samples]:
    """Each note's log odds of slapped against plain, and of pull against thumb.

    The network knows the basses that it has heard. Two linear models, one on the note itself and
    one on how it differs from its neighbours, are blunter but carry over better to other basses.
    """
    weights = _weights("strokes")
    hidden = _relu(_dense(_relu(_dense(features, weights, "entry")), weights, "middle"))
    plain, thumb, pull = _dense(hidden, weights, "exit").T
    own, relative = np.hsplit(features, 2)
    return (
        np.logaddexp(thumb, pull) - plain + LINEAR_SAY * _dense(own, weights, "slapped")[:, 0],
        pull - thumb + LINEAR_SAY * _dense(relative, weights, "pulled")[:, 0],
    )


@cache
def _weights(name: str) -> dict[str, Samples]:
    with np.load(RESOURCES / f"bass_{name}.npz", allow_pickle=False) as stored:
        return {key: stored[key].astype(np.float32) for key in stored.files}


def _dense(inputs: NDArray, weights: dict[str, Samples], layer: str) -> Samples:
    flat = inputs.reshape(-1, inputs.shape[-1]) @ weights[f"{layer}.weight"].T
    return (flat + weights[f"{layer}.bias"]).reshape(*inputs.shape[:-1], -1)


def _convolve(inputs: Samples, weights: dict[str, Samples], layer: str, dilation: int) -> Samples:
    padded = np.pad(inputs, ((dilation, dilation), (0, 0)))
    taps = np.hstack([padded[tap * dilation :][: len(inputs)] for tap in range(3)])
    return _dense(taps, weights, layer)


def _relu(values: Samples) -> Samples:
    return np.maximum(values, 0)
