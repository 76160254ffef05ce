"""Whether a recording holds a bass line at all."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.tablature.hearing.notes import Hearing
from musician_studio.engine.tablature.line.notes import are_unclear

HOPELESS_UNDER = 0.4
LEAST_SHARE, ENOUGH_S = 0.05, 1.0  # a stray note or two in other sound is no line
HIGHEST_USUAL_MIDI = 60
ADVICE = "Use a recording in which the bass can be heard clearly."


def doubts(hearing: Hearing, duration: float, path: Path, *, needs_bass_alone: bool) -> list[str]:
    """Warnings for a recording that may hold no bass line. One that surely does not is refused."""
    pitches = [note.midi for note in hearing.notes if note.midi is not None]
    sureness = np.mean([note.confidence for note in hearing.notes]) if pitches else 0
    lasts = sum(note.end - note.onset for note in hearing.notes)
    if sureness < HOPELESS_UNDER or lasts < min(LEAST_SHARE * duration, ENOUGH_S):
        raise StudioError(f"No bass line was heard in {quoted(path)}. {ADVICE}")
    if hearing.band and needs_bass_alone:
        return [
            f"{quoted(path)} is a whole band, and the paper's method needs a bass alone. "
            "Do not trust this tab. Use the default method."
        ]
    if are_unclear(hearing.notes):
        cause = "few of its notes are clear"
    elif np.median(pitches) > HIGHEST_USUAL_MIDI:
        cause = "it lies too high"
    else:
        return []
    return [f"{quoted(path)} may hold no bass line: {cause}. Do not trust this tab. {ADVICE}"]
