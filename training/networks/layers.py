"""Parts that several networks share."""

from __future__ import annotations

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional


def taps(values: Tensor, dilation: int) -> Tensor:
    """Of (batch, time, channels): each step beside those `dilation` before and after it."""
    padded = functional.pad(values, (0, 0, dilation, dilation))
    return torch.cat([padded[:, : -2 * dilation], values, padded[:, 2 * dilation :]], dim=2)


class Dilated(nn.Module):
    """Residual convolutions over time, on (batch, time, width)."""

    def __init__(self, width: int, dilations: Sequence[int]) -> None:
        super().__init__()
        self.dilations = dilations
        self.layers = nn.ModuleList(nn.Linear(3 * width, width) for _ in dilations)

    def forward(self, state: Tensor) -> Tensor:
        for layer, dilation in zip(self.layers, self.dilations):
            state = state + layer(taps(state, dilation)).relu()
        return state
