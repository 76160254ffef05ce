"""From a planned stroke and its mark to the motion of the string."""

from __future__ import annotations

import numpy as np

from musician_studio.engine.pitches import hertz
from musician_studio.engine.violin.model.body import band_gain, instrument_gain
from musician_studio.engine.violin.model.controls import Controls
from musician_studio.engine.violin.model.marks import MARK_HZ, REGISTERS_MIDI, TIMES_S, Mark
from musician_studio.engine.violin.model.motion import (
    ATTACK_S,
    BANDS_HZ,
    FRAME_S,
    OPEN_STRINGS,
    Array,
    Motion,
    amplitude,
    harmonic_numbers,
    helmholtz,
    interpolate,
)
from musician_studio.engine.violin.playing.left_hand import pitch_cents, wander
from musician_studio.engine.violin.playing.strokes import Stroke, string_of

MEZZO_FORTE_DB = -23.0  # of full scale: leaves room for a fortissimo chord
DB_A_VELOCITY = 0.21  # pp to ff spans 17 dB
TILT_A_DB = 0.14  # dB an octave: a louder note is a brighter one
BRIGHTNESS_TILT_DB = 3.0  # an octave, at either end of the control
TILT_FROM_HZ = 700.0
ACCENT_DB = 5.0
ACCENT_S = 0.16
SMOOTH_CHANGE_S = 0.05  # of its attack, that a gentle mark skips when the bow only turns
LONGEST_ATTACK_S = 0.15

# Real fortissimo notes die away at about 90 dB a second at 500 Hz, faster higher up, faster on a
# shorter string, and slower when no finger damps the string.
RING_DB_A_S = 90.0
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


def stroke_motion(stroke: Stroke, controls: Controls, random: np.random.Generator) -> Motion:
    """The frames start at the stroke's onset, and end when the string is silent."""
    pitch_hz = hertz(stroke.note.midi)
    frequencies = harmonic_numbers(pitch_hz) * pitch_hz
    ring = _ring_db_a_s(stroke, frequencies)
    frames = int((stroke.duration + (SILENT_DB - LIFT_DB) / ring[0]) / FRAME_S) + 2
    times = np.arange(frames, dtype=np.float32) * FRAME_S
    bowed = np.minimum(times, stroke.duration)
    free = times - bowed
    left_hand, bow, string = random.spawn(3)  # so that one control does not redraw the rest

    level, expression, noise = _at_pitch(stroke.mark, stroke.note.midi)
    age = _age(stroke, bowed, level, controls, bow)
    rise_db = interpolate(level, TIMES_S, age)
    dynamic_db, easing_db = _dynamic_db(stroke, bowed, bow), _easing_db(stroke, bowed, level)
    tilt = TILT_A_DB * (dynamic_db + 2 * easing_db) + BRIGHTNESS_TILT_DB * controls.brightness
    if not controls.paper:
        tilt += 0.3 * wander(bow, frames, 0.08)  # the bow's pressure is never quite even
    strength = amplitude(
        rise_db + dynamic_db + easing_db + stroke.mark.loudness_db + MEZZO_FORTE_DB
    )

    expression = interpolate(expression, MARK_HZ, frequencies) * controls.expression
    shape_db = interpolate(expression, TIMES_S, age, 0) + tilt[:, None] * _octaves(frequencies)
    harmonics = amplitude(shape_db) * helmholtz(frequencies / pitch_hz).astype(np.float32)
    heard = _heard(harmonics, frequencies, VIBRATO_SPAN_CENTS)
    luck = float(heard[-1] / _heard(harmonics[-1:], frequencies, NEIGHBOURS_CENTS)[0])
    strength *= luck**UNEVEN_SHARE
    harmonics *= (strength / heard)[:, None]
    damped_db = 0 if stroke.slurred_out else LIFT_DB * np.expm1(-free[:, None] / LIFT_S)
    decay = amplitude(np.maximum(damped_db - free[:, None] * ring, -200))  # denormals are slow

    density = _noise_density(stroke, noise, age, times, tilt, strength)
    slip, attack = _share_noise(stroke, density, noise, age, times, controls)
    gate = _gate(stroke, times)[:, None]
    if not controls.paper:
        harmonics = _enliven(harmonics, frequencies, slip, bowed, string)
    return Motion(
        pitch_hz * 2 ** (pitch_cents(stroke, times, controls, left_hand) / 1200),
        harmonics * (decay * gate),
        slip * gate**2,
        attack,
        (stroke.mark.components, stroke.mark.components_deviation),
    )


