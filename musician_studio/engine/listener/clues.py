"""Whose a note is: its own harmonics, weighed with what the source network hears around it."""

from __future__ import annotations

import numpy as np

from musician_studio.engine.listener.harmonics import Rows
from musician_studio.engine.listener.instruments import INSTRUMENTS, KEYED
from musician_studio.engine.listener.sources import SOURCES, source_chances, source_of
from musician_studio.engine.listener.spectra import Floats

ANSWERS = (*INSTRUMENTS, "other")
VOICE, DRUMS, OTHER = (ANSWERS.index(name) for name in ("voice", "drums", "other"))
OWN_SOURCE = [SOURCES.index(source_of(name)) for name in ANSWERS]
LEAST_CHANCE = 0.01  # no clue alone rules an answer out
NEVER = -30.0


def note_clues(timbre: Floats, rows: Rows, playing: Floats) -> Floats:
    """(notes, ANSWERS, clues), to be weighed and added up.

    `timbre` holds the timbre network's log chances of KEYED and of any other sound, a voice too.
    """
    around = np.add.reduceat(source_chances(playing)[rows.frame // 2], rows.starts)
    around = around[:, OWN_SOURCE] / np.bincount(rows.note)[:, None]
    answers = np.arange(len(ANSWERS))
    own, heard = timbre[:, np.minimum(answers, len(KEYED))], np.log(around + LEAST_CHANCE)
    is_voice = answers == VOICE
    clues = [
        own * ~is_voice,
        heard * ~is_voice,
        own * is_voice,
        heard * is_voice,
        is_voice,
        answers == OTHER,
    ]
    return np.stack(np.broadcast_arrays(*clues), axis=2, dtype=np.float32)


def weighed(clues: Floats, weights: Floats) -> Floats:
    """Log chances of ANSWERS. No note is a drum's."""
    logits = clues @ weights
    logits[:, DRUMS] = NEVER + logits.max(axis=1)
    return np.asarray(logits - np.logaddexp.reduce(logits, axis=1, keepdims=True), np.float32)
