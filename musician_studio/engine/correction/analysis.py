"""The slow step: from a recording, and its score if there is one, to a `Correction`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from musician_studio.engine.alignment import RATE, Alignment, Evidence, listen
from musician_studio.engine.audio import read_audio
from musician_studio.engine.correction.click.finding import find_clicks
from musician_studio.engine.correction.click.removal import learn_clicks
from musician_studio.engine.correction.editing import check_settings, retime, with_edits_of
from musician_studio.engine.correction.expression.measuring import with_expression
from musician_studio.engine.correction.notes.findings import Method, Span, Towards
from musician_studio.engine.correction.notes.parts import follow_part, movement_played
from musician_studio.engine.correction.notes.recording import Spans, read_take, unsure_where_damaged
from musician_studio.engine.correction.notes.unscored import infer_score
from musician_studio.engine.correction.notes.written import extra_notes, take_notes
from musician_studio.engine.correction.paper import align_as_published
from musician_studio.engine.correction.result import Correction
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.pitches import hertz
from musician_studio.engine.progress import Progress, ignore, portion
from musician_studio.engine.score import Score, read_score
from musician_studio.engine.threads import one_thread

WELL_EXPLAINED = 0.65
LISTENING_SHARE = 0.6  # of the time that an analysis takes


@dataclass(frozen=True)
class Inputs:
    """All that an analysis needs but the take. With no `part`, the one that fits best is found."""

    score: str | None = None
    part: int | None = None
    reference: str | None = None
    method: Method = "default"
    within: Span | None = None  # positions that the take keeps between, such as looped bars

    @staticmethod
    def of(result: Correction) -> Inputs:
        return Inputs(result.score, result.part, result.reference, result.method, result.within)


@dataclass(frozen=True, eq=False)
class _Take:
    path: Path
    duration: float
    warnings: tuple[str, ...]
    damaged: Spans
    clicks: tuple[float, ...]
    evidence: Evidence  # of the sound without its clicks


@one_thread()
def correct(
    take: str | Path,
    *,
    score: str | Path | None = None,
    part: int | None = None,
    reference: str | Path | None = None,
    towards: Towards = "own",
    strength: float = 1.0,
    intonation: float = 0.0,
    dynamics: float = 0.0,
    smoothness: float = 0.0,
    method: Method = "default",
    progress: Progress = ignore,
) -> Correction:
    """Find where each note of a take was played, and where it was meant to be.

    `part` counts from 1, and is found if it is not given. `reference` is a teacher's recording of
    the same score. `strength`, `intonation` and `dynamics` say how much of the slips of timing,
    pitch and loudness to take out, from 0 to 1. `smoothness` runs from -1 to 1.
    The result's `render()` gives the corrected audio.
    """
    check_settings((strength, intonation, dynamics), smoothness, towards, reference is not None)
    inputs = Inputs(_absolute(score), part, _absolute(reference), method)
    written = _read_inputs(take, inputs)
    heard = _listen(Path(take), portion(progress, 0, LISTENING_SHARE))
    result = _analyse(heard, written, inputs, portion(progress, LISTENING_SHARE, 1))
    result = replace(result, intonation=intonation, dynamics=dynamics)
    return retime(replace(result, strength=strength, smoothness=smoothness, towards=towards))


def correct_what_fits(
    take: Path, inputs: Inputs, *, progress: Progress = ignore
) -> tuple[Correction, str]:
    """Leaves out the inputs that do not fit the take, and gives a remark that says so, or ""."""
    heard = _listen(take, portion(progress, 0, LISTENING_SHARE))
    plainer = {inputs: ""}
    plainer.setdefault(replace(inputs, reference=None), "For now it is shown without the teacher.")
    whole = replace(inputs, reference=None, within=None)
    plainer.setdefault(whole, "Other bars fit it.")
    plainer.setdefault(replace(whole, part=None), "Another part fits it.")
    plainer.setdefault(Inputs(), "For now it is shown without a score.")
    refusal = None
    for attempt, remark in plainer.items():
        try:
            written = _read_inputs(take, attempt)
            result = _analyse(heard, written, attempt, portion(progress, LISTENING_SHARE, 1))
            return retime(result), f"{refusal} {remark}" if refusal else ""
        except StudioError as error:
            refusal = refusal or error
    raise StudioError(str(refusal))


def correct_again(old: Correction, inputs: Inputs, *, progress: Progress = ignore) -> Correction:
    """The same take with other inputs. Settings and edits are kept where they still apply."""
    written = _read_inputs(old.source, inputs)
    heard = _listen(Path(old.source), portion(progress, 0, LISTENING_SHARE))
    result = _analyse(heard, written, inputs, portion(progress, LISTENING_SHARE, 1))
    return with_edits_of(old, retime(result))


def _read_inputs(take: str | Path, inputs: Inputs) -> Score | None:
    if inputs.method not in ("default", "paper"):
        raise StudioError(f'There is no method "{inputs.method}". Choose "default" or "paper".')
    if inputs.score is not None:
        return read_score(inputs.score)
    if inputs.reference or inputs.method == "paper":
        needs = "Comparing with a teacher" if inputs.reference else "The paper's method"
        raise StudioError(
            f"{needs} needs the score of {quoted(take)}. Add it, as MIDI or MusicXML."
        )
    return None


def _listen(path: Path, progress: Progress) -> _Take:
    recording = read_take(path, portion(progress, 0, 0.2))
    clicks = find_clicks(recording.mono)
    if len(clicks):
        channel = recording.mono[:, None]
        learn_clicks([channel], RATE, clicks).add(channel, 0, -1)
    evidence = listen(recording.mono, progress=portion(progress, 0.2, 1))
    if not evidence.has_notes:
        raise StudioError(
            f"No notes can be heard in {quoted(path)}, only noise. Record closer to the instrument."
        )
    beats = tuple(clicks.round(5).tolist())
    return _Take(path, recording.duration, recording.warnings, recording.damaged, beats, evidence)


def _analyse(take: _Take, score: Score | None, inputs: Inputs, progress: Progress) -> Correction:
    if inputs.reference is None:
        return _find_notes(take, score, inputs, progress)
    result = _find_notes(take, score, inputs, portion(progress, 0, 0.45))
    heard = _listen(Path(inputs.reference), portion(progress, 0.45, 0.6))
    theirs = replace(inputs, part=result.part, within=None)
    teacher = _find_notes(heard, score, theirs, portion(progress, 0.6, 1))
    curve = _curve_of(retime(teacher))
    if len(curve.keys() & {n.event for n in result.notes if n.onset is not None}) < 2:
        raise StudioError(
            f"{quoted(heard.path)} and {quoted(take.path)} play different bars of the score. "
            "Choose a teacher's recording of the same passage."
        )
    return replace(
        result,
        reference=inputs.reference,
        reference_curve=tuple(sorted(curve.items())),
        warnings=result.warnings + teacher.warnings,
    )


def _find_notes(take: _Take, score: Score | None, inputs: Inputs, progress: Progress) -> Correction:
    evidence, name, part = take.evidence, take.path.name, None
    if score is None:
        score, alignment = infer_score(evidence, name, np.array(take.clicks), progress=progress)
    elif inputs.method == "paper":
        part = inputs.part
        if part is None and score.players[1:]:
            part, _ = follow_part(evidence, name, score, None, None, ignore)
        part = score.part(part).number
        alignment = align_as_published(
            read_audio(take.path), evidence.tuning, score, score.part(part), progress
        )
    else:
        part, alignment = follow_part(evidence, name, score, inputs.part, inputs.within, progress)
    notes = unsure_where_damaged(take_notes(alignment, score, evidence), take.damaged)
    return Correction(
        source=str(take.path.absolute()),
        duration=take.duration,
        notes=with_expression(notes, score, score.part(part), evidence.mono),
        bars=tuple((bar.start, bar.number) for bar in score.bars),
        score=inputs.score,
        part=part,
        part_name=score.part(part).name,
        movement=movement_played(alignment, score),
        within=inputs.within,
        method=inputs.method,
        transposition=alignment.transposition,
        tuning_hz=round(float(hertz(69 + evidence.tuning)), 1),
        extra_notes=extra_notes(alignment),
        sung=alignment.sung,
        accompanied=alignment.accompanied,
        clicks=take.clicks if inputs.method == "default" else (),
        warnings=take.warnings + _doubts(name, alignment),
    )


def _curve_of(teacher: Correction) -> dict[int, float]:
    """The longest passage that the teacher plays unbroken."""
    passages: dict[int, dict[int, float]] = {}
    for note in teacher.notes:
        if note.meant is not None:
            passages.setdefault(note.passage, {})[note.event] = note.meant
    return max(passages.values(), key=len)


def _doubts(name: str, alignment: Alignment) -> tuple[str, ...]:
    if alignment.explained >= WELL_EXPLAINED or alignment.accompanied:
        return ()
    return (
        f"Much of the sound in {quoted(name)} is not in the score, so timings may be off. "
        "Record the piece alone, without talk or other music.",
    )


def _absolute(path: str | Path | None) -> str | None:
    return None if path is None else str(Path(path).absolute())
