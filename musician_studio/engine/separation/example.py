"""The listener's trio, seated from left to right, for "Try an example"."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from musician_studio.engine.audio import Audio, Samples, write_audio
from musician_studio.engine.files import make_folder
from musician_studio.engine.listener.trio import RATE, TRIO, play

SEATS = {"flute": -0.5, "clarinet": 0.0, "cello": 0.5}  # -1 is left, and 1 right


def write_example(folder: Path) -> Path:
    """A file that is there already is kept."""
    path = folder / "Example ensemble.wav"
    make_folder(folder)
    if not path.exists():
        parts = [seated(play(name, TRIO[name]), seat) for name, seat in SEATS.items()]
        write_audio(path, Audio(np.sum(parts, axis=0), RATE))
    return path


def seated(sound: Samples, seat: float) -> Samples:
    angle = np.pi / 4 * (seat + 1)
    return sound[:, None] * np.array([np.cos(angle), np.sin(angle)], np.float32)
