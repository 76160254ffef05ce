"""The pitch network: for each frame and key, whether a note sounds and whether one starts."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from musician_studio.engine.listener.spectra import BANDS, BINS_PER_SEMITONE, PITCHES

CHANNELS = 48
LONG_HARMONICS = (1 / 3, 1 / 2, 1, 3 / 2, 2, 5 / 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12)
SHORT_HARMONICS = (1, 2, 3, 4, 5, 6, 7, 8)
RIVALS = (-31, -28, -24, -19, -12, -7, -2, -1, 1, 2, 5, 7, 12, 19)  # keys that share harmonics


class InTime(nn.Module):
    """A convolution over three frames, on tensors of (batch, frames, keys, channels)."""

    def __init__(self, inputs: int, dilation: int) -> None:
        super().__init__()
        self.taps, self.dilation = nn.Linear(3 * inputs, CHANNELS), dilation

    def forward(self, x: Tensor) -> Tensor:
        weight = self.taps.weight.view(CHANNELS, 3, 1, -1).permute(0, 3, 1, 2)
        padding, dilation = (self.dilation, 0), (self.dilation, 1)
        y = functional.conv2d(x.permute(0, 3, 1, 2), weight, self.taps.bias, 1, padding, dilation)
        return y.permute(0, 2, 3, 1)


class AcrossKeys(nn.Module):
    """Lets each key see the keys that could explain its harmonics away."""

    def __init__(self) -> None:
        super().__init__()
        self.tell, self.hear = nn.Linear(CHANNELS, 8), nn.Linear(8 * len(RIVALS), CHANNELS)

    def forward(self, x: Tensor) -> Tensor:
        told = functional.pad(self.tell(x).relu(), (0, 0, 31, 19))
        return self.hear(torch.cat([told[:, :, 31 + key :][:, :, :PITCHES] for key in RIVALS], -1))


class PitchNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        stack = _harmonic_stack()
        self.stack = stack.flatten()
        self.first = InTime(stack.shape[1], 1)
        self.register_bias = nn.Parameter(torch.zeros(1, PITCHES, CHANNELS))
        self.across = nn.ModuleList([AcrossKeys(), AcrossKeys()])
        self.along = nn.ModuleList(InTime(CHANNELS, dilation) for dilation in (1, 2, 5))
        self.head = nn.Linear(CHANNELS, 2)
        nn.init.constant_(self.head.bias, -4)

    def forward(self, bands: Tensor) -> Tensor:
        """From (batch, frames, 2 * BANDS) to logits of (batch, frames, PITCHES, 2)."""
        padded = functional.pad(bands, (0, 1)) - 0.7
        x = self.first(padded.index_select(2, self.stack).unflatten(2, (PITCHES, -1)))
        x = (x + self.register_bias.to(x.dtype)).relu()
        for layer, along in enumerate(self.along):
            seen = x + self.across[layer](x) if layer < len(self.across) else x
            x = x + along(seen.relu())
        return self.head(x.relu())


def _harmonic_stack() -> Tensor:
    """For each key, the three bands at each of its harmonics. Past the ends lies a silent band."""
    columns = []
    for first, harmonics in ((0, LONG_HARMONICS), (BANDS, SHORT_HARMONICS)):
        offsets = np.round(12 * BINS_PER_SEMITONE * np.log2(harmonics))[:, None] + np.arange(3)
        bands = BINS_PER_SEMITONE * np.arange(PITCHES)[:, None] + offsets.ravel()
        columns.append(np.where((bands >= 0) & (bands < BANDS), first + bands, 2 * BANDS))
    return torch.tensor(np.hstack(columns), dtype=torch.long)
