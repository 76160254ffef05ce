"""The tuning that a line calls for."""

from __future__ import annotations

from collections.abc import Sequence

from musician_studio.engine.tablature.line.notes import TabNote
from musician_studio.engine.tablature.line.tunings import (
    STANDARD,
    TUNINGS,
    Tuning,
    tuning_that_fits,
)

SURE_OVER = 0.8
LEAST_SHARE = 0.02  # in a song, a few kick drums pass for low notes
LONG_NOTE_S = 0.4  # one sure note this long is proof enough in a short line


def heard_tuning(notes: Sequence[TabNote]) -> Tuning:
    """Standard, unless the line surely goes below E. Then the nearest usual tuning that has it."""
    sure = [note for note in notes if note.confidence > SURE_OVER]
    needed, weight = max(2, LEAST_SHARE * len(notes)), 0
    for midi in range(TUNINGS["five-string"][0], STANDARD[0]):
        weight += sum(
            1 + (n.end - n.onset > LONG_NOTE_S) for n in sure if (n.heard_midi or n.midi) == midi
        )
        if weight >= needed:
            return tuning_that_fits([midi], STANDARD) or STANDARD
    return STANDARD
