"""The Bass tab tab's jobs. They run in the worker, so there is no Qt here."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from musician_studio.engine.audio import Audio, write_audio
from musician_studio.engine.errors import StudioError
from musician_studio.engine.files import data_folder
from musician_studio.engine.progress import Progress, ignore, portion
from musician_studio.engine.tablature import Tablature, transcribe_bass
from musician_studio.engine.tablature.example import write_example
from musician_studio.engine.tablature.rendering import MIXES, play, song_mixes


def analyse_example(*, progress: Progress = ignore) -> Tablature:
    return transcribe_bass(write_example(data_folder() / "examples"), progress=progress)


def sounds(tab: Tablature, *, progress: Progress = ignore) -> dict[str, Audio]:
    """What can be heard beside the recording. If that is missing, loading it says so."""
    made = {"Tab": play(tab, progress=portion(progress, 0, 0.5))}
    if tab.band:
        with suppress(StudioError):
            mixes = song_mixes(tab, progress=portion(progress, 0.5, 1))
            made |= {MIXES[name]: audio for name, audio in mixes.items()}
    return made


def write_mix(tab: Tablature, name: str, path: Path) -> None:
    write_audio(path, song_mixes(tab)[name])
