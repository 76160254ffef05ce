"""The Practice tab's jobs. They run in the worker, so there is no Qt here."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from musician_studio.app.application import qt_application
from musician_studio.app.media import Remarked, cached_audio
from musician_studio.engine.audio import Audio, read_audio
from musician_studio.engine.correction import Correction, correct
from musician_studio.engine.correction.analysis import Inputs, correct_what_fits
from musician_studio.engine.correction.editing import adjust
from musician_studio.engine.correction.example import write_example
from musician_studio.engine.correction.plots import OnsetStrength, onset_strength
from musician_studio.engine.correction.rendering import partly_corrected, teacher_map
from musician_studio.engine.correction.takes.comparing import same_places
from musician_studio.engine.correction.takes.history import Take, history_of
from musician_studio.engine.dsp.mixer import Version
from musician_studio.engine.errors import StudioError
from musician_studio.engine.files import data_folder
from musician_studio.engine.progress import Progress, ignore

ORIGINAL, CORRECTED = "Original", "Corrected"
QUICK_S = 45.0  # a take of this length is corrected whole within a second
PREVIEW_S = (-5.0, 20.0)  # around the playhead: more than is heard before the whole is ready


@dataclass(frozen=True, eq=False)
class Rendering:
    versions: tuple[Version, ...]
    strength: OnsetStrength


def analyse_example(*, progress: Progress = ignore) -> Correction:
    take, score = write_example(data_folder() / "examples")
    return _at_full_strength(correct(take, score=score, progress=progress))


def analyse_take(
    take: Path, inputs: Inputs, *, progress: Progress = ignore
) -> Correction | Remarked:
    result, remark = correct_what_fits(take, inputs, progress=progress)
    result = _at_full_strength(result)
    with suppress(StudioError):  # said when the take is shown, which one of several may never be
        history_of(result)
    return Remarked(result, remark) if remark else result


def _at_full_strength(result: Correction) -> Correction:
    """Where the sliders start: every slip that is marked is heard corrected."""
    return adjust(result, intonation=1.0, dynamics=1.0)


_strengths: dict[object, OnsetStrength] = {}


def render(result: Correction, *, progress: Progress = ignore) -> Rendering:
    take = cached_audio(result.source)
    corrected = Version(CORRECTED, result.render(take, progress=progress), *result.time_map())
    return _rendering(result, take, corrected)


def preview(result: Correction, playhead: float) -> Rendering | None:
    if result.duration < QUICK_S:
        return None
    take, span = cached_audio(result.source), (playhead + PREVIEW_S[0], playhead + PREVIEW_S[1])
    return _rendering(result, take, Version(CORRECTED, *partly_corrected(result, take, span)))


def _rendering(result: Correction, take: Audio, corrected: Version) -> Rendering:
    versions = [corrected]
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


def other_take(take: Take, other: Take, number: int) -> Version:
    if not (places := same_places(take, other)):
        raise StudioError(f"Take {number} has no bars in common with this one. Choose another.")
    return Version(f"Take {number}", read_audio(other.source), *places)


def export_pdf(result: Correction, path: Path, *, progress: Progress = ignore) -> None:
    """Like the picture, it needs no display."""
    qt_application(offscreen=True)
    from musician_studio.app.tabs.practice.page import print_page

    print_page(result, path, progress)


def export_picture(result: Correction, path: Path) -> None:
    """Works with no display, so the command line can call it too."""
    qt_application(offscreen=True)
    from musician_studio.app.tabs.practice.picture import draw_picture

    draw_picture(result, path)
