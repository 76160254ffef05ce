"""The listener's trio in one channel, for "Try an example"."""

from __future__ import annotations

from pathlib import Path

from musician_studio.engine.audio import Audio, write_audio
from musician_studio.engine.files import make_folder
from musician_studio.engine.listener.trio import RATE, TRIO, play, sum_of


def write_example(folder: Path) -> Path:
    """A file that is there already is kept."""
    path = folder / "Example trio.wav"
    make_folder(folder)
    if not path.exists():
        write_audio(path, Audio(sum_of([play(*part) for part in TRIO.items()])[:, None], RATE))
    return path
