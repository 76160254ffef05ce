"""From a planned stroke and its mark to the motion of the string."""

from __future__ import annotations

import numpy as np

from musician_studio.engine.pitches import hertz
from musician_studio.engine.violin.model.body import DESIGN_SIZE, band_gain, instrument_power
from musician_studio.engine.violin.model.controls import Controls
from musician_studio.engine.violin.model.instruments import Instrument
from musician_studio.engine.violin.model.marks import TIMES_S
from musician_studio.engine.violin.model.motion import (
    ATTACK_S,
    BANDS_HZ,
    FRAME_S,
    HIGHEST_HZ,
    RATE,
    Array,
    Motion,
    amplitude,
    interpolate,
)
from musician_studio.engine.violin.model.notes import DB_A_VELOCITY
from musician_studio.engine.violin.playing.left_hand import pitch_hz, wander
from musician_studio.engine.violin.playing.strokes import Stroke
from musician_studio.engine.violin.playing.voicing import Voicing, voicing_of

MEZZO_FORTE_DB = -23.0  # of full scale: leaves room for a fortissimo chord
TILT_A_DB = 0.14  # dB an octave: a louder note is a brighter one
BRIGHTNESS_TILT_DB = 3.0  # an octave, at either end of the control
ACCENT_DB = 5.0
ACCENT_S = 0.16
SMOOTH_CHANGE_S = 0.05  # of its attack, that a gentle mark skips when the bow only turns
LONGEST_ATTACK_S = 0.15

# Real fortissimo notes die away at about 90 dB a second at 500 Hz, faster higher up, faster on a
# shorter string, and slower when no finger damps the string.
RING_DB_A_S = 90.0
SLOWEST_RING_DB_A_S = 40.0
OPEN_RING = 0.55
STOPPED_DB_A_S = 420.0  # added when the next note takes over the string
CROSSED_DB_A_S = 120.0  # added when the next note is on another string, and the finger lifts
LIFT_DB, LIFT_S = 9.0, 0.05  # the slowing bow damps the string before it lets go
NOISE_DB_A_S = 500.0
SILENT_DB = 60.0
SLUR_S = 0.03

UNEVEN_SHARE = 0.45  # a player evens out the body's loud and weak notes, but not fully
VIBRATO_SPAN_CENTS = np.linspace(-15, 15, 7)
NEIGHBOURS_CENTS = np.linspace(-300, 300, 13)

FLUTTER_DB = (0.25, 1.5)  # each harmonic's own wavering, at 500 Hz and at 8 kHz
SKIRT_HZ = 60.0  # the noise of this bandwidth gathers round each harmonic, where the string rings


TREMOLO_HZ = 12.5  # strokes a second
TURN_DB, TURN_NOISE_DB = 15.0, 12.0  # where a tremolo's bow turns: less tone, and more scratch
TENUTO_DB = 1.0
CROSSING_DB = 7.0  # under a free slur, as the bow passes between strings
LONGEST_RING_S = 2.5
_EACH_TIME = np.eye(len(TIMES_S), dtype=np.float32)


