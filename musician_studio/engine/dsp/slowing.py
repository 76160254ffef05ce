"""Slowing sound down as it plays, at its own pitch: WSOLA (Verhelst and Roelands)."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from musician_studio.engine.audio import Samples

HOP_S = 0.02
SEARCH_S = 0.017  # each way: together a whole period of a five-string bass's low B
ATTACK_RISE = 3.0  # in treble power, from one hop to the next
LONGEST_LEAD_S = 0.08  # how far the sound may run ahead of the clock to get an attack behind it

Read = Callable[[int, int], Samples]
"""Gives `count` frames from `start`, as (frames, channels), with silence outside the sound."""


def slowed(read: Read, rate: int, start: int, speed: float) -> Iterator[Samples]:
    """Endless blocks of the sound from frame `start`, at a `speed` under 1.

    Each block fades from the sound's own continuation into an earlier stretch that looks like it.
    No step goes back over an attack, which would be heard twice.
    """
    hop, search = round(HOP_S * rate), round(SEARCH_S * rate)
    fade = (np.sin(np.linspace(0, np.pi / 2, hop, dtype=np.float32)) ** 2)[:, None]
    clock, position, last_attack_end = float(start), start, start
    while True:
        around = read(position - hop, 2 * hop)
        before, block = around[:hop], around[hop:]
        if _treble_power(block) > ATTACK_RISE * _treble_power(before):
            last_attack_end = position + hop
        earliest = round(clock) - search
        if position - clock < LONGEST_LEAD_S * rate:
            earliest = max(earliest, last_attack_end)
        if earliest + 2 * search < position:
            candidates = read(earliest, 2 * search + hop)
            offset = _most_alike(block, candidates)
            block = block + fade * (candidates[offset : offset + hop] - block)
            position = earliest + offset
        yield block
        position += hop
        clock += speed * hop


def _treble_power(block: Samples) -> float:
    return float(np.square(np.diff(block, axis=0)).sum()) + 1e-12


def _most_alike(block: Samples, candidates: Samples) -> int:
    """The offset with the highest normalised correlation, summed over the channels."""
    size = 1 << len(candidates).bit_length()
    spectra = np.fft.rfft(candidates, size, axis=0) * np.fft.rfft(block, size, axis=0).conj()
    likeness = np.fft.irfft(spectra.sum(axis=1))[: len(candidates) - len(block)]
    energy = np.cumsum(np.square(candidates).sum(axis=1), dtype=np.float64)
    return int(np.argmax(likeness / np.sqrt(energy[len(block) :] - energy[: -len(block)] + 1e-12)))
