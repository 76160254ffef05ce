"""The take as it was meant, and the teacher's recording beside it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from musician_studio.engine.audio import Audio
from musician_studio.engine.correction.expression.changes import note_changes
from musician_studio.engine.correction.notes.findings import Findings, Times
from musician_studio.engine.correction.paper import stretch_magnitudes
from musician_studio.engine.dsp.reshaping import reshape
from musician_studio.engine.dsp.stretch import stretch
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.progress import Progress, ignore

SAME_LENGTH_S = 0.1  # decoders differ a little on an MP3's padding


def corrected_audio(result: Findings, take: Audio, *, progress: Progress = ignore) -> Audio:
    if abs(take.duration - result.duration) > SAME_LENGTH_S:
        raise StudioError(
            f"{quoted(result.source)} has changed since it was analysed. Open it again."
        )
    if changes := note_changes(result):
        take = replace(take, samples=np.concatenate([*reshape([take.samples], take.rate, changes)]))
    source, target = result.time_map()
    if result.method == "paper":
        return stretch_magnitudes(take, source, target, progress=progress)
    return stretch(take, source, target, attacks=source[1:-1], progress=progress)


def teacher_map(result: Findings) -> tuple[Times, Times] | None:
    """Times in the take, and the same notes in the teacher's recording.

    Where the student went back, the last attempt counts.
    """
    theirs = dict(result.reference_curve)
    shared = {n.onset: theirs[n.event] for n in result.notes if n.onset and n.event in theirs}
    if not shared:
        return None
    take, teacher = np.array(sorted(shared.items())).T
    rising = teacher < np.minimum.accumulate(np.r_[teacher[1:], np.inf][::-1])[::-1]
    return take[rising], teacher[rising]
