"""The left hand: vibrato, trills, slides, and the small ways in which a pitch is never exact."""

from __future__ import annotations

import numpy as np

from musician_studio.engine.pitches import hertz
from musician_studio.engine.violin.model.controls import Controls
from musician_studio.engine.violin.model.instruments import Instrument
from musician_studio.engine.violin.model.motion import FRAME_S, Array
from musician_studio.engine.violin.playing.strokes import Stroke

VIBRATO_RISE_S = 0.16
WIDER_FROM_MIDI, WIDER_A_SEMITONE = 83, 0.025  # on a short string the same roll bends more
INTONATION_CENTS = 1.0
DRIFT_CENTS = 1.8
JITTER_CENTS = 0.9  # of the slip's timing, from one frame to the next
ATTACK_JITTER_CENTS = 9.0
LANDING_CENTS = 6.0  # a finger lands a little off, and corrects
FREE_LANDING_CENTS = 16.0  # more, when phrasing freely
FINGER = (12.0, 0.015)  # cents and seconds: in real slurs the pitch all but jumps
SHIFT = (55.0, 0.035)  # unless the hand has to move along the string
SHIFT_SEMITONES = 5
HEARD_SHIFT = (30.0, 0.05)  # cents for each semitone of a shift that is let be heard, and seconds
FIRST_POSITION_SEMITONES = 7

TRILL_HZ = 6.6  # pairs of notes a second
TRILL_EDGE = 2.5  # a finger takes about a fifth of a trill's note to stop the string
GLISSANDO = (0.6, 1.5)  # the share of its note that it takes, and at most these seconds
PORTAMENTO = (0.45, 0.16)


def wander(random: np.random.Generator, shape: int | tuple[int, ...], step_s: float) -> Array:
    """Smooth random curves over frames, of unit deviation, with a new value every `step_s`."""
    frames, *rest = (shape,) if isinstance(shape, int) else shape
    place = np.arange(frames) * (FRAME_S / step_s) + random.random()
    values = 1.16 * random.standard_normal((int(place[-1]) + 2, *rest), np.float32)
    below = place.astype(np.intp)
    share = (place - below).astype(np.float32).reshape(-1, *[1] * len(rest))
    low = values[below]
    return low + share * share * (3 - 2 * share) * (values[below + 1] - low)


def pitch_hz(
    stroke: Stroke, times: Array, controls: Controls, random: np.random.Generator
) -> Array:
    """The string's pitch in each frame."""
    note = stroke.note
    free = np.maximum(times - stroke.duration, 0)
    cents: Array
    if note.bend:
        cents = np.interp(times, np.linspace(0, note.duration, len(note.bend)), note.bend)
    else:
        cents = _fingered(stroke, times, free, controls, random)
    if not controls.paper and not stroke.has("pizzicato"):
        jitter = JITTER_CENTS * np.exp(-free / 0.01)
        if not stroke.slurred_in:
            jitter += ATTACK_JITTER_CENTS * controls.attack * np.exp(-times / 0.04)
        cents = cents + jitter * random.standard_normal(len(times))
    pitch = hertz(note.midi) * np.exp2(np.asarray(cents, float) / 1200)
    return _in_phase_at_join(pitch, stroke, times) if note.slide_to else pitch


def _fingered(
    stroke: Stroke, times: Array, free: Array, controls: Controls, random: np.random.Generator
) -> Array:
    note, shape = stroke.note, stroke.shape
    offset = INTONATION_CENTS * random.standard_normal() + shape.cents
    finger = offset + DRIFT_CENTS * (1 + shape.freedom) * wander(random, len(times), 0.25)
    landing = LANDING_CENTS + FREE_LANDING_CENTS * shape.freedom
    finger += landing * random.standard_normal() * np.exp(-times / 0.05)
    if not note.trill:
        finger += _vibrato(stroke, times, controls, random) * np.exp(-free / 0.06)
    if note.midi == controls.bowed.lowest:  # every other note can be fingered
        finger *= 0
    if note.trill:
        finger += 100 * note.trill * _trill(stroke, times, random)
    if stroke.slid_in:
        finger *= np.minimum(times / 0.1, 1)
    if note.slide_to:
        way = _slide(stroke, times)
        finger += way * (100 * (note.slide_to - note.midi) - finger)
    return finger + _shifts(stroke, times, controls.bowed)


