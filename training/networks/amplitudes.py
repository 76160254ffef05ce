"""The separator's amplitude network. Its tensors are (rows, harmonics, channels)."""

from __future__ import annotations

from typing import Any

import torch
from torch import Tensor, nn

from musician_studio.engine.listener import KEYED
from musician_studio.engine.separation.splitting.measurements import FEATURES, HARMONICS

STATE, SEEN, HIDDEN, ROUNDS = 28, 66, 48, 3
TOLD = 14  # the channels of its state that a harmonic passes on


class Amplitudes(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.entry, self.head = nn.Linear(FEATURES, STATE), nn.Linear(STATE, 2)
        self.instrument = nn.Parameter(torch.zeros(len(KEYED) + 1, HARMONICS, STATE))
        self.ins = nn.ModuleList(nn.Linear(SEEN, HIDDEN) for _ in range(ROUNDS))
        self.outs = nn.ModuleList(nn.Linear(HIDDEN, STATE) for _ in range(ROUNDS))
        for weights in (*self.outs.parameters(), *self.head.parameters()):
            weights.data *= 0.1  # it begins by leaving the first split as it is

    def forward(
        self, features: Tensor, instrument: Tensor, heard: Tensor, start: Tensor, groups: Tensor,
        slots: Tensor, shares: Tensor,
    ) -> tuple[Tensor, Tensor]:  # fmt: skip
        """From the engine's `network_inputs` to the levels of the harmonics and of the noise."""
        heard, level = heard[..., None], start[..., None]
        state = (self.entry(features) + self.instrument[instrument]).relu()
        for step, (first, second) in enumerate(zip(self.ins, self.outs)):
            told = state[..., :TOLD]
            seen = [
                level - heard,
                *_among_its_kind(told, level, groups),
                *_among_rivals(told, level, heard, slots, shares),
                *_among_neighbours(told, level, 2**step),
            ]
            change = second(first(torch.cat([state, *seen], -1)).relu())
            state, level = state + change, (level + change[..., -1:]).clip(-10, 3)
        head, level = self.head(state), level[..., 0]
        return level + head[..., 0], (level / 2 - 3 + head[..., 1]).clip(-10, 1)


def _among_its_kind(told: Tensor, level: Tensor, groups: Tensor) -> list[Tensor]:
    """Against the same harmonic in the note, on that key, in the part and in that band."""
    loudness = level.exp().sum(1, keepdim=True)
    shape = level - loudness.log()
    trust = (1.001 + (told[..., :1] - 1).tanh()) * loudness.sqrt()
    trusted = torch.cat([trust, trust * shape], -1)
    of_note = _group_sums(torch.cat([trusted, trust * told[..., 1:3]], -1), groups[0])
    seen = [shape / 2 + 2, of_note[..., 2:] / of_note[..., :1]]
    for total in (of_note, *(_group_sums(trusted, groups[kind]) for kind in (1, 2, 3))):
        seen += [total[..., 1:2] / total[..., :1] - shape, total[..., :1].log() / 3]
    return seen


def _among_rivals(
    told: Tensor, level: Tensor, heard: Tensor, slots: Tensor, shares: Tensor
) -> list[Tensor]:
    power, shares = (2 * level).exp(), shares[..., None]
    laid = torch.cat([power, power * told[..., 3:6]], -1) * shares
    crowd = (_group_sums(laid, slots) * shares).sum(0)
    together = crowd[..., :1].log() / 2
    return [together - level, together - heard, crowd[..., 1:] / crowd[..., :1]]


def _among_neighbours(told: Tensor, level: Tensor, reach: int) -> list[Tensor]:
    passed = torch.cat([level, told[..., 6:9]], -1)
    count = passed.shape[0]
    rows = torch.arange(count) + 4 * count  # an exported roll fails on fewer rows than its step
    seen = [passed.index_select(0, (rows - step) % count) - passed for step in (reach, -reach)]
    seen += [passed.roll(step, 1) - passed for step in (1, -1)]
    loud, of_row = (level / 2).exp(), told[..., 9:]
    return [*seen, (loud * of_row).sum(1, keepdim=True) / loud.sum(1, keepdim=True) - of_row]


def _group_sums(values: Tensor, groups: Tensor) -> Tensor:
    """For each of the values, the sums over its group. Groups are numbered from 0."""
    flat, groups = values.flatten(0, groups.ndim - 1), groups.flatten()
    count: Any = groups.max() + 1  # a tensor, so that the exported network counts for itself
    sums = flat.new_zeros(count, flat.shape[1])
    sums = sums.scatter_add(0, groups[:, None].expand_as(flat), flat)
    return sums.index_select(0, groups).view_as(values)
