"""The Practice tab's jobs. They run in the worker, so there is no Qt here."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from musician_studio.app.media import Remarked, cached_audio
from musician_studio.engine.audio import write_audio
from musician_studio.engine.correction import Correction, correct
from musician_studio.engine.correction.analysis import Inputs, correct_what_fits
from musician_studio.engine.correction.example import write_example
from musician_studio.engine.correction.plots import OnsetStrength, onset_strength
from musician_studio.engine.correction.rendering import teacher_map
from musician_studio.engine.dsp.mixer import Version
from musician_studio.engine.files import data_folder
from musician_studio.engine.progress import Progress, ignore, portion


@dataclass(frozen=True, eq=False)
class Rendering:
    versions: tuple[Version, ...]
    strength: OnsetStrength


def analyse_example(*, progress: Progress = ignore) -> Correction:
    take, score = write_example(data_folder() / "examples")
    return correct(take, score=score, progress=progress)


def analyse_take(
    take: Path, inputs: Inputs, *, progress: Progress = ignore
) -> Correction | Remarked:
    result, remark = correct_what_fits(take, inputs, progress=progress)
    return Remarked(result, remark) if remark else result


_strengths: dict[object, OnsetStrength] = {}


def render(result: Correction, *, progress: Progress = ignore) -> Rendering:
    take = cached_audio(result.source)
    versions = [Version("Corrected", result.render(take, progress=progress), *result.time_map())]
    if teacher := _teacher(result):
        versions.append(teacher)
    key = (take, result.method, len(result.notes))
    if key not in _strengths:  # no edit changes it
        _strengths.clear()
        _strengths[key] = onset_strength(result, take)
    return Rendering(tuple(versions), _strengths[key])


def _teacher(result: Correction) -> Version | None:
    times = teacher_map(result)
    if not result.reference or not times or not Path(result.reference).exists():
        return None
    return Version("Teacher", cached_audio(result.reference), *times)


def export_audio(result: Correction, path: Path, *, progress: Progress = ignore) -> None:
    take = cached_audio(result.source)
    write_audio(path, result.render(take, progress=portion(progress, 0, 0.9)))


def export_picture(result: Correction, path: Path) -> None:
    """Works with no display, so the command line can call it too."""
    from musician_studio.app.application import qt_application

    qt_application(offscreen=True)
    from musician_studio.app.tabs.practice.picture import draw_picture

    draw_picture(result, path)
