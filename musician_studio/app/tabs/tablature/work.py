"""The Bass tab tab's jobs. They run in the worker, so there is no Qt here."""

from __future__ import annotations

from musician_studio.engine.files import data_folder
from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.tablature import Tablature, transcribe_bass
from musician_studio.engine.tablature.example import write_example


def analyse_example(*, progress: Progress = ignore) -> Tablature:
    return transcribe_bass(write_example(data_folder() / "examples"), progress=progress)
