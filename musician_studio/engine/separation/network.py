"""The amplitude network: how much of each harmonic is the note's own.

In each of a few rounds a cell compares itself with its neighbours in time and in harmonic number,
with the rivals in its bin, and with the same harmonic elsewhere in the note, in other notes of
that key, and in the whole part. Those last comparisons adapt it to this player and this room.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
import scipy

from musician_studio.engine.files import RESOURCES
from musician_studio.engine.separation.cells import Cells
from musician_studio.engine.separation.spectra import Floats, Integers

WEIGHTS = RESOURCES / "separation_amplitudes.npz"
ROUNDS = 3
TOLD = 14

Array = Any  # NumPy's; or PyTorch's, so that training runs this very code
Pool = Callable[[Array], Array]
"""From (channels, rows, harmonics): for each cell, the sums over the cells of its group."""


def own_amplitudes(cells: Cells) -> tuple[Floats, Floats]:
    """The amplitude of each cell's harmonic, and of its note's noise just under that."""
    inputs = (cells.features, cells.instrument, cells.heard, cells.start)
    level, noise = forward(np, _weights(), pools(cells), *inputs)
    return np.exp(level) * cells.unit, np.exp(noise) * cells.unit


def pools(cells: Cells) -> list[Pool]:
    """One for each kind of group, and last the rivals."""
    found = [_pool(groups.reshape(-1, 1), np.ones((groups.size, 1))) for groups in cells.groups]
    slot = cells.slot.reshape(-1, 1)
    below = slot.astype(np.intp)
    angle = np.pi / 2 * (slot - below)
    return [*found, _pool(below + np.arange(2), np.hstack([np.cos(angle), np.sin(angle)]))]


def forward(
    xp: Any,
    weights: Mapping[str, Array],
    pools: list[Pool],
    features: Array,
    instrument: Array,
    heard: Array,
    start: Array,
) -> tuple[Array, Array]:
    """The levels of the harmonics and of the noise. `xp` is the module of the arrays."""

    def layer(name: str, values: Array) -> Array:
        flat = weights[name] @ values.reshape(len(values), -1) + weights[f"{name}_bias"][:, None]
        return flat.reshape(-1, *values.shape[1:])

    heard, level = heard[None], start[None]
    state = layer("entry", xp.moveaxis(features, -1, 0))
    state = _rectified(xp, state + xp.moveaxis(weights["instrument"][instrument], -1, 0))
    for step in range(ROUNDS):
        seen = [state, *_surroundings(xp, pools, state[:TOLD], level, heard, 2**step)]
        change = layer(f"out{step}", _rectified(xp, layer(f"in{step}", xp.concatenate(seen))))
        state = state + change
        level = xp.clip(level + change[-1], -10, 3)
    own, noise = layer("head", state)
    return level[0] + own, xp.clip(level[0] / 2 - 3 + noise, -10, 1)


def _rectified(xp: Any, values: Array) -> Array:
    return np.maximum(values, 0) if xp is np else values.relu()


def _surroundings(
    xp: Any, pools: list[Pool], told: Array, level: Array, heard: Array, reach: int
) -> list[Array]:
    """`told` is the part of each cell's state that it passes on."""
    of_note, *of_part, of_rivals = pools
    amplitude = xp.exp(level)
    loudness = amplitude.sum(-1)[..., None]
    shape = level - xp.log(loudness)
    trust = (1.001 + xp.tanh(told[0] - 1)) * xp.sqrt(loudness)
    seen = [level - heard, shape / 2 + 2]

    trusted = xp.concatenate([trust, trust * shape])
    sums = of_note(xp.concatenate([trusted, trust * told[1:3]]))
    seen.append(sums[2:] / sums[0])
    for total in (sums, *(pool(trusted) for pool in of_part)):
        seen += [total[1] / total[0] - shape, xp.log(total[:1]) / 3]

    power = amplitude * amplitude
    crowd = of_rivals(xp.concatenate([power, power * told[3:6]]))
    together = xp.log(crowd[0]) / 2
    seen += [together - level, together - heard, crowd[1:] / crowd[0]]

    passed = xp.concatenate([level, told[6:9]])
    for axis, step in ((1, reach), (1, -reach), (2, 1), (2, -1)):
        seen.append(xp.roll(passed, step, axis) - passed)
    loud, of_row = xp.sqrt(amplitude), told[9:]
    return [*seen, ((loud * of_row).sum(-1) / loud.sum(-1))[..., None] - of_row]


def _pool(groups: Integers, shares: np.ndarray) -> Pool:
    """Each cell belongs, with these shares, to the groups in its row."""
    starts = np.arange(0, groups.size + 1, groups.shape[1])
    columns = groups.ravel() - groups.min()
    columns = (np.cumsum(np.bincount(columns) > 0) - 1)[columns]  # no empty groups
    members = scipy.sparse.csr_array((shares.ravel().astype(np.float32), columns, starts))
    gather = members.T

    def pool(values: Floats) -> Array:
        sums = [members @ (gather @ channel.ravel()) for channel in values]
        return np.array(sums).reshape(values.shape)

    return pool


@cache
def _weights() -> dict[str, Floats]:
    with np.load(WEIGHTS) as stored:
        return dict(stored)
