"""The Bass tab tab's jobs. They run in the worker, so there is no Qt here."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from musician_studio.engine.errors import StudioError
from musician_studio.engine.files import data_folder
from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.tablature import Tablature, transcribe_bass
from musician_studio.engine.tablature.editing import set_rhythm
from musician_studio.engine.tablature.example import write_example


def analyse_example(*, progress: Progress = ignore) -> Tablature:
    return transcribe_bass(write_example(data_folder() / "examples"), progress=progress)


def listen_again(old: Tablature, *, progress: Progress = ignore, **changes: Any) -> Tablature:
    """With other options, on the same bass and in the same bars."""
    if not old.source:
        raise StudioError("This tab has no recording to listen to.")
    options = {
        "tuning": old.tuning, "frets": old.frets, "reference_hz": old.chosen_reference_hz,
        "style": old.style, "method": old.method, **_rhythm(old),
    }  # fmt: skip
    return transcribe_bass(Path(old.source), **options | changes, progress=progress)


def change_rhythm(old: Tablature, **changes: Any) -> Tablature:
    return set_rhythm(old, **_rhythm(old) | changes)


def _rhythm(tab: Tablature) -> dict[str, Any]:
    return {"tempo": tab.chosen_tempo, "metre": tab.metre, "downbeat": tab.chosen_downbeat}
