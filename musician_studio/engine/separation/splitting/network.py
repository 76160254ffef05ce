"""The amplitude network: how much of each harmonic is the note's own.

In each of a few rounds a harmonic is compared with its neighbours in time and in number, with the
rivals in its bin, and with the same harmonic elsewhere in the note, in other notes of that key,
and in the whole part. Those last comparisons adapt it to this player and this room.
"""

from __future__ import annotations

import numpy as np

from musician_studio.engine import models
from musician_studio.engine.separation.splitting.grid import Floats, Integers
from musician_studio.engine.separation.splitting.measurements import Measurements


def own_amplitudes(measured: Measurements) -> tuple[Floats, Floats]:
    """The amplitude of each harmonic, and of its note's noise just under that."""
    level, noise = models.run("separation_amplitudes", **network_inputs(measured))
    return np.exp(level) * measured.unit, np.exp(noise) * measured.unit


def network_inputs(measured: Measurements) -> dict[str, np.ndarray]:
    """A harmonic lies between two slots, and belongs to each with a share."""
    below = measured.slot.astype(np.intp)
    angle = np.pi / 2 * (measured.slot - below)
    return {
        "features": measured.features,
        "instrument": measured.instrument,
        "heard": measured.heard,
        "start": measured.start,
        "groups": np.stack([_renumbered(groups) for groups in measured.groups]),
        "slots": _renumbered(np.stack([below, below + 1])),
        "shares": np.stack([np.cos(angle), np.sin(angle)]).astype(np.float32),
    }


def _renumbered(groups: Integers) -> Integers:
    """From 0, with no number left empty."""
    groups = groups - groups.min()
    return (np.cumsum(np.bincount(groups.ravel()) > 0) - 1)[groups]
