"""The left hand: vibrato, and the small ways in which a pitch is never exact."""

from __future__ import annotations

import numpy as np

from musician_studio.engine.violin.model.controls import Controls
from musician_studio.engine.violin.model.motion import FRAME_S, LOWEST_MIDI, Array, interpolate
from musician_studio.engine.violin.playing.strokes import Stroke, string_of

VIBRATO_RISE_S = 0.16
WIDER_FROM_MIDI, WIDER_A_SEMITONE = 83, 0.025  # on a short string the same roll bends more
INTONATION_CENTS = 1.0
DRIFT_CENTS = 1.8
JITTER_CENTS = 0.9  # of the slip's timing, from one frame to the next
ATTACK_JITTER_CENTS = 9.0
LANDING_CENTS = 6.0  # a finger lands a little off, and corrects
FINGER = (12.0, 0.015)  # cents and seconds: in real slurs the pitch all but jumps
SHIFT = (55.0, 0.035)  # unless the hand has to move along the string
SHIFT_SEMITONES = 5


def wander(random: np.random.Generator, shape: int | tuple[int, ...], step_s: float) -> Array:
    """Smooth random curves over frames, of unit deviation, with a new value every `step_s`."""
    frames, *rest = (shape,) if isinstance(shape, int) else shape
    place = np.arange(frames) * (FRAME_S / step_s) + random.random()
    values = random.standard_normal((int(place[-1]) + 2, *rest), np.float32)
    share = place % 1
    eased = place - share + share**2 * (3 - 2 * share)
    return 1.16 * interpolate(values, np.arange(len(values), dtype=float), eased, 0)


def pitch_cents(
    stroke: Stroke, times: Array, controls: Controls, random: np.random.Generator
) -> Array:
    """How far from the written pitch the string is in each frame."""
    frames = len(times)
    free = np.maximum(times - stroke.duration, 0)
    stopped = stroke.note.midi != LOWEST_MIDI  # every other note can be fingered
    finger = INTONATION_CENTS * random.standard_normal() + DRIFT_CENTS * wander(
        random, frames, 0.25
    )
    finger += LANDING_CENTS * random.standard_normal() * np.exp(-times / 0.05)
    finger += _vibrato(stroke, times, controls, random) * np.exp(-free / 0.06)
    jitter = JITTER_CENTS * np.exp(-free / 0.01)
    if not stroke.slurred_in:
        jitter += ATTACK_JITTER_CENTS * controls.attack * np.exp(-times / 0.04)
    jitter *= random.standard_normal(frames) * (not controls.paper)
    return np.asarray(finger * stopped + jitter + _slides(stroke, times), float)


def _vibrato(
    stroke: Stroke, times: Array, controls: Controls, random: np.random.Generator
) -> Array:
    """It grows as the note settles, and neither its speed nor its width is steady."""
    frames, mark = len(times), stroke.mark
    speed = 1 + 0.03 * random.standard_normal() + 0.05 * wander(random, frames, 0.2)
    speed *= mark.vibrato_hz * controls.vibrato_speed
    turn = 2 * np.pi * (np.cumsum(speed) * FRAME_S + random.random())
    depth = np.exp(0.1 * random.standard_normal() + 0.11 * wander(random, frames, 0.3))
    depth *= mark.vibrato_cents * controls.vibrato_depth
    depth *= 1 + WIDER_A_SEMITONE * max(stroke.note.midi - WIDER_FROM_MIDI, 0)
    grown = 1 - (0.5 if stroke.slurred_in else 0.85) * np.exp(-((times / VIBRATO_RISE_S) ** 2))
    hurried = np.clip((stroke.duration - 0.08) / 0.35, 0, 1)  # no time for it in a quick passage
    return depth * grown * hurried * (np.sin(turn) + 0.07 * np.sin(2 * turn + 1))


def _slides(stroke: Stroke, times: Array) -> Array:
    """Under a slur on one string, each note bends towards the other as the finger moves."""
    cents = np.zeros(len(times))
    joins = [(stroke.before, times)] * stroke.slurred_in
    joins += [(stroke.after, np.maximum(stroke.duration - times, 0))] * stroke.slurred_out
    for other, distance in joins:
        if other is not None and string_of(other) == string_of(stroke.note.midi):
            interval = other - stroke.note.midi
            bend, length_s = SHIFT if abs(interval) > SHIFT_SEMITONES else FINGER
            cents += np.sign(interval) * bend * np.exp(-((distance / length_s) ** 2))
    return cents