def _at_pitch(mark: Mark, midi: int) -> list[Array]:
    return [interpolate(table, REGISTERS_MIDI, np.array([midi]), 0)[0] for table in mark.tables]


def _octaves(frequencies: Array) -> Array:
    return np.log2(np.maximum(frequencies / TILT_FROM_HZ, 1)).astype(np.float32)


def _rise_s(level: Array) -> float:
    return float(np.interp(-3, level, TIMES_S))


def _age(
    stroke: Stroke, bowed: Array, level: Array, controls: Controls, random: np.random.Generator
) -> Array:
    """Where in the mark's own attack the note is. A short note, or a moving bow, speaks sooner."""
    speed = np.exp(0.1 * random.standard_normal()) * 2 ** (0.6 * (controls.bite - 1))
    if stroke.before is not None:
        speed *= max(1, _rise_s(level) / 0.09)
    speed = max(speed * (1.5 if stroke.note.accent else 1), 2.2 * _rise_s(level) / stroke.duration)
    start = SMOOTH_CHANGE_S * (1 - stroke.mark.grip) * (stroke.before is not None)
    if stroke.slurred_in:
        start = max(stroke.bow_age_s, TIMES_S[-2])
    return float(start) + bowed * float(speed)


def _dynamic_db(stroke: Stroke, bowed: Array, random: np.random.Generator) -> Array:
    """The written dynamics, the stress at the start of a bow, and an arm that is not a machine."""
    note = stroke.note
    shares, velocities = zip((0.0, note.velocity), *note.swell)
    level = DB_A_VELOCITY * (np.interp(bowed / stroke.duration, shares, velocities) - 80)
    settled = np.maximum(bowed + stroke.bow_age_s - 0.12, 0) / ACCENT_S
    level += stroke.mark.accent_db * np.expm1(-(settled**2))
    level += ACCENT_DB * note.accent * np.exp(-((bowed / ACCENT_S) ** 2))
    level += 0.7 * wander(random, len(bowed), 0.15) + 0.4 * random.standard_normal()
    return (level - 2 * (stroke.voices - 1)).astype(np.float32)


def _easing_db(stroke: Stroke, bowed: Array, level: Array) -> Array:
    """The bow slows before it turns or lifts, about as gently as it began."""
    if stroke.slurred_out:
        length_s, depth_db = 2 * SLUR_S, 2.0
    elif stroke.after is not None:
        length_s, depth_db = 0.13, 7.0
    else:
        length_s, depth_db = max(2 * _rise_s(level), 0.1), 9.0 - 4 * stroke.mark.grip
    length_s = min(length_s, 0.4 * stroke.duration)
    easing = np.maximum(1 - (stroke.duration - bowed) / length_s, 0) ** 2
    if stroke.slurred_in:
        easing += 2.5 / depth_db * np.exp(-bowed / (1.5 * SLUR_S))
    return -depth_db * easing


def _heard(harmonics: Array, frequencies: Array, cents: Array) -> Array:
    """Each frame's level after the body, averaged over pitches this far from the note's."""
    gains = instrument_gain(frequencies * 2 ** (cents[:, None] / 1200))
    return np.sqrt(harmonics**2 @ np.mean(gains**2, axis=0, dtype=np.float32) / 2)


