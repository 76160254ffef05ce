"""Fitting what turns the notes' evidence into a chance that an instrument plays."""

from __future__ import annotations

import numpy as np

from musician_studio.engine.audio import Audio
from musician_studio.engine.listener import INSTRUMENTS, identify, listen
from musician_studio.engine.listener.lineup import support
from musician_studio.engine.listener.spectra import RATE
from training.listener.bank import OTHER
from training.listener.mixtures import Studio

PIECES = 160
CLIP_COUNTS = (1, 2, 4, 6)
RESTING_SHARE = 0.15  # of the clips in which a player is silent


def calibrate(studio: Studio) -> list[float]:
    """Logistic regression on whole pieces, heard by the networks in the resources."""
    random, terms, playing = studio.random, [], []
    for _ in range(PIECES):
        seats = studio.seat(studio.ensemble())
        clips = [
            studio.perform([s for s in seats if random.random() > RESTING_SHARE] or seats)
            for _ in range(random.choice(CLIP_COUNTS))
        ]
        hearing = listen(Audio(np.concatenate([clip.samples for clip in clips])[:, None], RATE))
        heard = {note.instrument for clip in clips for note in clip.notes} - {OTHER}
        if hearing.notes:
            terms.append(support(hearing.notes, identify(hearing.notes).chances, hearing.end))
            playing += [name in heard for name in INSTRUMENTS]
    return _logistic_weights(np.concatenate(terms).astype(float), np.array(playing))


def _logistic_weights(terms: np.ndarray, outcomes: np.ndarray) -> list[float]:
    """By Newton's method. The ridge shares weight between terms that move together."""
    weights, ridge = np.zeros(terms.shape[1]), np.eye(terms.shape[1])
    for _ in range(20):
        chances = 1 / (1 + np.exp(-terms @ weights))
        curvature = (terms.T * chances * (1 - chances)) @ terms + ridge
        weights += np.linalg.solve(curvature, terms.T @ (outcomes - chances) - ridge @ weights)
    return np.round(weights, 3).tolist()
