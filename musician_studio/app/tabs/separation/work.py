"""The Separate tab's jobs. They run in the worker, so there is no Qt here."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from musician_studio.app.media import Remarked
from musician_studio.engine.files import data_folder, make_folder, safe_name
from musician_studio.engine.listener import INSTRUMENTS, taught_instruments
from musician_studio.engine.progress import Progress, ignore, portion
from musician_studio.engine.score import read_score
from musician_studio.engine.separation import Separation, exports, separate
from musician_studio.engine.separation.analysis import check_choices, separate_despite_score
from musician_studio.engine.separation.assigning.parts import Method
from musician_studio.engine.separation.example import SEATS, write_example
from musician_studio.engine.separation.plots import Rendering, draw
from musician_studio.engine.separation.rendering.in_memory import Tracks, render_tracks


@dataclass(frozen=True)
class Inputs:
    """All that an analysis needs but the recording. `parts` is as typed, or empty."""

    parts: str = ""
    score: str | None = None
    method: Method = "default"

    @staticmethod
    def of(result: Separation) -> Inputs:
        instruments = [part.instrument or "" for part in result.parts]
        return Inputs(", ".join(instruments) * all(instruments), result.score, result.method)


def instrument_names() -> list[str]:
    return [*INSTRUMENTS, *(taught.name for taught in taught_instruments())]


def check(inputs: Inputs) -> None:
    score = read_score(inputs.score) if inputs.score else None
    check_choices(inputs.parts or None, score, inputs.method, taught_instruments())


def analyse_example(*, progress: Progress = ignore) -> Separation:
    return separate(write_example(data_folder() / "examples"), parts=SEATS, progress=progress)


def analyse_mix(mix: Path, inputs: Inputs, *, progress: Progress = ignore) -> Separation | Remarked:
    result, remark = separate_despite_score(
        mix, parts=inputs.parts or None, score=inputs.score, method=inputs.method, progress=progress
    )
    return Remarked(result, remark) if remark else result


def analyse_again(old: Separation, inputs: Inputs, *, progress: Progress = ignore) -> Separation:
    return separate(
        old.source,
        parts=inputs.parts or None,
        score=inputs.score,
        method=inputs.method,
        progress=progress,
    )


_last: list[Tracks] = []


def render(result: Separation, *, progress: Progress = ignore) -> Rendering:
    made = render_tracks(result, _last[0] if _last else None, progress=portion(progress, 0, 0.8))
    _last[:] = [made]
    return draw(made, progress=portion(progress, 0.8, 1))


def export_mix(
    result: Separation, gains: exports.Gains, path: Path, *, progress: Progress = ignore
) -> None:
    exports.write_mixes(result, {path: gains}, progress=progress)


def export_loudness(result: Separation, path: Path, *, progress: Progress = ignore) -> None:
    exports.write_mixes(result, {}, loudness=path, progress=progress)


def kept_parts_folder() -> Path:
    """Where a part that is sent to Practice lasts, since a saved correction refers to it."""
    folder = data_folder() / "parts"
    make_folder(folder)
    return folder


def export_part(
    result: Separation, index: int, folder: Path, *, progress: Progress = ignore
) -> None:
    name = safe_name(f"{Path(result.source).stem} {result.parts[index].name}")
    export_mix(result, exports.only(result, index), folder / f"{name}.wav", progress=progress)
