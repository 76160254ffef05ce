"""The slow step: from a recording, and its score if there is one, to a `Correction`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from musician_studio.engine.alignment import RATE, Alignment, Evidence, Heard, align, listen
from musician_studio.engine.alignment.events import events_of
from musician_studio.engine.alignment.refine import Onset
from musician_studio.engine.audio import Audio, read_audio, require_sound
from musician_studio.engine.correction import paper
from musician_studio.engine.correction.result import Correction, Method, Towards
from musician_studio.engine.correction.retime import check_settings, retime
from musician_studio.engine.correction.unscored import infer_score
from musician_studio.engine.correction.written_notes import take_notes
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.pitches import hertz
from musician_studio.engine.progress import Progress, ignore, portion
from musician_studio.engine.score import Part, Score, read_score

SHORTEST_TAKE_S = 1.0
CLIPPED_SHARE = 0.005
WELL_EXPLAINED = 0.65


def correct(
    take: str | Path,
    *,
    score: str | Path | None = None,
    part: int | None = None,
    reference: str | Path | None = None,
    towards: Towards = "own",
    strength: float = 1.0,
    smoothness: float = 0.0,
    method: Method = "default",
    progress: Progress = ignore,
) -> Correction:
    """Find where each note of a take was played, and where it was meant to be.

    `part` counts from 1. `reference` is a teacher's recording of the same score. `strength` runs
    from 0 to 1, and `smoothness` from -1 to 1. The result's `render()` gives the corrected audio.
    """
    check_settings(strength, smoothness, towards, reference is not None)
    if method not in ("default", "paper"):
        raise StudioError(f'There is no method "{method}". Choose "default" or "paper".')
    if score is None and (reference or method == "paper"):
        needs = "Comparing with a teacher" if reference else "The paper's method"
        raise StudioError(
            f"{needs} needs the score of {quoted(take)}. Add it, as MIDI or MusicXML."
        )
    written = None if score is None else read_score(Path(score))
    share = 0.5 if reference else 1.0
    result = _analyse(Path(take), written, part, method, portion(progress, 0, share))
    result = replace(result, score=_absolute(score), strength=strength, smoothness=smoothness)
    if reference:
        teacher = retime(
            _analyse(Path(reference), written, part, method, portion(progress, share, 1))
        )
        curve = _curve_of(teacher)
        if len(curve.keys() & {n.event for n in result.notes if n.onset is not None}) < 2:
            raise StudioError(
                f"{quoted(reference)} and {quoted(take)} play different bars of the score. "
                "Choose a teacher's recording of the same passage."
            )
        result = replace(
            result,
            reference=_absolute(reference),
            reference_curve=tuple(sorted(curve.items())),
            towards=towards,
            warnings=result.warnings + teacher.warnings,
        )
    return retime(result)


def _analyse(
    path: Path, score: Score | None, part: int | None, method: Method, progress: Progress
) -> Correction:
    chosen = score.part(part) if score else None
    progress(0, "Reading")
    take = read_audio(path)
    require_sound(take, SHORTEST_TAKE_S)
    evidence = listen(take.mono(RATE), progress=portion(progress, 0.05, 0.25))
    if not evidence.has_notes:
        raise StudioError(
            f"No notes can be heard in {quoted(path)}, only noise. Record closer to the instrument."
        )
    rest = portion(progress, 0.25, 1)
    if score is None or chosen is None:
        score, alignment = infer_score(evidence, path.name, progress=rest)
    elif method == "paper":
        alignment = _align_as_published(take, evidence, score, chosen, rest)
    else:
        alignment = align(evidence, score, chosen.notes, progress=rest)
        if not alignment.matches:
            what = f"{chosen.name} in " if len(score.parts) > 1 else ""
            raise StudioError(
                f"{quoted(path)} does not match {what}{quoted(score.name)}: too few of its notes "
                "are heard in order. Check the score and the part, or go on without a score."
            )
    return Correction(
        source=str(path.absolute()),
        duration=take.duration,
        notes=take_notes(alignment, score, evidence),
        bars=tuple((bar.start, bar.number) for bar in score.bars),
        part=(part or 1) if chosen else None,
        part_name=chosen.name if chosen else "",
        method=method,
        transposition=alignment.transposition,
        tuning_hz=round(float(hertz(69 + evidence.tuning)), 1),
        warnings=take.warnings + _doubts(take, alignment),
    )


def _align_as_published(
    take: Audio, evidence: Evidence, score: Score, part: Part, progress: Progress
) -> Alignment:
    """The paper takes every note to be played once, as written, and every onset to be sure."""
    events = events_of(score, part.notes)
    strength = paper.divergence(take.mono(paper.RATE), progress=progress)
    steps = paper.candidates(strength, len(events))
    if not len(steps):
        raise StudioError(f"No note begins in {quoted(take.name)}. Choose another recording.")
    times = paper.STEP_S * paper.assign(strength, steps, np.array([e.start for e in events]))
    ends = np.r_[times[1:], take.duration]
    heard = [Heard(i, Onset(float(t), 1.0, 0.0), float(ends[i]), None) for i, t in enumerate(times)]
    return Alignment(events, [heard], 0, evidence.tuning, 1.0)


def _curve_of(teacher: Correction) -> dict[int, float]:
    """The longest passage that the teacher plays unbroken."""
    passages: dict[int, dict[int, float]] = {}
    for note in teacher.notes:
        if note.meant is not None:
            passages.setdefault(note.passage, {})[note.event] = note.meant
    return max(passages.values(), key=len)


def _doubts(take: Audio, alignment: Alignment) -> tuple[str, ...]:
    doubts = []
    some = np.abs(take.samples[::7])
    if np.mean(some >= max(0.999 * some.max(), 0.98)) > CLIPPED_SHARE:
        doubts.append(f"{quoted(take.name)} is distorted by clipping. Record at a lower level.")
    if alignment.explained < WELL_EXPLAINED:
        doubts.append(
            f"Much of the sound in {quoted(take.name)} is not in the score, so timings may be off. "
            "Practice works best on one instrument alone."
        )
    return tuple(doubts)


def _absolute(path: str | Path | None) -> str | None:
    return None if path is None else str(Path(path).absolute())
