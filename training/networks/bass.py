"""Bass tab's networks. Every pitch is judged by the same weights, so no one bass is learnt."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from musician_studio.engine.tablature.hearing import evidence, networks, partials
from training.loop import tensor
from training.networks.layers import Dilated, taps

# A pitch's partials, and the places between them where a lower note would show.
MULTIPLES = (1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 5 / 2, 3, 4, 5, 6, 7, 8)
# How far each layer of the grid looks: in steps of time, or in semitones.
GRID_REACHES = ((1, 0), (0, 12), (3, 0), (8, 0))
SILENT = -2.0


class Line(nn.Module):
    """A grid of time and pitch finds the bass among the partials. What it sees at the bass's own
    pitch joins the band levels in a line through time, which finds the onsets."""

    def __init__(self, features: int, levels: int, depth: int = 24, width: int = 64) -> None:
        super().__init__()
        lowest = partials.SEMITONES[0] - partials.LOWEST
        self.firsts = [int(lowest + round(12 * np.log2(multiple))) for multiple in MULTIPLES]
        self.heights = tensor((partials.SEMITONES[:, None] - 42) / 12)
        self.entry = nn.Linear(len(MULTIPLES) * levels, depth)
        self.register = nn.Linear(1, depth)
        self.grid = nn.ModuleList(nn.Linear(3 * depth, depth) for _ in GRID_REACHES)
        self.rivals = nn.Linear(depth + width, depth)
        self.pitch_head, self.rest_head = nn.Linear(depth, 1), nn.Linear(width, 1)
        self.levels, self.near = nn.Linear(3 * features, width), Dilated(width, (1, 2))
        self.found = nn.Linear(2 * depth + 1, width)
        self.far = Dilated(width, (1, 3, 9, 27, 2))
        self.head = nn.Linear(width, networks.BAND + 1)
        nn.init.constant_(self.head.bias, -2)

    def forward(self, frames: Tensor, partials: Tensor) -> tuple[Tensor, Tensor]:
        line = self.near(self.levels(taps(frames, 1)).relu())
        below, count = -min(self.firsts), len(self.heights)
        padded = functional.pad(partials.permute(3, 0, 1, 2), (below, count), value=SILENT)
        stacked = torch.cat([padded[..., below + i : below + i + count] for i in self.firsts])
        grid = self.entry(stacked.flatten(1).T).view(
            frames.shape[0], -1, count, self.entry.out_features
        )
        grid = (grid + self.register(self.heights)).relu_()
        for index, (layer, reach) in enumerate(zip(self.grid, GRID_REACHES)):
            change = _along(grid, layer, reach)
            if index == 2:
                change = (
                    change
                    + self.rivals(torch.cat([grid.max(2).values, line[:, ::2]], 2))[:, :, None]
                )
            grid = grid + change.relu()
        scores = self.pitch_head(grid)[..., 0]
        at_the_bass = (scores.softmax(2)[:, :, None] @ grid)[:, :, 0]
        found = torch.cat([at_the_bass, grid.mean(2), scores.logsumexp(2, keepdim=True) / 5], 2)
        found = self.found(found)
        later = torch.cat([found[:, 1:], found[:, -1:]], 1)
        line = self.far(line + torch.stack([found, (found + later) / 2], 2).flatten(1, 2))
        return self.head(line), torch.cat([scores, self.rest_head(line[:, ::2])], 2)


def _along(grid: Tensor, layer: nn.Module, reach: tuple[int, int]) -> Tensor:
    """Three taps along the grid's cells, taken as one long row."""
    apart = reach[0] * grid.shape[2] + reach[1]
    if grid.requires_grad and not torch.jit.is_tracing():
        return _ThreeTaps.apply(grid.flatten(0, 2), layer.weight, layer.bias, apart).view_as(grid)
    return layer(taps(grid.flatten(1, 2), apart)).view_as(grid)


class _ThreeTaps(torch.autograd.Function):
    """A layer on `taps` without the copies, which halves the time of a fit."""

    @staticmethod
    def forward(kept: Any, cells: Tensor, weights: Tensor, bias: Tensor, apart: int) -> Tensor:
        kept.save_for_backward(cells, weights)
        kept.apart = apart
        before, now, after = weights.T.chunk(3)
        sums = torch.addmm(bias, cells, now)
        sums[apart:].addmm_(cells[:-apart], before)
        sums[:-apart].addmm_(cells[apart:], after)
        return sums

    @staticmethod
    def backward(kept: Any, slopes: Tensor) -> tuple[Tensor, Tensor, Tensor, None]:
        (cells, weights), apart = kept.saved_tensors, kept.apart
        before, now, after = weights.chunk(3, 1)
        back = slopes @ now
        back[:-apart].addmm_(slopes[apart:], before)
        back[apart:].addmm_(slopes[:-apart], after)
        parts = (
            slopes[apart:].T @ cells[:-apart],
            slopes.T @ cells,
            slopes[:-apart].T @ cells[apart:],
        )
        return back, torch.cat(parts, 1), slopes.sum(0), None


class Pitch(nn.Module):
    """Scores each candidate as a note's pitch, and as the top of a double stop."""

    def __init__(self, envelope: int, width: int = 48) -> None:
        super().__init__()
        self.taps = tensor(evidence.candidate_taps())
        self.heights = tensor((evidence.CANDIDATES[:, None] - 45) / 12)
        self.partials = nn.Linear(self.taps.shape[1], width)
        self.envelope, self.register = nn.Linear(envelope, width), nn.Linear(1, width)
        self.middle, self.rivals = nn.Linear(width, 32), nn.Linear(width, 32)
        self.head = nn.Linear(32, 2)
        nn.init.constant_(self.head.bias, -4)

    def forward(self, curves: Tensor, envelopes: Tensor) -> Tensor:
        hidden = self.partials(curves.flatten(1)[:, self.taps]) + self.envelope(envelopes)[:, None]
        hidden = (hidden + self.register(self.heights)).relu()
        return self.head((self.middle(hidden) + self.rivals(hidden.amax(1, keepdim=True))).relu())


class Strokes(nn.Module):
    """Judges each note among those before and after it: basses differ more than strokes do.

    The answer is the mean of a few small networks, which err on different basses.
    """

    def __init__(self, features: int, members: int = 3, width: int = 48) -> None:
        super().__init__()
        self.width = width
        self.own = nn.Linear(features, members * width)
        self.traits = nn.ModuleList(nn.Linear(width, width) for _ in range(members))
        self.joined = nn.ModuleList(nn.Linear(3 * width, width) for _ in range(members))
        self.alone = nn.ModuleList(nn.Linear(width, 1) for _ in range(members))
        self.heads = nn.ModuleList(nn.Linear(width, 2) for _ in range(members))

    def each(self, features: Tensor, neighbours: Tensor) -> Tensor:
        """Shape (notes, members, 3): slapped and pulled, and slapped as heard by itself."""
        firsts, odds = self.own(features).relu().split(self.width, 1), []
        members = zip(firsts, self.traits, self.joined, self.heads, self.alone)
        for first, traits, joined, head, alone in members:
            own = traits(first).relu()
            around = functional.embedding(neighbours, own).mean(2).flatten(1)
            among = head(joined(torch.cat([own, around], 1)).relu())
            odds.append(torch.cat([among, alone(own)], 1))
        return torch.stack(odds, 1)

    def forward(self, features: Tensor, neighbours: Tensor) -> Tensor:
        return self.each(features, neighbours).mean(1)
