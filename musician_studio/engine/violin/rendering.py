"""Playing a phrase: each stroke on its string, then the body and the room."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from musician_studio.engine.audio import Samples
from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.violin.model.body import (
    RING_S,
    body_response,
    convolve,
    in_room,
    instrument_response,
)
from musician_studio.engine.violin.model.controls import Controls
from musician_studio.engine.violin.model.marks import Mark
from musician_studio.engine.violin.model.motion import HOP, RATE, Array, smooth
from musician_studio.engine.violin.model.notes import PhraseNote
from musician_studio.engine.violin.model.techniques import coloured
from musician_studio.engine.violin.playing.bowing import LONGEST_RING_S, bowed_motion
from musician_studio.engine.violin.playing.plucking import plucked_motion
from musician_studio.engine.violin.playing.strokes import Stroke, plan_strokes
from musician_studio.engine.violin.playing.synthesis import CEILING, bow_string

TAIL_S = 1.0  # the same for every mark, so that their versions of a phrase line up
FADE_S = 0.2
LIMITER_FRAMES = 24  # to either side of a peak that would clip
MARGIN = 2 * LIMITER_FRAMES * HOP


def sample_count(notes: Sequence[PhraseNote]) -> int:
    return round((max(note.end for note in notes) + TAIL_S) * RATE)


def play_phrase(
    notes: Sequence[PhraseNote],
    marks: Sequence[Mark],
    controls: Controls,
    progress: Progress = ignore,
    span: slice = slice(None),
) -> Samples:
    """`marks` has one mark for each note. A `span` of samples sounds as it does in the whole."""
    total = sample_count(notes)
    first, last, _ = span.indices(total)
    start = max(first - MARGIN - round(RING_S * RATE), 0) // HOP * HOP
    strings = np.zeros(min(last + MARGIN, total) - start, np.float32)
    heard = [
        (index, stroke)
        for index, stroke in enumerate(plan_strokes(notes, marks, controls))
        if stroke.onset * RATE < start + len(strings)
        and (stroke.onset + stroke.duration + LONGEST_RING_S) * RATE > start
    ]
    for done, (index, stroke) in enumerate(heard):
        progress(0.9 * done / len(heard), "Bowing")
        at = round(stroke.onset * RATE) - start
        samples = _string(stroke, controls, index)[max(-at, 0) :]
        place = strings[max(at, 0) :][: len(samples)]
        place += samples[: len(place)]
    progress(0.9, "Adding the body")
    instrument = controls.bowed
    response = body_response(instrument.body) if controls.paper else instrument_response(instrument)
    sound = convolve(strings, in_room(response, controls.room))[: len(strings)]
    fade = sound[max(total - round(FADE_S * RATE) - start, 0) :]
    fade *= (np.linspace(1, 0, round(FADE_S * RATE)) ** 2)[: len(fade)]
    return _limited(sound)[first - start : last - start]


def _string(stroke: Stroke, controls: Controls, index: int) -> Array:
    moving, sounding = np.random.default_rng([controls.seed, index]).spawn(2)
    stroke.mark = coloured(stroke.mark, controls.bowed, stroke.note.techniques)
    if stroke.has("pizzicato"):
        return bow_string(plucked_motion(stroke, controls, moving), sounding, paper=False)
    return bow_string(bowed_motion(stroke, controls, moving), sounding, paper=controls.paper)


def _limited(sound: Array) -> Samples:
    """Turned down smoothly round whatever would clip, and nowhere else."""
    if max(sound.max(), -sound.min()) > CEILING:
        peaks = np.maximum.reduceat(np.abs(sound), np.arange(0, len(sound), HOP))
        wanted = np.pad(CEILING / np.maximum(peaks, CEILING), LIMITER_FRAMES, "edge")
        least = np.min([wanted[i : i + len(peaks)] for i in range(2 * LIMITER_FRAMES + 1)], axis=0)
        gains = smooth(least, (LIMITER_FRAMES - 2) / 3)
        for frame in np.flatnonzero(gains < 1 - 1e-6).tolist():
            piece = sound[frame * HOP :][:HOP]
            piece *= np.linspace(gains[max(frame - 1, 0)], gains[frame], len(piece))
    return sound.astype(np.float32, copy=False)
