"""How a bend and vibrato move a note's pitch, in the synthesizer and in MIDI."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.tablature.line.notes import TabNote

VIBRATO_HZ, VIBRATO_SEMITONES = 5.0, 0.4  # a fretted string can only be pushed sharp
PLAIN_START_S, BENDING_S = 0.1, 0.16


def pitch_curve(note: TabNote, seconds: NDArray[np.float64]) -> NDArray[np.float64]:
    """Semitones above the fretted pitch, at times from the onset."""
    length = max(note.end - note.onset, 0.01)
    start, bending = min(PLAIN_START_S, length / 6), min(BENDING_S, length / 4)
    bent = np.clip((seconds - start) / bending, 0, 1)
    if note.bend_released:
        bent -= np.clip((seconds - 0.6 * length) / bending, 0, 1)
    turns = VIBRATO_HZ * np.maximum(seconds - start - bending * (note.bend > 0), 0)
    shaken = note.vibrato * VIBRATO_SEMITONES * np.sin(np.pi * turns) ** 2
    return note.bend * np.sin(np.pi / 2 * bent) ** 2 + shaken
