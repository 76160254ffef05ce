"""A recorded note or phrase made again from its parameters, at any pitch."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from musician_studio.engine.audio import Samples, resample
from musician_studio.engine.dsp.framing import hann, overlap_add
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.pitches import note_name
from musician_studio.engine.violin.measuring.line import RUMBLE_WINDOW, RecordedLine
from musician_studio.engine.violin.measuring.mark_fit import QUICK_RISE_S, attack_components
from musician_studio.engine.violin.measuring.note import RecordedNote
from musician_studio.engine.violin.model.body import band_gain, body_gain, body_response, convolve
from musician_studio.engine.violin.model.controls import Controls
from musician_studio.engine.violin.model.instruments import Instrument
from musician_studio.engine.violin.model.motion import (
    ATTACK_S,
    BANDS_HZ,
    FRAME_S,
    HOP,
    RATE,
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
from musician_studio.engine.violin.paper import moved_expression
from musician_studio.engine.violin.playing.synthesis import bow_string, finish

SMOOTHING_HARMONICS = 1.3  # predicted real notes three semitones away best
DETAIL_SEMITONES = 1.5  # beyond this, a harmonic has left the resonance that set it apart


def remake_note(note: RecordedNote, transpose: int, controls: Controls) -> Samples:
    """As long and as loud as the recording. Of the controls, the switches and the seed apply."""
    check_transposition(note.name, [round(note.midi)], transpose, controls.bowed)
    motion = remade_motion(note, transpose, controls)
    motion.harmonics[0] = motion.slip[0] = 0
    string = bow_string(motion, np.random.default_rng(controls.seed), paper=controls.paper)
    return _with_body(string, controls)


def remake_line(line: RecordedLine, transpose: int, controls: Controls) -> Samples:
    """Each piece rings on under the next, which fades in over the one frame that they share."""
    check_transposition(line.name, [n.midi for n in line.notes], transpose, controls.bowed)
    last = line.pieces[-1]
    strings = np.zeros((last.first + len(last.note.hertz) - 1) * HOP, np.float32)
    for index, piece in enumerate(line.pieces):
        note, count = piece.note, len(piece.note.hertz)
        ring = np.pad(piece.ring[1:], ((0, 1), (0, 0)))
        ringing = replace(
            note,
            hertz=np.pad(note.hertz, (0, len(ring)), "edge"),
            harmonics=np.concatenate([note.harmonics, ring]),
            noise=np.pad(note.noise, ((0, len(ring)), (0, 0))),
        )
        motion = remade_motion(ringing, transpose, controls)
        motion.harmonics[0] = motion.slip[0] = motion.harmonics[-1] = motion.slip[count:] = 0
        random = np.random.default_rng([controls.seed, index])
        samples = bow_string(motion, random, paper=controls.paper)
        place = strings[piece.first * HOP :][: len(samples)]
        place += samples[: len(place)]
    room = _rumble(line.rumble, np.random.default_rng(controls.seed))[: len(strings)]
    return _with_body(strings, controls, room * controls.slip_noise)


def _rumble(magnitudes: Array, random: np.random.Generator) -> Array:
    """With new phases, made at a sixteenth of the rate."""
    size = RUMBLE_WINDOW // 16
    spectra = magnitudes * np.exp(2j * np.pi * random.random(magnitudes.shape))
    frames = np.fft.irfft(spectra, size) * hann(size, periodic=True) / 16
    # Two Hann windows keep (3/8)² of the power, and four frames add theirs.
    slow = overlap_add(frames[:, None].astype(np.float32), size // 4)[size // 2 :, 0] * 4 / 3
    return resample(slow.astype(np.float32), RATE / 16, RATE)


def _with_body(string: Array, controls: Controls, room: Array | float = 0.0) -> Samples:
    response = body_response(controls.bowed.typical_body)
    return finish(convolve(string, response)[: len(string)] + room, FRAME_S)


def remade_motion(note: RecordedNote, transpose: int, controls: Controls) -> Motion:
    body = controls.bowed.typical_body
    ratio = 2 ** (transpose / 12)
    numbers = harmonic_numbers(note.pitch_hz * ratio)
    strength, expression_db = expression_function(note, body)
    expression_db = _transposed(expression_db, note, numbers, transpose, paper=controls.paper)
    harmonics = helmholtz(numbers) * amplitude(expression_db * controls.expression)
    hertz = note.hertz * ratio
    harmonics *= strength[:, None] * (hertz[:, None] * numbers < 21_000)
    if transpose or not controls.expression:
        heard = harmonics * body_gain(hertz[:, None] * numbers, body)
        wanted, got = (smooth((frames**2).sum(axis=1), 8.0) for frames in (note.harmonics, heard))
        harmonics *= np.sqrt(wanted / (got + TINY**2))[:, None]
    slip, attack = _share_noise(note, controls)
    return Motion(hertz, harmonics, slip, attack, attack_components(note))


def check_transposition(
    name: str, pitches: Sequence[int], transpose: int, instrument: Instrument
) -> None:
    for midi in (min(pitches), max(pitches)) if transpose else ():
        if why := instrument.out_of_range(midi + transpose):
            raise StudioError(
                f"{quoted(name)} {'is' if len(pitches) == 1 else 'reaches'} {note_name(midi)}, and "
                f"moved by {transpose:+d} semitones, {why}. Choose a smaller interval."
            )


def expression_function(note: RecordedNote, body: str) -> tuple[Array, Array]:
    """Equations 8 and 9: each frame's Helmholtz amplitude `b`, and its harmonics over the ideal."""
    string = note.harmonics / body_gain(note.frequencies, body)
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
    density = note.noise / band_gain(controls.bowed.typical_body)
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
