"""Running the two networks, a little at a time so that memory stays small."""

from __future__ import annotations

import zlib
from functools import cache
from typing import Any

import numpy as np

from musician_studio.engine.files import RESOURCES
from musician_studio.engine.listener.harmonics import FEATURES, Harmonics
from musician_studio.engine.listener.spectra import Floats

PITCH_MODEL, TIMBRE_MODEL = RESOURCES / "listener_pitch.onnx", RESOURCES / "listener_timbre.onnx"
CHUNK_FRAMES, CONTEXT_FRAMES = 200, 9  # the pitch network sees nine frames each way
CHUNK_NOTES = 64
PADDING_PAIRS = 4  # the timbre network's widest step in time


def pitch_maps(bands: Floats) -> Floats:
    """(frames, PITCHES, 2): the chance that a key sounds, and that a note starts on it."""
    pieces = []
    for start in range(0, len(bands), CHUNK_FRAMES):
        first = max(start - CONTEXT_FRAMES, 0)
        seen = bands[None, first : start + CHUNK_FRAMES + CONTEXT_FRAMES]
        logits = _session(str(PITCH_MODEL)).run(None, {"bands": seen})[0]
        pieces.append(logits[0, start - first :][:CHUNK_FRAMES])
    chances: Floats = 0.5 + 0.5 * np.tanh(np.concatenate(pieces) / 2)
    return chances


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
            "owner": owner.astype(np.int64),
            "pooling": (members / members.sum(axis=1, keepdims=True)).astype(np.float32),
        }
        results.append(_session(str(TIMBRE_MODEL)).run(None, inputs))
    logits, prints = map(np.concatenate, zip(*results, strict=True))
    return logits, prints


@cache
def timbre_model_id() -> str:
    """Prints can be compared only if the same weights made them."""
    return f"{zlib.crc32(TIMBRE_MODEL.read_bytes()):08x}"


@cache
def _session(path: str) -> Any:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # the layers are too small to share, and playback needs a core
    options.log_severity_level = 3
    return onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"])
