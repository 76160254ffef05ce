"""The Detect tab's jobs. They run in the worker, so there is no Qt here."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from musician_studio.engine import listener
from musician_studio.engine.audio import Audio
from musician_studio.engine.detection import Detection, detect
from musician_studio.engine.detection.analysis import who_plays
from musician_studio.engine.detection.example import write_example
from musician_studio.engine.detection.result import Instrument
from musician_studio.engine.files import data_folder
from musician_studio.engine.progress import Progress, ignore

OwnInstruments = dict[str, str | None]
"""Each taught instrument's name and kind."""


def analyse_example(*, progress: Progress = ignore) -> Detection:
    return detect(write_example(data_folder() / "examples"), progress=progress)


def analyse_again(old: Detection, *, progress: Progress = ignore, **options: Any) -> Detection:
    return detect(old.source, **options, progress=progress)


def hear_live(audio: Audio, among: Sequence[str]) -> list[Instrument]:
    return who_plays(audio, among)


def own_instruments() -> OwnInstruments:
    return {taught.name: taught.kind for taught in listener.taught_instruments()}


def teach(
    recording: Path,
    name: str,
    kind: str | None,
    span: tuple[float, float | None],
    *,
    progress: Progress = ignore,
) -> OwnInstruments:
    listener.teach(recording, name, kind=kind, start=span[0], end=span[1], progress=progress)
    return own_instruments()


def rename(name: str, new_name: str) -> OwnInstruments:
    listener.rename_taught(name, new_name)
    return own_instruments()


def forget(name: str) -> OwnInstruments:
    listener.forget_taught(name)
    return own_instruments()