def _ring_db_a_s(stroke: Stroke, frequencies: Array) -> Array:
    midi = stroke.note.midi
    rate = RING_DB_A_S * np.sqrt(frequencies / 500) * 2 ** ((midi - 64) / 24)
    rate *= OPEN_RING if midi in OPEN_STRINGS else 1
    if stroke.after is not None and string_of(stroke.after) != string_of(midi):
        rate += CROSSED_DB_A_S * (0.3 if midi in OPEN_STRINGS else 1)
    elif stroke.after is not None:
        rate += STOPPED_DB_A_S * (1 if stroke.slurred_out else 0.5)
    return rate.astype(np.float32)


def _gate(stroke: Stroke, times: Array) -> Array:
    """From and to exact silence. A slurred note fades in as the one before it dies."""
    rise_s = SLUR_S if stroke.slurred_in else FRAME_S
    gate = np.sin(np.pi / 2 * np.minimum(times / rise_s, 1))
    return gate * np.minimum((times[-1] - times) / (3 * FRAME_S), 1)


def _noise_density(
    stroke: Stroke, noise: Array, age: Array, times: Array, tilt: Array, strength: Array
) -> Array:
    """All the noise between the harmonics, on the string's side of the body."""
    level_db = interpolate(interpolate(noise, MARK_HZ, BANDS_HZ), TIMES_S, age, 0)
    level_db += 0.7 * tilt[:, None] * _octaves(BANDS_HZ)
    level_db -= (NOISE_DB_A_S * np.maximum(times - stroke.duration, 0))[:, None]
    if stroke.slurred_in:  # the finger lands
        level_db += (13 * np.exp(-times / (1.5 * SLUR_S)))[:, None]
    # Below the body's lowest resonance the recordings hold rumble, which is no part of a violin.
    gain = np.where(BANDS_HZ < 300, np.maximum(band_gain(), 1), band_gain()).astype(np.float32)
    heard = strength * (times < stroke.duration + SILENT_DB / NOISE_DB_A_S)
    return (amplitude(level_db) * heard[:, None]) ** 2 / gain


def _share_noise(
    stroke: Stroke, density: Array, noise: Array, age: Array, times: Array, controls: Controls
) -> tuple[Array, Array]:
    """The slip noise, and the attack: what a gripped start has beyond the noise of the sustain."""
    excess_db = interpolate(interpolate(noise - noise[-1], MARK_HZ, BANDS_HZ), TIMES_S, age, 0)
    span_s = ATTACK_S if controls.paper else LONGEST_ATTACK_S
    grip = 0 if stroke.slurred_in else max(stroke.mark.grip, stroke.note.accent)
    excess = 1 - amplitude(-np.maximum(excess_db, 0)) ** 2
    share = excess * (grip * np.clip((span_s - times) / (0.2 * span_s), 0, 1))[:, None]
    attack = (density * share)[times < span_s] * (controls.attack * controls.bite**2)
    slip = density * (1 - (excess * grip if controls.paper else share))
    return slip * (controls.slip_noise * controls.bow_noise**2), attack


def _enliven(
    harmonics: Array, frequencies: Array, slip: Array, bowed: Array, random: np.random.Generator
) -> np.ndarray:
    """Each harmonic wavers on its own, and gathers the noise near it, as those of real notes do."""
    depth_db = np.interp(np.log2(frequencies), np.log2([500, 8000]), FLUTTER_DB).astype("f")
    flutter = wander(random, harmonics.shape, 0.03) + 1.5 * wander(random, harmonics.shape, 0.2)
    held = np.searchsorted(bowed, bowed[-1])
    flutter[held:] = flutter[held]  # a free string does not waver
    gathered = np.sqrt(interpolate(slip, BANDS_HZ, frequencies) * SKIRT_HZ)
    skirt = wander(random, (*harmonics.shape, 2), 0.012).view(np.complex64)[..., 0]
    return harmonics * amplitude(depth_db * flutter) + gathered * skirt
