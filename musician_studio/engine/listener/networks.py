"""Running the two networks, a little at a time so that memory stays small."""

from __future__ import annotations

import numpy as np

from musician_studio.engine import models
from musician_studio.engine.listener.harmonics import FEATURES, Harmonics
from musician_studio.engine.listener.spectra import Floats

CHUNK_FRAMES, CONTEXT_FRAMES = 400, 12  # the pitch network sees twelve frames each way
CHUNK_NOTES = 64
PADDING_PAIRS = 4  # the timbre network's widest step in time


def pitch_maps(bands: Floats) -> Floats:
    """(frames, PITCHES, 2): the chance that a key sounds, and that a note starts on it."""
    even = np.pad(bands, ((0, len(bands) % 2), (0, 0)), "edge")  # it takes frames in pairs
    pieces = []
    for start in range(0, len(bands), CHUNK_FRAMES):
        first = max(start - CONTEXT_FRAMES, 0)
        seen = even[None, first : start + CHUNK_FRAMES + CONTEXT_FRAMES]
        logits = models.run("listener_pitch", bands=seen)[0]
        pieces.append(logits[0, start - first :][:CHUNK_FRAMES])
    return np.asarray(0.5 + 0.5 * np.tanh(np.concatenate(pieces)[: len(bands)] / 2), np.float32)


def timbres(harmonics: Harmonics) -> tuple[Floats, Floats]:
    """Each note's logits (the instruments, some other sound, no note at all) and its print."""
    pairs, owners = harmonics.features.reshape(-1, 2, FEATURES), harmonics.rows.note[::2]
    results = []
    for first in range(0, len(harmonics.rows.starts), CHUNK_NOTES):
        start, stop = np.searchsorted(owners, [first, first + CHUNK_NOTES])
        owner = np.pad(owners[start:stop], (0, PADDING_PAIRS), constant_values=-1)
        members = owner == np.arange(first, owners[stop - 1] + 1)[:, None]
        inputs = {
            "pairs": np.pad(pairs[start:stop], ((0, PADDING_PAIRS), (0, 0), (0, 0))),
            "owner": owner,
            "pooling": members / members.sum(axis=1, keepdims=True),
        }
        results.append(models.run("listener_timbre", **inputs))
    logits, prints = map(np.concatenate, zip(*results, strict=True))
    return logits, prints


def timbre_model_id() -> str:
    """Prints can be compared only if the same weights made them."""
    return models.fingerprint("listener_timbre")
