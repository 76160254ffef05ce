"""What a bassist's hands make besides notes is not written."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from musician_studio.engine.tablature.line.notes import LEGATO, TabNote

PASSING_S = 0.11  # a fret that is left this soon was only passed on the way
FALLING_S = 0.2  # or this soon, as the hand slides down and off a note
GHOST_REACH_S = 1.2  # from the nearest note; a lone ghost is a click or a knock
DAMPED_WITHIN_S, REST_S = 0.09, 0.3
SURE_GHOST, SURE_GHOST_IN_A_BAND = 0.7, 0.9  # in a line that is not slapped; a drum sounds alike


def with_whole_slides(notes: list[TabNote]) -> list[TabNote]:
    """Frets that are passed quickly, all one way, are one slide. One to nowhere is left out."""
    starts = [index for index, note in enumerate(notes) if note.technique not in LEGATO]
    plucks = (notes[start:stop] for start, stop in pairwise([*starts, len(notes)]))
    return [note for pluck in plucks for note in _without_passing(_without_fall(pluck))]


def without_noises(notes: list[TabNote], band: bool) -> list[TabNote]:
    """Ghosts belong to slap. In another line, most are the hand that stops a note before a rest."""
    pitched = np.array([note.onset for note in notes if note.midi is not None])
    kept: list[TabNote] = []
    for note, following in zip(notes, [*(later.onset for later in notes[1:]), np.inf]):
        if note.midi is None:
            last = kept[-1] if kept and kept[-1].midi else None
            stops = last is not None and note.onset - last.end < DAMPED_WITHIN_S
            if (
                np.abs(pitched - note.onset).min(initial=np.inf) > GHOST_REACH_S
                or (band and note.confidence < SURE_GHOST_IN_A_BAND)
                or (not note.stroke and note.confidence < SURE_GHOST)
                or (not note.stroke and stops and following - note.onset > REST_S)
            ):
                continue
        kept.append(note)
    return kept


def _without_fall(pluck: list[TabNote]) -> list[TabNote]:
    """A pull-off of one fret is meant, unless it is much shorter than the note that it leaves."""
    held = len(pluck)
    while (
        held > 1 and _step(*pluck[held - 2 : held]) == -1 and _length(pluck[held - 1]) < FALLING_S
    ):
        held -= 1
    fall = pluck[held:]
    if len(fall) > 1 or (fall and _length(fall[0]) < 0.6 * _length(pluck[held - 1])):
        return [*pluck[: held - 1], replace(pluck[held - 1], end=fall[-1].end)]
    return pluck


def _without_passing(pluck: list[TabNote]) -> list[TabNote]:
    kept, passed = pluck[:1], False
    for note, following in zip(pluck[1:], [*pluck[2:], None]):
        step = _step(kept[-1], note)
        onward = following is not None and step * _step(note, following) > 0
        glides = passed or abs(step) == 1 or note.technique == "slide"
        if onward and glides and _length(note) < PASSING_S:
            kept[-1], passed = replace(kept[-1], end=note.end), True
        else:
            kept.append(replace(note, technique="slide") if passed else note)
            passed = False
    return kept


def _step(note: TabNote, following: TabNote) -> int:
    return (following.midi or 0) - (note.midi or 0)


def _length(note: TabNote) -> float:
    return note.end - note.onset