def bowed_motion(stroke: Stroke, controls: Controls, random: np.random.Generator) -> Motion:
    """The frames start at the stroke's onset, and end when the string is silent."""
    note, instrument = stroke.note, controls.bowed
    voicing = voicing_of(stroke, controls, min(note.midi, note.slide_to or note.midi))
    ring = _ring_db_a_s(stroke, voicing.frequencies, instrument)
    ring_s = min((SILENT_DB - LIFT_DB) / ring[0], LONGEST_RING_S - 0.1)
    frames = int((stroke.duration + ring_s) / FRAME_S) + 2
    times = np.arange(frames, dtype=np.float32) * FRAME_S
    bowed = np.minimum(times, stroke.duration)
    free = times - bowed
    left_hand, bow, string = random.spawn(3)  # so that one control does not redraw the rest
    pitch = pitch_hz(stroke, times, controls, left_hand)

    at_age = interpolate(_EACH_TIME, TIMES_S, _age(stroke, bowed, voicing, controls, bow), 0)
    dynamic_db = _dynamic_db(stroke, bowed, bow)
    easing_db = _easing_db(stroke, bowed, voicing, instrument)
    tilt = TILT_A_DB * (dynamic_db + 2 * easing_db) + BRIGHTNESS_TILT_DB * controls.brightness
    if not controls.paper:
        tilt += 0.3 * wander(bow, frames, 0.08)  # the bow's pressure is never quite even
    level_db = at_age @ voicing.level_db + dynamic_db + easing_db
    strength = amplitude(level_db + (stroke.mark.loudness_db + MEZZO_FORTE_DB))
    turning = _turning(stroke, bowed, bow) if stroke.has("tremolo") else np.zeros_like(bowed)

    shape_db = tilt[:, None] * voicing.octaves
    if controls.expression:
        shape_db += at_age @ voicing.expression_db
    harmonics = amplitude(shape_db) * voicing.ideal
    heard, luck = _through_body(stroke, harmonics, pitch, instrument)
    strength *= luck
    harmonics *= (strength * amplitude(-TURN_DB * turning) / heard)[:, None]
    fall_db = -free[:, None] * ring
    if not stroke.slurred_out:
        fall_db += LIFT_DB * np.expm1(-free[:, None] / LIFT_S)

    noise_db = at_age @ voicing.noise_db
    excess_db = noise_db - voicing.noise_db[-1]
    noise_db += 0.7 * tilt[:, None] * voicing.band_octaves + TURN_NOISE_DB * turning[:, None]
    density = _noise_density(stroke, noise_db, times, strength, instrument)
    slip, attack = _share_noise(stroke, density, excess_db, times, controls)
    gate = _gate(stroke, times)[:, None]
    if not controls.paper:
        harmonics = _enliven(harmonics, voicing, slip, bowed, string)
    harmonics *= amplitude(np.maximum(fall_db, -200)) * gate  # denormals are slow
    if note.trill or note.slide_to or note.bend:
        highest = pitch[:, None] * np.arange(1, harmonics.shape[1] + 1)
        harmonics *= ((HIGHEST_HZ + 1500 - highest) / 1500).clip(0, 1).astype(np.float32)
    components = stroke.mark.components, stroke.mark.components_deviation
    phase = 0.0 if note.slide_to or stroke.slid_in else None
    return Motion(pitch, harmonics, slip * gate**2, attack, components, phase)


def _age(
    stroke: Stroke, bowed: Array, voicing: Voicing, controls: Controls, random: np.random.Generator
) -> Array:
    """Where in the mark's own attack the note is. A short note, or a moving bow, speaks sooner."""
    speed = np.exp(0.1 * random.standard_normal()) * 2 ** (0.6 * (controls.bite - 1))
    if stroke.before is not None or stroke.has("tremolo"):
        speed *= max(1, voicing.rise_s / 0.09)
    speed = max(speed * (1.5 if stroke.note.accent else 1), 2.2 * voicing.rise_s / stroke.duration)
    start = SMOOTH_CHANGE_S * (1 - stroke.mark.grip) * (stroke.before is not None)
    if stroke.slurred_in:
        start = max(stroke.bow_age_s, TIMES_S[-2])
    return float(start) + bowed * float(speed)


def _turning(stroke: Stroke, bowed: Array, random: np.random.Generator) -> Array:
    """In a tremolo: near 1 where the bow turns, and 0 in the middle of each stroke."""
    speed = np.exp(0.07 * wander(random, len(bowed), 0.1))
    way = np.cumsum(speed * (bowed < stroke.duration))
    strokes = way / way[-1] * max(round(stroke.duration * TREMOLO_HZ), 2)
    depth = 1 + 0.2 * wander(random, len(bowed), 1 / TREMOLO_HZ)
    inside = np.minimum(strokes, strokes[-1] - strokes) > 0.5
    return (np.cos(np.pi * strokes) ** 4 * depth * inside).astype(np.float32)


