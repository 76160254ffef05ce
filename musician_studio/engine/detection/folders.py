"""The recordings in a folder."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from musician_studio.engine.audio.endings import RECORDING_ENDINGS
from musician_studio.engine.errors import StudioError, quoted


def recordings_in(paths: Iterable[Path]) -> list[Path]:
    """Files as they are; for a folder, the recordings in it and under it, but no hidden ones."""
    recordings = []
    for path in paths:
        if not path.is_dir():
            recordings.append(path)
            continue
        inside = sorted(
            file
            for file in path.rglob("*")
            if file.suffix.lower() in RECORDING_ENDINGS
            and not any(part.startswith(".") for part in file.relative_to(path).parts)
            and file.is_file()
        )
        if not inside:
            raise StudioError(
                f"The folder {quoted(path.absolute())} holds no recordings. Choose another."
            )
        recordings += inside
    return recordings
