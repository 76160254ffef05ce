"""The pitch network: for each frame and key, whether a note sounds and whether one starts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from musician_studio.engine.listener.spectra import (
    BANDS,
    BINS_PER_SEMITONE,
    FRAME_S,
    LOWEST_MIDI,
    PITCHES,
    Spectra,
)
from training.listener.loop import half_precision
from training.listener.mixtures import Clip, Studio

CHANNELS = 48
LONG_HARMONICS = (1 / 3, 1 / 2, 1, 3 / 2, 2, 5 / 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12)
SHORT_HARMONICS = (1, 2, 3, 4, 5, 6, 7, 8)
RIVALS = (-31, -28, -24, -19, -12, -7, -2, -1, 1, 2, 5, 7, 12, 19)  # keys that share harmonics
CROP_FRAMES, CROPS, POOL = 68, 4, 300
NO_MUSIC_SHARE = 0.08


class InTime(nn.Module):
    """A convolution over three frames, on tensors of (batch, frames, keys, channels)."""

    def __init__(self, inputs: int, dilation: int) -> None:
        super().__init__()
        self.taps, self.dilation = nn.Linear(3 * inputs, CHANNELS), dilation

    def forward(self, x: Tensor) -> Tensor:
        weight = self.taps.weight.view(CHANNELS, 3, 1, -1).permute(0, 3, 1, 2)
        reach = {"padding": (self.dilation, 0), "dilation": (self.dilation, 1)}
        y = functional.conv2d(x.permute(0, 3, 1, 2), weight, self.taps.bias, **reach)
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
        self.register_buffer("stack", stack.flatten(), persistent=False)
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


def targets(clip: Clip, frames: int) -> np.ndarray:
    wanted, times = np.zeros((frames, PITCHES, 2), np.float32), np.arange(frames) * FRAME_S
    for note in clip.notes:
        key = wanted[:, note.midi - LOWEST_MIDI]
        key[(times >= note.onset) & (times < note.end), 0] = 1
        key[:, 1] = np.maximum(key[:, 1], np.clip(1.5 - abs(times - note.onset) / 0.025, 0, 1))
    return wanted


def losses(network: PitchNetwork, studio: Studio) -> Iterator[Tensor]:
    random, pool = studio.random, []
    while True:
        while len(pool) < POOL:
            kind = random.choice(["speech", "speech", "drums", "noise"])
            clip = studio.no_music(kind) if random.random() < NO_MUSIC_SHARE else studio.music()
            bands = Spectra.of(clip.samples).bands()
            wanted = targets(clip, len(bands))
            for start in range(0, len(bands) - CROP_FRAMES + 1, CROP_FRAMES):
                pool.append((bands[start:][:CROP_FRAMES], wanted[start:][:CROP_FRAMES]))
        crops = [pool.pop(random.integers(len(pool))) for _ in range(CROPS)]
        bands, wanted = (torch.from_numpy(np.stack(part)) for part in zip(*crops, strict=True))
        with half_precision():
            logits = network(bands)
        yield 20 * functional.binary_cross_entropy_with_logits(
            logits.float(), wanted, pos_weight=torch.tensor([1.3, 3.0])
        )


@torch.no_grad()
def maps(network: PitchNetwork, bands: np.ndarray) -> np.ndarray:
    with half_precision():
        return network(torch.from_numpy(bands)[None])[0].float().sigmoid().numpy()
