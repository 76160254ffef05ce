"""Each heard note's level, and what the score says of it beside its pitch and time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from musician_studio.engine.alignment import RATE
from musician_studio.engine.audio import Samples
from musician_studio.engine.correction.expression.shaping import with_meant_level, with_meant_pitch
from musician_studio.engine.correction.notes.findings import TakeNote
from musician_studio.engine.score import ACCENTS, ORNAMENTS, Part, Score

EDGE_SHARE = 0.2  # of a note: its attack, and the last one's echo; its release
LONGEST_S = 1.2  # later on, a level tells how the note was shaped or died away
SHORTEST_S = 0.03
MOVING_SIGNS = ORNAMENTS | {"harmonic", "glissando", "slide"}


def with_expression(
    notes: Sequence[TakeNote], score: Score, part: Part, mono: Samples
) -> tuple[TakeNote, ...]:
    """`mono` is the take at the alignment's rate."""
    written = {(round(note.start, 4), note.midi): note for note in part.notes}
    measured = []
    for note in notes:
        source = written.get((round(note.position, 4), note.midi))
        instead = note.played_midi
        note = replace(
            note,
            name=(source and source.name) or score.spell(note.midi, note.position),
            played_name=None if instead is None else score.spell(instead, note.position),
            db=_level_db(note, mono),
        )
        if source:
            # An ornament or a slide has no one pitch to judge, and a harmonic is nature's own.
            moving = source.signs & MOVING_SIGNS or source.slide_to is not None
            note = replace(
                note,
                velocity=source.velocity,
                accented=bool(source.signs & ACCENTS),
                cents=None if moving else note.cents,
            )
        measured.append(note)
    return with_meant_level(with_meant_pitch(measured))


def _level_db(note: TakeNote, mono: Samples) -> float | None:
    if note.onset is None or note.end is None or note.grace:
        return None
    length = min(note.end - note.onset, LONGEST_S)
    first, stop = (round((note.onset + s * length) * RATE) for s in (EDGE_SHARE, 1 - EDGE_SHARE))
    clip = mono[first:stop]
    if len(clip) < SHORTEST_S * RATE:
        return None
    return round(10 * float(np.log10(np.mean(np.square(clip), dtype=float) + 1e-12)), 1)