def _easing_db(stroke: Stroke, bowed: Array, voicing: Voicing, instrument: Instrument) -> Array:
    """The bow slows before it turns or lifts, about as gently as it began."""
    if stroke.slurred_out:
        length_s, depth_db = 2 * SLUR_S, 2.0
    elif stroke.has("tenuto") or stroke.bounces:
        length_s, depth_db = 0.05, 3.0
    elif stroke.after is not None:
        length_s, depth_db = 0.13, 7.0
    else:
        length_s, depth_db = max(2 * voicing.rise_s, 0.1), 9.0 - 4 * stroke.mark.grip
    length_s = min(length_s, 0.4 * stroke.duration)
    easing_db = -depth_db * np.maximum(1 - (stroke.duration - bowed) / length_s, 0) ** 2
    if stroke.slurred_in and not stroke.slid_in:
        strings = {instrument.string_of(midi or 0) for midi in (stroke.before, stroke.note.midi)}
        crossing_db = CROSSING_DB * stroke.shape.freedom * (len(strings) > 1)
        easing_db -= (2.5 + crossing_db) * np.exp(-bowed / (1.5 * SLUR_S))
    return easing_db


def _through_body(
    stroke: Stroke, harmonics: Array, pitch: Array, instrument: Instrument
) -> tuple[Array, float]:
    """Each frame's level after the body, and how much of the body's unevenness is left in."""
    frequencies = hertz(stroke.note.midi) * np.arange(1, harmonics.shape[1] + 1)
    heard = _heard(harmonics, frequencies, VIBRATO_SPAN_CENTS, instrument)
    if stroke.note.bend:  # a recording gives the level itself
        return heard, 1.0
    if stroke.note.slide_to:  # the level passes to that of the note where the slide ends
        way = np.log2(pitch / frequencies[0]) * 12 / (stroke.note.slide_to - stroke.note.midi or 1)
        goal = frequencies * hertz(stroke.note.slide_to) / frequencies[0]
        here, there = (evened(harmonics, each, instrument) for each in (frequencies, goal))
        return here * (there / here) ** way.clip(0, 1).astype(np.float32), 1.0
    around = _heard(harmonics[-1:], frequencies, NEIGHBOURS_CENTS, instrument)
    return heard, float(heard[-1] / around[0]) ** UNEVEN_SHARE


def evened(harmonics: Array, frequencies: Array, instrument: Instrument) -> Array:
    """Each frame's level after the body, but for the unevenness that a player leaves in."""
    heard, around = (
        _heard(harmonics, frequencies, cents, instrument)
        for cents in (VIBRATO_SPAN_CENTS, NEIGHBOURS_CENTS)
    )
    return heard * (around / heard) ** UNEVEN_SHARE


def _heard(harmonics: Array, frequencies: Array, cents: Array, instrument: Instrument) -> Array:
    """Each frame's level after the body, averaged over pitches this far from the note's."""
    bins = np.outer(np.exp2(cents / 1200) * (DESIGN_SIZE / RATE), frequencies).astype(np.intp)
    gains = instrument_power(instrument).take(bins, mode="clip").sum(axis=0)
    return np.sqrt(harmonics**2 @ gains / (2 * len(cents)))


def _ring_db_a_s(stroke: Stroke, frequencies: Array, instrument: Instrument) -> Array:
    midi = stroke.note.midi
    rate = RING_DB_A_S * np.sqrt(frequencies / 500) * 2 ** ((midi - 64) / 24)
    rate = np.maximum(rate, SLOWEST_RING_DB_A_S)
    is_open = midi in instrument.strings and not stroke.note.slide_to
    rate *= OPEN_RING if is_open or stroke.has("harmonic") else 1
    if stroke.after is None or (stroke.bounces and stroke.note.duration > 2 * stroke.duration):
        return rate.astype(np.float32)
    if instrument.string_of(stroke.after) != instrument.string_of(stroke.note.slide_to or midi):
        rate += CROSSED_DB_A_S * (0.3 if is_open else 1)
    else:
        rate += STOPPED_DB_A_S * (1 if stroke.slurred_out else 0.5)
    return rate.astype(np.float32)


