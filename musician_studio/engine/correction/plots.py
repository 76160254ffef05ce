"""What the views draw beside the notes themselves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from musician_studio.engine.alignment import RATE, listen
from musician_studio.engine.alignment.evidence import crests, summed
from musician_studio.engine.alignment.keys import HOP_S
from musician_studio.engine.audio import Audio, Samples
from musician_studio.engine.correction import paper
from musician_studio.engine.correction.notes.findings import Times
from musician_studio.engine.correction.result import Correction

LEAST_CANDIDATE = 0.15


@dataclass(frozen=True, eq=False)
class OnsetStrength:
    """`values[i]`, from 0 to 1, belongs to the time `i * step_s`. `candidates` index them."""

    step_s: float
    values: Samples
    candidates: np.ndarray


def onset_strength(result: Correction, take: Audio) -> OnsetStrength:
    if result.method == "paper":
        values = paper.divergence(take.mono(paper.RATE))
        steps = paper.candidates(values, len({note.event for note in result.notes}))
        return OnsetStrength(paper.STEP_S, values / max(values.max(), 1e-9), steps)
    starts = listen(take.mono(RATE)).starts
    return OnsetStrength(HOP_S, summed(starts), np.flatnonzero(crests(starts) > LEAST_CANDIDATE))


def place_in_take(result: Correction, positions: Times, passage: int) -> Times:
    """When written positions pass in one passage; NaN for those that it does not reach."""
    heard = {
        note.position: note.onset
        for note in result.notes
        if note.passage == passage and note.onset is not None
    }
    if not heard:
        return np.full(len(positions), np.nan)
    return np.interp(positions, list(heard), list(heard.values()), left=np.nan, right=np.nan)


def bar_lines(result: Correction) -> list[tuple[float, str]]:
    """Times in the take, with bar numbers. A bar that is played again comes again."""
    starts = np.array([position for position, _ in result.bars])
    lines = {}
    for note in reversed(result.notes):  # the bar in which each passage begins
        if note.onset is not None:
            lines[note.passage] = (note.onset, note.bar)
    found = dict(lines.values())
    for passage in lines:
        times = place_in_take(result, starts, passage).tolist()
        found |= {time: number for time, (_, number) in zip(times, result.bars) if time == time}
    return sorted(found.items())


def note_spans(result: Correction) -> Times:
    """Shape (notes, 2): start and end in the take. A missing note lies where it was due.

    Both are NaN for a note that the take never reaches.
    """
    spans = np.array([(note.onset, note.end) for note in result.notes], float)
    for passage in {note.passage for note in result.notes if note.status == "missing"}:
        rows = [
            i for i, n in enumerate(result.notes) if (n.passage, n.status) == (passage, "missing")
        ]
        due = [
            (result.notes[i].position, result.notes[i].position + result.notes[i].length)
            for i in rows
        ]
        spans[rows] = place_in_take(result, np.ravel(due), passage).reshape(-1, 2)
    return spans
