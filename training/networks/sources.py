"""The source network: a U-Net over keys, with a view of 2.5 s at its narrowest point.

Its tensors are (batch, steps, keys, channels). A key has three bands.
"""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn import functional

from musician_studio.engine.listener.sources import KEYS, PLAYERS, SOURCES
from musician_studio.engine.listener.spectra import BINS_PER_SEMITONE
from training.networks.layers import Dilated

FINE, COARSE, WHOLE = 24, 48, 160
GROUP = 4  # keys in one place of the coarse layer
PLACES = KEYS // GROUP
TOLD = 4
ABSENT = -30.0  # added to the logits of a source that is not there
PARTIALS = (-24, -19, -12, -7, -5, 5, 7, 12, 19, 24, 28)  # keys apart, of one note's harmonics


class Patch(nn.Module):
    """A convolution over three steps and three keys, with its weights kept as a matrix."""

    def __init__(self, inputs: int, outputs: int, dilation: int = 1) -> None:
        super().__init__()
        self.taps, self.dilation = nn.Linear(9 * inputs, outputs), dilation

    def forward(self, x: Tensor) -> Tensor:
        weight = self.taps.weight.view(self.taps.out_features, 3, 3, -1).permute(0, 3, 1, 2)
        reach = (self.dilation, 1)
        y = functional.conv2d(x.permute(0, 3, 1, 2), weight, self.taps.bias, 1, reach, reach)
        return y.permute(0, 2, 3, 1)


class AcrossHarmonics(nn.Module):
    """Each key hears a few channels of the keys that may be harmonics of the same note."""

    def __init__(self) -> None:
        super().__init__()
        self.tell, self.hear = nn.Linear(FINE, TOLD), nn.Linear(TOLD * len(PARTIALS), FINE)

    def forward(self, x: Tensor) -> Tensor:
        told = functional.pad(self.tell(x), (0, 0, -PARTIALS[0], PARTIALS[-1]))
        heard = [told[:, :, key - PARTIALS[0] :][:, :, :KEYS] for key in PARTIALS]
        return self.hear(torch.cat(heard, -1))


class PlayerNetwork(nn.Module):
    """The way down, which is enough to say who plays."""

    def __init__(self) -> None:
        super().__init__()
        self.first = Patch(3 * BINS_PER_SEMITONE, FINE)
        self.key_bias = nn.Parameter(torch.zeros(KEYS, FINE))
        self.gather, self.fine_in = AcrossHarmonics(), Patch(FINE, FINE)
        self.down, self.coarse = nn.Linear(GROUP * FINE, COARSE), Patch(COARSE, COARSE, 2)
        self.narrow = nn.Linear(PLACES * COARSE, WHOLE)
        self.anywhere, self.pooled = nn.Linear(COARSE, WHOLE // 2), nn.Linear(WHOLE // 2, WHOLE)
        self.whole, self.steady = Dilated(WHOLE, (1, 2, 4, 8, 12)), nn.LayerNorm(WHOLE)
        self.player_head = nn.Linear(WHOLE, len(PLAYERS))
        nn.init.constant_(self.player_head.bias, -2.5)

    def layers(self, steps: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """From the engine's `in_steps`."""
        x = (steps - 1).unflatten(3, (KEYS, -1)).transpose(2, 3).flatten(3)
        x = (self.first(2 * x) + self.key_bias).relu()
        fine = x + self.fine_in((x + self.gather(x)).relu())
        x = self.down(fine.relu().unflatten(2, (-1, GROUP)).flatten(3)).relu()
        coarse = x + self.coarse(x).relu()
        # A vibrato or an attack means the same at any pitch, and so is also pooled over them.
        x = self.narrow(coarse.flatten(2)) + self.pooled(self.anywhere(coarse).relu().mean(2))
        return fine, coarse, self.steady(self.whole(x))

    def forward(self, steps: Tensor) -> Tensor:
        return self.player_head(self.layers(steps)[2])


class ShareNetwork(nn.Module):
    """The way up again. It is told which sources there are, and only has to tell them apart."""

    def __init__(self) -> None:
        super().__init__()
        self.players = PlayerNetwork()
        self.widen, self.up = nn.Linear(WHOLE, PLACES * COARSE), nn.Linear(COARSE, GROUP * FINE)
        self.spread, self.fine_out = AcrossHarmonics(), Patch(FINE, FINE, 2)
        self.share_head = nn.Linear(FINE, BINS_PER_SEMITONE * len(SOURCES))
        self.told = nn.Parameter(torch.zeros(len(SOURCES), PLACES, COARSE))
        self.register = nn.Parameter(torch.zeros(KEYS, 1, len(SOURCES)))

    def logits(self, fine: Tensor, coarse: Tensor, whole: Tensor, sources: Tensor) -> Tensor:
        """(batch, steps, bands, SOURCES). `sources` is 1 for each that there is, and else 0."""
        told = 4 * (sources @ self.told.flatten(1))[:, None]
        x = (coarse + (self.widen(whole) + told).unflatten(2, (-1, COARSE))).relu()
        x = (fine + self.up(x).unflatten(3, (GROUP, -1)).flatten(2, 3)).relu()
        x = (x + self.fine_out((x + self.spread(x)).relu())).relu()
        known = 4 * self.register + ABSENT * (1 - sources[:, None, None, None])
        return (self.share_head(x).unflatten(3, (BINS_PER_SEMITONE, -1)) + known).flatten(2, 3)

    def forward(self, steps: Tensor, sources: Tensor) -> Tensor:
        return self.logits(*self.players.layers(steps), sources).softmax(-1)