def _noise_density(
    stroke: Stroke, level_db: Array, times: Array, strength: Array, instrument: Instrument
) -> Array:
    """All the noise between the harmonics, on the string's side of the body."""
    change_db = -NOISE_DB_A_S * np.maximum(times - stroke.duration, 0)
    if stroke.slurred_in and not stroke.slid_in:  # the finger lands
        change_db += 13 * np.exp(-times / (1.5 * SLUR_S))
    # Below the body's lowest resonance the recordings hold rumble, which is no part of it.
    gain = band_gain(instrument.body)
    gain = np.where(300 * instrument.scale > BANDS_HZ, np.maximum(gain, 1), gain)
    heard = strength * amplitude(np.maximum(change_db, -100)) * (change_db > -SILENT_DB)
    return (amplitude(level_db) * heard[:, None]) ** 2 / gain.astype(np.float32)


def _share_noise(
    stroke: Stroke, density: Array, excess_db: Array, times: Array, controls: Controls
) -> tuple[Array, Array]:
    """The slip noise, and the attack: what a gripped start has beyond the noise of the sustain."""
    span_s = ATTACK_S if controls.paper else LONGEST_ATTACK_S
    grip = 0 if stroke.slurred_in else max(stroke.mark.grip, stroke.note.accent)
    wanted = controls.slip_noise * controls.bow_noise**2
    if not grip:
        return density * wanted, density[:0]
    excess = 1 - amplitude(-2 * np.maximum(excess_db, 0))
    share = excess * (grip * ((span_s - times) / (0.2 * span_s)).clip(0, 1))[:, None]
    attack = (density * share)[times < span_s] * (controls.attack * controls.bite**2)
    return density * (1 - (excess * grip if controls.paper else share)) * wanted, attack


def _dynamic_db(stroke: Stroke, bowed: Array, random: np.random.Generator) -> Array:
    """The written dynamics, the stress at the start of a bow, and an arm that is not a machine."""
    note = stroke.note
    shares, velocities = zip((0.0, note.velocity), *note.swell)
    level = DB_A_VELOCITY * (np.interp(bowed / stroke.duration, shares, velocities) - 80)
    settled = np.maximum(bowed + stroke.bow_age_s - 0.12, 0) / ACCENT_S
    level += TENUTO_DB if stroke.has("tenuto") else stroke.mark.accent_db * np.expm1(-(settled**2))
    level += ACCENT_DB * note.accent * np.exp(-((bowed / ACCENT_S) ** 2))
    if not note.bend:
        level += 0.7 * wander(random, len(bowed), 0.15) + 0.4 * random.standard_normal()
    if stroke.shape.freedom:
        share, (first_db, last_db) = bowed / stroke.duration, stroke.shape.level_db
        level += first_db + (last_db - first_db) * share
        level += stroke.shape.swell_db * (np.sin(np.pi * share) - 0.6)
    return (level - 2 * (stroke.voices - 1)).astype(np.float32)


def _gate(stroke: Stroke, times: Array) -> Array:
    """From and to exact silence. A slurred note fades in as the one before it dies."""
    rise_s = SLUR_S if stroke.slurred_in else FRAME_S
    gate = np.sin(np.pi / 2 * np.minimum(times / rise_s, 1))
    return gate * np.minimum((times[-1] - times) / (3 * FRAME_S), 1)


def _enliven(
    harmonics: Array, voicing: Voicing, slip: Array, bowed: Array, random: np.random.Generator
) -> np.ndarray:
    """Each harmonic wavers on its own, and gathers the noise near it, as those of real notes do."""
    depth_db = np.interp(np.log2(voicing.frequencies), np.log2([500, 8000]), FLUTTER_DB).astype("f")
    flutter = wander(random, harmonics.shape, 0.03) + 1.5 * wander(random, harmonics.shape, 0.2)
    held = np.searchsorted(bowed, bowed[-1])
    flutter[held:] = flutter[held]  # a free string does not waver
    gathered = np.sqrt(slip @ voicing.bands_to_harmonics * SKIRT_HZ)
    skirt = wander(random, (*harmonics.shape, 2), 0.012).view(np.complex64)[..., 0]
    return harmonics * amplitude(depth_db * flutter) + gathered * skirt
