"""The amplitude network: how much of each harmonic is the note's own.

In each of a few rounds a cell compares itself with its neighbours in time and in harmonic number,
with the rivals in its bin, and with the same harmonic elsewhere in the note, in other notes of
that key, and in the whole part. Those last comparisons adapt it to this player and this room.
"""

from __future__ import annotations

import numpy as np

from musician_studio.engine import models
from musician_studio.engine.separation.cells import Cells
from musician_studio.engine.separation.spectra import Floats, Integers


def own_amplitudes(cells: Cells) -> tuple[Floats, Floats]:
    """The amplitude of each cell's harmonic, and of its note's noise just under that."""
    level, noise = models.run("separation_amplitudes", **network_inputs(cells))
    return np.exp(level) * cells.unit, np.exp(noise) * cells.unit


def network_inputs(cells: Cells) -> dict[str, np.ndarray]:
    """A cell lies between two slots, and belongs to each with a share."""
    below = cells.slot.astype(np.intp)
    angle = np.pi / 2 * (cells.slot - below)
    return {
        "features": cells.features,
        "instrument": cells.instrument,
        "heard": cells.heard,
        "start": cells.start,
        "groups": np.stack([_renumbered(groups) for groups in cells.groups]),
        "slots": _renumbered(np.stack([below, below + 1])),
        "shares": np.stack([np.cos(angle), np.sin(angle)]).astype(np.float32),
    }


def _renumbered(groups: Integers) -> Integers:
    """From 0, with no number left empty."""
    groups = groups - groups.min()
    return (np.cumsum(np.bincount(groups.ravel()) > 0) - 1)[groups]
