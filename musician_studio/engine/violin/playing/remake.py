"""A recorded note made again from its parameters, at any pitch."""

from __future__ import annotations

import numpy as np

from musician_studio.engine.audio import Samples
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.pitches import note_name
from musician_studio.engine.violin.measuring.mark_fit import QUICK_RISE_S, attack_components
from musician_studio.engine.violin.measuring.note import RecordedNote
from musician_studio.engine.violin.model.body import (
    TYPICAL,
    band_gain,
    body_gain,
    body_response,
    convolve,
)
from musician_studio.engine.violin.model.controls import Controls
from musician_studio.engine.violin.model.motion import (
    ATTACK_S,
    BANDS_HZ,
    FRAME_S,
    TINY,
    Array,
    Motion,
    amplitude,
    decibels,
    harmonic_numbers,
    helmholtz,
    interpolate,
    smooth,
)
from musician_studio.engine.violin.model.notes import out_of_range
from musician_studio.engine.violin.paper import moved_expression
from musician_studio.engine.violin.playing.synthesis import bow_string, finish

SMOOTHING_HARMONICS = 1.3  # predicted real notes three semitones away best
DETAIL_SEMITONES = 1.5  # beyond this, a harmonic has left the resonance that set it apart


def remake_note(note: RecordedNote, transpose: int, controls: Controls) -> Samples:
    """As long and as loud as the recording. Of the controls, the switches and the seed apply."""
    check_transposition(note, transpose)
    ratio = 2 ** (transpose / 12)
    numbers = harmonic_numbers(note.pitch_hz * ratio)
    strength, expression_db = expression_function(note)
    expression_db = _transposed(expression_db, note, numbers, transpose, paper=controls.paper)
    harmonics = helmholtz(numbers) * amplitude(expression_db * controls.expression)
    hertz = note.hertz * ratio
    harmonics *= strength[:, None] * (hertz[:, None] * numbers < 21_000)
    if transpose or not controls.expression:
        heard = harmonics * body_gain(hertz[:, None] * numbers, TYPICAL)
        wanted, got = (smooth((frames**2).sum(axis=1), 8.0) for frames in (note.harmonics, heard))
        harmonics *= np.sqrt(wanted / (got + TINY**2))[:, None]
    slip, attack = _share_noise(note, controls)
    harmonics[0] = slip[0] = 0
    motion = Motion(hertz, harmonics, slip, attack, attack_components(note))
    string = bow_string(motion, np.random.default_rng(controls.seed), paper=controls.paper)
    return finish(convolve(string, body_response(TYPICAL))[: len(string)], FRAME_S)


def check_transposition(note: RecordedNote, transpose: int) -> None:
    midi = round(note.midi)
    if transpose and (why := out_of_range(midi + transpose)):
        raise StudioError(
            f"{quoted(note.name)} is {note_name(midi)}, and moved by {transpose:+d} semitones, "
            f"{why}. Choose a smaller interval."
        )


def expression_function(note: RecordedNote) -> tuple[Array, Array]:
    """Equations 8 and 9: each frame's Helmholtz amplitude `b`, and its harmonics over the ideal."""
    string = note.harmonics / body_gain(note.frequencies, TYPICAL)
    ideal = helmholtz(np.arange(1.0, string.shape[1] + 1))
    strength = np.linalg.norm(string, axis=1) / np.linalg.norm(ideal) + TINY
    return strength, decibels((string / (strength[:, None] * ideal)) ** 2).clip(-120)


def _transposed(
    expression_db: Array, note: RecordedNote, numbers: Array, transpose: int, *, paper: bool
) -> Array:
    """The smooth function stays at its frequencies, and each harmonic keeps its own wavering."""
    own = np.arange(1.0, expression_db.shape[1] + 1)
    moved = numbers * 2 ** (transpose / 12)
    if paper:
        return moved_expression(expression_db, moved)
    curve = smooth(expression_db, SMOOTHING_HARMONICS, 1)
    detail = expression_db - curve
    lasting = detail[note.onset : note.end].mean(axis=0)
    detail -= lasting * (1 - np.exp(-abs(transpose) / DETAIL_SEMITONES))
    return interpolate(curve, own, moved) + interpolate(detail, own, numbers)


def _share_noise(note: RecordedNote, controls: Controls) -> tuple[Array, Array]:
    """The slip noise, and the attack. The paper gives only a quick start a random attack."""
    density = note.noise / band_gain(TYPICAL)
    power = smooth((note.harmonics**2).sum(axis=1), 1.0)
    stroke = power[note.onset : note.onset + round(0.3 / FRAME_S)]
    quick = np.argmax(stroke > stroke.max() / 4) * FRAME_S < QUICK_RISE_S
    usual = np.median((density / (power[:, None] + TINY))[note.onset : note.end], axis=0)
    span = slice(note.onset, note.onset + round(ATTACK_S / FRAME_S) + 1)
    attack = np.zeros_like(density[: span.stop])
    if quick:
        attack[span] = np.maximum(density[span] - usual * power[span, None], 0)
        attack[:, note.pitch_hz / 2 > BANDS_HZ] = 0
        density[span] -= attack[span]
    return density * controls.slip_noise, attack * controls.attack
