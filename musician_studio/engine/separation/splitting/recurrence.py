"""A second opinion on each part, from the other moments at which it plays much the same.

Chords, riffs and drum strokes come again, and what leaked into them is then another sound. So what
such moments have in common is the part's own. This adapts the split to the players at hand.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from musician_studio.engine.listener.sources import Source
from musician_studio.engine.separation.splitting.grid import Complexes, Floats

SAY = 0.6
LIKE_FRAMES = 20
NEAR_FRAMES = 6  # these share their leaks too, and so are not asked
COMPARED_BINS = 512  # up to 4 kHz
UNREPEATED = 0.6  # how far a singer is taken as heard: words and slides seldom come again
LEAST_OWN = 0.03  # so that a sound that never comes again still has an owner


def shares_by_recurrence(spectra: Sequence[Complexes], sources: Sequence[Source | None]) -> Floats:
    """From each part's (frames, channels, bins) to its share of them. A silent part gets none."""
    powers = np.empty((len(spectra), *spectra[0].shape), np.float32)
    for power, spectrum, source in zip(powers, spectra, sources, strict=True):
        heard = np.abs(spectrum)
        usual = _usual(heard) + np.float32(LEAST_OWN) * heard
        if source == "voice":
            usual = usual ** np.float32(1 - UNREPEATED) * heard ** np.float32(UNREPEATED)
        np.square(usual, out=power)
    powers /= powers.sum(axis=0) + np.float32(1e-30)
    return powers


def _usual(heard: Floats) -> Floats:
    """The mean of the frames most like each one, brought half of the way to its loudness."""
    roots, frames = np.sqrt(heard), np.arange(len(heard))
    shapes = roots[..., :COMPARED_BINS].reshape(len(heard), -1)
    shapes = shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + np.float32(1e-12))
    likeness = shapes @ shapes.T
    likeness[np.abs(frames[:, None] - frames) < NEAR_FRAMES] = -1
    chosen = np.zeros_like(likeness)
    np.put_along_axis(chosen, np.argpartition(-likeness, LIKE_FRAMES)[:, :LIKE_FRAMES], 1, axis=1)
    usual = np.square(np.tensordot(chosen / LIKE_FRAMES, roots, 1))
    fit, whole = (np.einsum("tcb,tcb->t", usual, other) for other in (heard, usual))
    return np.asarray(usual * np.sqrt(fit / (whole + np.float32(1e-30)))[:, None, None])
