"""The Practice tab's jobs. They run in the worker, so there is no Qt here."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from musician_studio.app.media import Remarked, cached_audio, part_names
from musician_studio.engine.audio import write_audio
from musician_studio.engine.correction import Correction, correct
from musician_studio.engine.correction.example import write_example
from musician_studio.engine.correction.plots import OnsetStrength, onset_strength
from musician_studio.engine.correction.result import Method
from musician_studio.engine.correction.retime import adjust, move_onset, pin
from musician_studio.engine.dsp.mixer import Version
from musician_studio.engine.errors import StudioError
from musician_studio.engine.files import data_folder
from musician_studio.engine.progress import Progress, ignore, portion

OTHER_KEY_DISCOUNT = 0.8  # parts that move in parallel fit each other, but for the key


@dataclass(frozen=True)
class Inputs:
    """All that an analysis needs but the take. With no `part`, the one that fits best is found."""

    score: str | None = None
    part: int | None = None
    reference: str | None = None
    method: Method = "default"

    @staticmethod
    def of(result: Correction) -> Inputs:
        return Inputs(result.score, result.part, result.reference, result.method)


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
    """What does not fit the take is left out, and said: some result is better than none."""
    plainer = {inputs: ""}
    plainer.setdefault(replace(inputs, reference=None), "For now it is shown without the teacher.")
    plainer.setdefault(replace(inputs, reference=None, part=None), "Another part fits it.")
    plainer.setdefault(Inputs(), "For now it is shown without a score.")
    refusal = None
    for attempt, remark in plainer.items():
        try:
            result = _analyse(take, attempt, progress)
            return Remarked(result, f"{refusal} {remark}") if refusal else result
        except StudioError as error:
            refusal = refusal or error
    raise StudioError(str(refusal))


def analyse_again(old: Correction, inputs: Inputs, *, progress: Progress = ignore) -> Correction:
    """Keeps the settings, and the edits too if the notes are still the same notes."""
    result = _analyse(Path(old.source), inputs, progress)
    if (old.score, old.part) == (result.score, result.part):
        edited = {(n.passage, n.event): n for n in old.notes if n.moved or n.pinned}
        for index, note in enumerate(result.notes):
            if before := edited.pop((note.passage, note.event), None):
                if before.moved and before.onset is not None:
                    result = move_onset(result, index, before.onset)
                result = pin(result, index, before.pinned)
    towards = old.towards if result.reference else "own"
    return adjust(result, strength=old.strength, smoothness=old.smoothness, towards=towards)


def _analyse(take: Path, inputs: Inputs, progress: Progress) -> Correction:
    count = len(part_names(inputs.score)) if inputs.score and not inputs.part else 1
    if count > 1:
        best = _best_part(take, str(inputs.score), count, progress)
        inputs = replace(inputs, part=best.part)
        if inputs == Inputs.of(best):
            return best
    return correct(take, **vars(inputs), progress=progress)


def _best_part(take: Path, score: str, count: int, progress: Progress) -> Correction:
    def fit(result: Correction) -> float:
        votes = {"played": 1, "wrong": -1, "missing": -1, "unplayed": 0}
        total = sum(votes[note.status] for note in result.notes)
        return total * (OTHER_KEY_DISCOUNT if result.transposition else 1)

    results, refusals = [], []
    for part in range(1, count + 1):
        progress((part - 1) / count, f"Trying part {part} of {count}")
        try:
            results.append(correct(take, score=score, part=part))
        except StudioError as error:
            refusals.append(error)
    if not results:
        raise refusals[0]
    return max(results, key=fit)


def shift_onset(result: Correction, index: int, seconds: float) -> Correction:
    onset = result.notes[index].onset
    return result if onset is None else move_onset(result, index, onset + seconds)


def toggle_pin(result: Correction, index: int) -> Correction:
    return pin(result, index, not result.notes[index].pinned)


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
    """Tied to the take note by note. Where the student went back, the last attempt counts."""
    theirs = dict(result.reference_curve)
    shared = {n.onset: theirs[n.event] for n in result.notes if n.onset and n.event in theirs}
    if not result.reference or not shared or not Path(result.reference).exists():
        return None
    take, teacher = np.array(sorted(shared.items())).T
    rising = teacher < np.minimum.accumulate(np.r_[teacher[1:], np.inf][::-1])[::-1]
    return Version("Teacher", cached_audio(result.reference), take[rising], teacher[rising])


def export_audio(result: Correction, path: Path, *, progress: Progress = ignore) -> None:
    take = cached_audio(result.source)
    write_audio(path, result.render(take, progress=portion(progress, 0, 0.9)))


def export_picture(result: Correction, path: Path) -> None:
    """Works with no display, so the command line can call it too."""
    from musician_studio.app.launch import qt_application

    qt_application(offscreen=True)
    from musician_studio.app.tabs.practice.picture import draw_picture

    draw_picture(result, path)