def _vibrato(
    stroke: Stroke, times: Array, controls: Controls, random: np.random.Generator
) -> Array:
    """It grows as the note settles, and neither its speed nor its width is steady."""
    frames, mark = len(times), stroke.mark
    speed = 1 + 0.03 * random.standard_normal() + 0.05 * wander(random, frames, 0.2)
    speed *= mark.vibrato_hz * controls.vibrato_speed
    turn = 2 * np.pi * (np.cumsum(speed) * FRAME_S + random.random())
    depth = np.exp(0.1 * random.standard_normal() + 0.11 * wander(random, frames, 0.3))
    depth *= mark.vibrato_cents * controls.vibrato_depth * (0.3 if stroke.has("pizzicato") else 1)
    register = stroke.note.midi + controls.bowed.below_violin
    depth *= 1 + WIDER_A_SEMITONE * max(register - WIDER_FROM_MIDI, 0)
    if growth := stroke.shape.freedom * min(max(stroke.duration - 0.4, 0), 1):
        depth *= 1 + growth * (1.3 * np.minimum(times / (0.7 * stroke.duration), 1) - 0.6)
    grown = 1 - (0.5 if stroke.slurred_in else 0.85) * np.exp(-((times / VIBRATO_RISE_S) ** 2))
    hurried = min(max((stroke.duration - 0.08) / 0.35, 0), 1)  # no time for it in a quick passage
    return depth * grown * hurried * (np.sin(turn) + 0.07 * np.sin(2 * turn + 1))


def _trill(stroke: Stroke, times: Array, random: np.random.Generator) -> Array:
    """0 on the note and 1 on its neighbour. It starts a little slower, and ends on the note."""
    from_above = stroke.has("from-above")
    pairs = max(round(stroke.duration * TRILL_HZ - 0.5), 1 + from_above)
    speed = (1 - 0.25 * np.exp(-times / 0.15)) * np.exp(0.06 * wander(random, len(times), 0.1))
    way = np.cumsum(speed * (times < stroke.duration))
    notes = from_above + way / way[-1] * (2 * pairs + 1 - from_above)
    notes = notes.clip(from_above + 0.5, 2 * pairs + 0.5)
    return 0.5 - 0.5 * np.tanh(TRILL_EDGE * np.sin(np.pi * notes)) / np.tanh(TRILL_EDGE)


def _slide(stroke: Stroke, times: Array) -> Array:
    """From 0 to 1 as the finger travels, over the end of the note."""
    share, longest_s = PORTAMENTO if stroke.has("portamento") else GLISSANDO
    length_s = min(share * stroke.duration, longest_s)
    way = (1 - (stroke.duration - times) / length_s).clip(0, 1)
    return way**2 * (3 - 2 * way)


def _in_phase_at_join(pitch: Array, stroke: Stroke, times: Array) -> Array:
    """A slide and its goal overlap at one pitch, and would cancel unless their periods line up."""
    way = _slide(stroke, times)
    moving = way * (1 - way)
    if not moving.any():
        return pitch

    def cycles(hertz: Array) -> float:
        passed = np.concatenate([[0], np.cumsum(hertz[1:] + hertz[:-1]) * FRAME_S / 2])
        return float(np.interp(stroke.duration, times, passed))

    return pitch + (round(cycles(pitch)) - cycles(pitch)) * moving / cycles(moving)


def _shifts(stroke: Stroke, times: Array, instrument: Instrument) -> Array | float:
    """On one string, each note bends towards the other as the finger or the hand moves."""
    midi, cents = stroke.note.midi, 0.0
    if stroke.has("pizzicato") or stroke.has("harmonic"):
        return cents
    joins = []
    if stroke.before is not None and not stroke.slid_in:
        joins.append((stroke.before, times, stroke.slurred_in, stroke.shape.slide))
    if stroke.after is not None and not stroke.note.slide_to:
        left = np.maximum(stroke.duration - times, 0)
        joins.append((stroke.after, left, stroke.slurred_out, 0.5 * stroke.slide_out))
    string = instrument.string_of(midi)
    for other, distance, slurred, heard in joins:
        interval = other - midi
        on_one_string = instrument.string_of(other) == string
        if slurred and on_one_string:
            bend, length_s = SHIFT if abs(interval) > SHIFT_SEMITONES else FINGER
            cents = cents + np.sign(interval) * bend * np.exp(-((distance / length_s) ** 2))
        is_up_the_string = max(midi, other) > instrument.strings[-1] + FIRST_POSITION_SEMITONES
        if heard and midi != instrument.lowest:
            shifts = abs(interval) > 2 and (is_up_the_string or (slurred and on_one_string))
            bend = heard * HEARD_SHIFT[0] * min(abs(interval), 7) * (1 if shifts else 0.15)
            length_s = min(HEARD_SHIFT[1], 0.2 * stroke.duration)
            bend = np.sign(interval) * min(bend, 45 * abs(interval))
            cents = cents + bend * np.exp(-((distance / length_s) ** 2))
    return cents
