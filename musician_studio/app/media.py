"""Jobs that every tab needs. They run in the worker, so there is no Qt here."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from musician_studio.engine.audio import Audio, read_audio
from musician_studio.engine.dsp.spectrogram import Spectrogram, spectrogram
from musician_studio.engine.errors import cannot_read
from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.score import read_score


@dataclass(frozen=True, eq=False)
class Recording:
    """A sound that is ready to be heard and seen."""

    audio: Audio
    spectrogram: Spectrogram


@dataclass(frozen=True)
class Remarked:
    """What an analysis returns in place of its result when it also has a warning to show."""

    result: Any
    remark: str


def load_recording(path: Path, *, progress: Progress = ignore) -> Recording:
    audio = cached_audio(path)
    return Recording(audio, spectrogram(audio, progress=progress))


def part_names(score: str | Path) -> dict[int, str]:
    return {part.number: part.name for part in read_score(score).choices}


def cached_audio(path: str | Path) -> Audio:
    """`read_audio`, remembered while the file stays as it is, so that a slider decodes nothing."""
    try:
        status = Path(path).stat()
    except OSError as error:
        raise cannot_read(path, error) from error
    return _decoded(Path(path), status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=2)  # a take and its teacher's recording
def _decoded(path: Path, *stamp: int) -> Audio:
    return read_audio(path)
