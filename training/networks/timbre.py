"""The timbre network: from a note's harmonics to its instrument, and a print of its player."""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn import functional

from musician_studio.engine.listener.harmonics import ATTACK_HARMONICS, FEATURES, PROBES
from musician_studio.engine.listener.instruments import KEYED
from training.sounds import OTHER

GHOST = "ghost"  # a note that nobody played: most often another note's harmonic
CLASSES = (*KEYED, OTHER, GHOST)
WIDTH, PRINT = 160, 32
LEVELS = 2 * PROBES + ATTACK_HARMONICS  # the features that an equaliser moves


class Block(nn.Module):
    """A convolution in time that does not reach across the border between two notes."""

    def __init__(self, dilation: int) -> None:
        super().__init__()
        self.dilation = dilation
        self.taps, self.mix = nn.Linear(3 * WIDTH, WIDTH), nn.Linear(WIDTH, WIDTH)
        nn.init.zeros_(self.mix.weight)

    def forward(self, x: Tensor, owner: Tensor) -> Tensor:
        seen = [_neighbour(x, owner, self.dilation), x, _neighbour(x, owner, -self.dilation)]
        return x + self.mix(self.taps(torch.cat(seen, 1)).relu())


def _neighbour(x: Tensor, owner: Tensor, step: int) -> Tensor:
    return x.roll(step, 0) * (owner.roll(step, 0) == owner).to(x.dtype)[:, None]


class TimbreNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Linear(2 * FEATURES + 2 * (PROBES + ATTACK_HARMONICS + 1), WIDTH)
        self.blocks = nn.ModuleList(Block(dilation) for dilation in (1, 2, 1, 4))
        self.widen = nn.Linear(WIDTH, 2 * WIDTH)
        self.summary = nn.Sequential(
            nn.LayerNorm(2 * WIDTH), nn.Dropout(0.1), nn.Linear(2 * WIDTH, 2 * WIDTH), nn.GELU(),
            nn.Linear(2 * WIDTH, 2 * WIDTH), nn.GELU(), nn.Dropout(0.1),
        )  # fmt: skip
        self.class_head = nn.Linear(2 * WIDTH, len(CLASSES))
        self.print_head = nn.Linear(2 * WIDTH, PRINT)

    def forward(self, pairs: Tensor, owner: Tensor, pooling: Tensor) -> tuple[Tensor, Tensor]:
        """`pairs` is (rows / 2, 2, FEATURES), `owner` the note of each pair, and `pooling` the
        matrix that averages each note's pairs. Returns each note's logits and unit print."""
        attack = pairs[..., 2 * PROBES : LEVELS]
        moving = torch.cat([pairs[..., :PROBES], attack, pairs[..., -5:-4] / 3], 2)
        # How the levels move survives any microphone, so it is spelt out.
        change = (6 * (moving[:, 1] - moving[:, 0])).clamp(-2, 2)
        x = self.first(torch.cat([pairs.flatten(1), change, change.abs()], 1))
        for block in self.blocks:
            x = block(x, owner)
        summary = self.summary(pooling @ self.widen(x).relu())
        prints = functional.normalize(self.print_head(summary).float(), dim=1)
        return self.class_head(summary).float(), prints


class Committee(nn.Module):
    """Two networks err less than one. The prints are the first one's."""

    def __init__(self, first: TimbreNetwork, second: TimbreNetwork, second_say: float) -> None:
        super().__init__()
        self.first, self.second, self.second_say = first, second, second_say

    def forward(self, pairs: Tensor, owner: Tensor, pooling: Tensor) -> tuple[Tensor, Tensor]:
        logits, prints = self.first(pairs, owner, pooling)
        return logits + self.second_say * (self.second(pairs, owner, pooling)[0] - logits), prints
