"""The source network, which hears a passage as a whole and needs no notes.

It says who plays at each moment, and what share of each band belongs to each kind of source. That
is how drums and voices are found, and how a distorted guitar is told from a crowd of horns.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Literal, get_args

import numpy as np

from musician_studio.engine import models
from musician_studio.engine.listener.instruments import FAMILIES, INSTRUMENTS
from musician_studio.engine.listener.spectra import (
    BANDS,
    BINS_PER_SEMITONE,
    FRAME_S,
    LOWEST_MIDI,
    Floats,
    Spectra,
)

Source = Literal["voice", "drums", "electric_bass", "guitar", "piano", "strings", "winds", "other"]
SOURCES: tuple[Source, ...] = get_args(Source)
PLAYERS = (*INSTRUMENTS, "speech")
STEP_S = 2 * FRAME_S
KEYS = 96
FIRST_BAND = BANDS - KEYS * BINS_PER_SEMITONE  # the few below it are under any note
CHUNK_STEPS, CONTEXT_STEPS = 400, 36  # the network sees 36 steps each way


def source_of(instrument: str | None) -> Source:
    for source in SOURCES:
        if source == instrument:
            return source
    if instrument in FAMILIES["strings"]:
        return "strings"
    return "winds" if instrument in INSTRUMENTS else "other"


def distinct(sources: Iterable[Source | None]) -> list[Source]:
    return list(dict.fromkeys(source for source in sources if source))


def in_steps(bands: Floats) -> Floats:
    """From `Spectra.bands` to (steps, 3, bands): the long window once, and the short one twice."""
    pairs = np.pad(bands, ((0, len(bands) % 2), (0, 0)), "edge").reshape(-1, 4, BANDS)
    return pairs[:, [0, 1, 3], FIRST_BAND:]


def who_plays(bands: Floats) -> Floats:
    """(steps, PLAYERS): log odds. Step i lies at the time i * STEP_S."""
    return _in_chunks("listener_players", in_steps(bands))


def chance_of(log_odds: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(log_odds / 2), np.float32)


def source_chances(playing: Floats) -> Floats:
    """(steps, SOURCES) from `who_plays`. It tells strings from winds far better than it tells a
    violin from a viola, so no more than that is asked of it. "other" is the chance of no music."""
    chances = chance_of(playing[:, : len(INSTRUMENTS)])
    of_players = np.array([source_of(name) for name in INSTRUMENTS])
    columns = [chances[:, of_players == source].max(axis=1) for source in SOURCES[:-1]]
    return np.stack([*columns, 1 - chances.max(axis=1)], axis=1)


def shares_of(mono: Floats, kinds: Sequence[Source], shifts: Sequence[int] = (0,)) -> Floats:
    """(steps, bands, kinds), adding up to 1, of sound at the listener's rate with these in it.

    Noise is shared out among them, unless "other" is one. The network hears the sound moved by
    each of `shifts`, in bands, and errs a little differently each time.
    """
    steps, told = in_steps(Spectra.of(mono).bands()), np.isin(SOURCES, [*kinds, "other"])[None]
    bands, wanted = np.arange(steps.shape[2]), [SOURCES.index(kind) for kind in kinds]
    total = np.zeros((len(steps), len(bands), len(kinds)), np.float32)
    for shift in shifts:
        moved = steps.take(bands - shift, axis=2, mode="clip")
        shares = _in_chunks("listener_shares", moved, sources=told)[..., wanted] + np.float32(1e-6)
        total += (shares / shares.sum(axis=2, keepdims=True)).take(bands + shift, 1, mode="clip")
    return total / np.float32(len(shifts))


def band_of(midi: np.ndarray) -> np.ndarray:
    """Where fractional MIDI numbers lie among the bands of `shares_of`."""
    bands = (midi - LOWEST_MIDI) * BINS_PER_SEMITONE + 1 - FIRST_BAND
    return np.clip(bands, 0, KEYS * BINS_PER_SEMITONE - 1)


def _in_chunks(network: str, steps: Floats, **inputs: np.ndarray) -> Floats:
    pieces = []
    for start in range(0, len(steps), CHUNK_STEPS):
        first = max(start - CONTEXT_STEPS, 0)
        seen = steps[None, first : start + CHUNK_STEPS + CONTEXT_STEPS]
        (found,) = models.run(network, steps=seen, **inputs)
        pieces.append(found[0, start - first :][:CHUNK_STEPS])
    return np.concatenate(pieces)
