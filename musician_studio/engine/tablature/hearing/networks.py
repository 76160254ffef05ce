"""The networks that the recipes `bass` and `bass_strokes` fit, and what their outputs mean."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine import models
from musician_studio.engine.audio import Samples

# What a frame may hold. The first four begin a note.
PLUCK, GHOST, HAMMER, SLIDE, SOUNDING, KICK, SNARE, BAND = range(8)
STROKES = ("plain", "thumb", "pull")
# Among its neighbours a note is judged more surely; by itself, it shows where slap begins.
AMONG_OTHERS_SAY, BY_ITSELF_SAY = 0.5, 0.7


def follow_line(frames: Samples, partials: Samples) -> tuple[Samples, Samples]:
    """Each frame's chances, and each step's of every semitone and, last, of no bass note."""
    events, pitches = models.run("bass_line", frames=frames[None], partials=partials[None])
    return logistic(events[0]), normalised(pitches[0])


def pitch_chances(curves: Samples, envelopes: Samples) -> tuple[Samples, Samples]:
    """Of each candidate and, last, of no pitch; and of each as the top of a double stop."""
    (scores,) = models.run("bass_pitch", curves=curves, envelopes=envelopes)
    return normalised(np.pad(scores[..., 0], ((0, 0), (0, 1)))), logistic(scores[..., 1])


def stroke_odds(features: Samples, neighbours: NDArray[np.intp]) -> tuple[Samples, Samples]:
    """Each note's log odds of slapped against plain, and of pull against thumb."""
    (odds,) = models.run("bass_strokes", features=features, neighbours=neighbours)
    among_others, pulled, by_itself = odds.T
    return AMONG_OTHERS_SAY * among_others + BY_ITSELF_SAY * by_itself, pulled


def logistic(odds: Samples) -> Samples:
    return 1 / (1 + np.exp(-np.clip(odds, -30, 30)))


def normalised(scores: Samples) -> Samples:
    """Chances that add up to 1 along the last axis, from their logarithms."""
    chances = np.exp(np.maximum(scores - scores.max(axis=-1, keepdims=True), -40))
    return chances / chances.sum(axis=-1, keepdims=True)
