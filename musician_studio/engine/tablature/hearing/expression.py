"""Bends and vibrato, from the course of each long note's pitch."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.dsp.framing import hann, spectra_at
from musician_studio.engine.pitches import hertz
from musician_studio.engine.tablature.hearing.frames import LOW_RATE, Signal
from musician_studio.engine.tablature.line.notes import TabNote

HOP, FFT_SIZE = 96, 2048
STEP_S = HOP / LOW_RATE
OFFSETS = np.arange(-2.6, 2.9, 0.08)  # semitones from the note's own pitch
SHORTEST_BEND_S, SHORTEST_VIBRATO_S, LONGEST_LOOK_S = 0.24, 0.36, 2.0
VIBRATO_HZ = np.arange(3.5, 8, 0.25)
LEAST_BEND, LEAST_VIBRATO = 0.72, 0.09  # semitones; the second each way
STEEPEST, DEEPEST_DIP = 0.45, 0.3  # in one step: a share of the bend, and semitones


def with_expression(signal: Signal, note: TabNote, sharpness: float, band: bool) -> TabNote:
    """A bent note is given the pitch that it starts from."""
    if note.midi is None or note.end - note.onset < SHORTEST_BEND_S:
        return note
    course = _course(signal, note, note.midi + sharpness, 4 if band else 8)
    if len(course) < 8:
        return note
    start, top = float(np.median(course[:3])), int(course.argmax())
    rise, rising = float(np.sort(course)[-3]) - start, np.diff(course[: top + 1])
    smooth = top > 2 and rising.max() < STEEPEST * rise and rising.min() > -DEEPEST_DIP
    if LEAST_BEND < rise < 2.5 and smooth:
        semitones = 1 if rise < 1.5 else 2
        return replace(
            note, midi=note.midi + int(np.clip(round(start), -semitones, 0)), bend=semitones,  # type: ignore[arg-type]
            bend_released=bool(course[top:].min() < start + 0.25 * rise),
        )  # fmt: skip
    if note.end - note.onset > SHORTEST_VIBRATO_S and _wavers(course[len(course) // 6 :]):
        return replace(note, vibrato=True)
    return note


def _course(signal: Signal, note: TabNote, midi: float, harmonics: int) -> NDArray[np.float64]:
    """The pitch at which the harmonics add up to most, every `STEP_S`."""
    window = hann(round(max(3.5 / hertz(midi), 0.06) * LOW_RATE))
    last = min(note.end - 0.02, note.onset + LONGEST_LOOK_S) * LOW_RATE - len(window)
    starts = np.arange(round((note.onset + 0.005) * LOW_RATE), round(last), HOP)
    if not len(starts):
        return np.zeros(0)
    spectra = np.abs(spectra_at(signal.low, starts, window, FFT_SIZE))
    places = hertz(midi + OFFSETS)[:, None] * np.arange(1, harmonics + 1) * FFT_SIZE / LOW_RATE
    share, below = np.modf(np.minimum(places, FFT_SIZE // 2 - 1))
    bins = below.astype(int)
    sums = (spectra[:, bins] * (1 - share) + spectra[:, bins + 1] * share).sum(axis=2)
    peaks = np.maximum(sums - 0.95 * sums.max(axis=1, keepdims=True), 0) + 1e-12
    return peaks @ OFFSETS / peaks.sum(axis=1)


def _wavers(course: NDArray[np.float64]) -> bool:
    """Whether one slow sine explains most of what a straight line leaves."""
    times = np.arange(len(course)) * STEP_S
    left = course - np.polyval(np.polyfit(times, course, 1), times)
    rates = VIBRATO_HZ[VIBRATO_HZ * times[-1] > 1.5]
    depth = (
        2 * np.abs(np.exp(2j * np.pi * rates[:, None] * times) @ left).max(initial=0) / len(left)
    )
    return bool(LEAST_VIBRATO < depth < 0.8 and depth**2 / 2 > 0.6 * left.var())
