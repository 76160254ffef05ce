"""What the three fitted networks say of a line's frames and notes."""

from __future__ import annotations

import numpy as np

from musician_studio.engine import models
from musician_studio.engine.audio import Samples

DILATIONS = (1, 2, 4, 8, 12)
CONTEXT_FRAMES = 1 + sum(DILATIONS)
ATTACK, HAMMER, SLIDE, SOUNDING = range(4)
STROKES = ("plain", "thumb", "pull")
LINEAR_SAY = 2.0


def frame_chances(features: Samples) -> Samples:
    """For each frame, the chance of an attack, a hammered or a slid change, and a sounding note."""
    (logits,) = models.run("bass_onsets", features=features[None])
    return 1 / (1 + np.exp(-np.clip(logits[0], -30, 30)))


def pitch_scores(curves: Samples, envelopes: Samples) -> Samples:
    """Log odds of each of `CANDIDATES` against no pitch at all, shape (notes, candidates)."""
    return models.run("bass_pitch", curves=curves, envelopes=envelopes)[0]


def stroke_odds(features: Samples) -> tuple[Samples, Samples]:
    """Each note's log odds of slapped against plain, and of pull against thumb.

    The network knows the basses that it has heard. Two linear models, one on the note itself and
    one on how it differs from its neighbours, are blunter but carry over better to other basses.
    """
    logits, slapped, pulled = models.run("bass_strokes", features=features)
    plain, thumb, pull = logits.T
    return (
        np.logaddexp(thumb, pull) - plain + LINEAR_SAY * slapped,
        pull - thumb + LINEAR_SAY * pulled,
    )
