"""Playing a phrase: each stroke on its string, then the body and the room."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from musician_studio.engine.audio import Samples
from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.violin.model.body import (
    body_response,
    convolve,
    in_room,
    instrument_response,
)
from musician_studio.engine.violin.model.controls import Controls
from musician_studio.engine.violin.model.marks import Mark
from musician_studio.engine.violin.model.motion import RATE
from musician_studio.engine.violin.model.notes import PhraseNote
from musician_studio.engine.violin.playing.bowing import stroke_motion
from musician_studio.engine.violin.playing.strokes import plan_strokes
from musician_studio.engine.violin.playing.synthesis import bow_string, finish

TAIL_S = 1.0  # the same for every mark, so that their versions of a phrase line up
FADE_S = 0.2


def play_phrase(
    notes: Sequence[PhraseNote],
    marks: Sequence[Mark],
    controls: Controls,
    progress: Progress = ignore,
) -> Samples:
    """`marks` has one mark for each note."""
    strokes = plan_strokes(notes, marks)
    strings = np.zeros(round((max(note.end for note in notes) + TAIL_S) * RATE), np.float32)
    for index, stroke in enumerate(strokes):
        progress(0.9 * index / len(strokes), "Bowing")
        bowing, sounding = np.random.default_rng([controls.seed, index]).spawn(2)
        samples = bow_string(
            stroke_motion(stroke, controls, bowing), sounding, paper=controls.paper
        )
        place = strings[round(stroke.onset * RATE) :][: len(samples)]
        place += samples[: len(place)]
    progress(0.9, "Adding the body")
    response = body_response() if controls.paper else instrument_response()
    sound = convolve(strings, in_room(response, controls.room))[: len(strings)]
    return finish(sound, FADE_S)
