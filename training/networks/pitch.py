"""The pitch network: for each frame and key, whether a note sounds and whether one starts.

It works in steps of two frames, which halves its cost. Its tensors are (batch, channels, keys,
steps), and every layer is a convolution: ONNX Runtime runs those fastest.
"""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from musician_studio.engine.listener.spectra import BANDS, BINS_PER_SEMITONE, PITCHES

CHANNELS, TOLD = 48, 8
LONG_HARMONICS = (1 / 3, 1 / 2, 1, 3 / 2, 2, 5 / 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12)
SHORT_HARMONICS = (1, 2, 3, 4, 5, 6, 7, 8)
RIVALS = (-31, -28, -24, -19, -12, -7, -2, -1, 1, 2, 5, 7, 12, 19)  # keys that share harmonics


class InTime(nn.Module):
    """A convolution over three steps, with its weights kept as a matrix."""

    def __init__(self, inputs: int, dilation: int) -> None:
        super().__init__()
        self.taps, self.dilation = nn.Linear(3 * inputs, CHANNELS), dilation

    def forward(self, x: Tensor) -> Tensor:
        weight = self.taps.weight.view(CHANNELS, 1, 3, -1).permute(0, 3, 1, 2)
        padding, dilation = (0, self.dilation), (1, self.dilation)
        return functional.conv2d(x, weight, self.taps.bias, 1, padding, dilation)


class Pointwise(nn.Linear):
    def forward(self, x: Tensor) -> Tensor:
        return functional.conv2d(x, self.weight[..., None, None], self.bias)


class AcrossKeys(nn.Module):
    """Lets each key see the keys that could explain its harmonics away."""

    def __init__(self) -> None:
        super().__init__()
        self.tell, self.hear = Pointwise(CHANNELS, TOLD), Pointwise(TOLD * len(RIVALS), CHANNELS)

    def forward(self, x: Tensor) -> Tensor:
        told = functional.pad(self.tell(x).relu(), (0, 0, -RIVALS[0], RIVALS[-1]))
        heard = [told[:, :, key - RIVALS[0] : key - RIVALS[0] + PITCHES] for key in RIVALS]
        return self.hear(torch.cat(heard, 1))


class PitchNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        stack = _harmonic_stack()
        self.stack = stack.T.flatten()
        self.first = InTime(stack.shape[1], 1)
        self.register_bias = nn.Parameter(torch.zeros(PITCHES, 1, CHANNELS))
        self.across = nn.ModuleList([AcrossKeys(), AcrossKeys()])
        self.along = nn.ModuleList(InTime(CHANNELS, dilation) for dilation in (1, 1, 3))
        self.head = Pointwise(CHANNELS, 4)
        nn.init.constant_(self.head.bias, -4)

    def forward(self, bands: Tensor) -> Tensor:
        """From (batch, frames, 2 * BANDS), an even number of frames, to logits of (batch, frames,
        PITCHES, 2)."""
        early, late = bands[:, 0::2], bands[:, 1::2]
        long = (early[..., :BANDS] + late[..., :BANDS]) / 2
        steps = functional.pad(torch.cat([long, early[..., BANDS:], late[..., BANDS:]], 2), (0, 1))
        # Whole rows of time are picked several times as fast as single numbers.
        stacked = (steps - 0.7).transpose(1, 2).index_select(1, self.stack)
        x = self.first(stacked.unflatten(1, (-1, PITCHES)))
        x = (x + self.register_bias.permute(2, 0, 1).to(x.dtype)).relu()
        for layer, along in enumerate(self.along):
            seen = x + self.across[layer](x) if layer < len(self.across) else x
            x = x + along(seen.relu())
        return self.head(x.relu()).unflatten(1, (2, 2)).permute(0, 4, 1, 3, 2).flatten(1, 2)


def _harmonic_stack() -> Tensor:
    """For each key, the three bands at each of its harmonics. Past the ends lies a silent band."""
    columns = []
    for spectrum, harmonics in enumerate((LONG_HARMONICS, SHORT_HARMONICS, SHORT_HARMONICS)):
        offsets = np.round(12 * BINS_PER_SEMITONE * np.log2(harmonics))[:, None] + np.arange(3)
        bands = BINS_PER_SEMITONE * np.arange(PITCHES)[:, None] + offsets.ravel()
        inside = (bands >= 0) & (bands < BANDS)
        columns.append(np.where(inside, spectrum * BANDS + bands, 3 * BANDS))
    return torch.tensor(np.hstack(columns), dtype=torch.long)
