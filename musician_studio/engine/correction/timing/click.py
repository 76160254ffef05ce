"""With a click, what the player meant is known: its beats."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from musician_studio.engine.correction.click.clock import Clock
from musician_studio.engine.correction.notes.findings import Times
from musician_studio.engine.correction.timing.intention import Intention, Onsets
from musician_studio.engine.correction.timing.spline import SURE_SLIP_SPREADS

USUAL_BEATS = np.array([1 / 4, 1 / 3, 1 / 2, 2 / 3, 3 / 4, 1, 3 / 2, 2, 3, 4])  # in quarter notes
FEWEST_NOTES = 4
FURTHEST_S, FURTHEST_BEATS = 0.09, 0.22  # the usual distance of a player who follows the click
LOST_BEATS = 0.4  # a step this large, and kept, is a beat dropped or added


def on_the_click(onsets: Onsets, free: Intention, clicks: Times) -> Intention:
    """Where the player keeps to the click, it replaces the `free` curve."""
    clock = Clock(clicks)
    beats, meant, moves = clock.beats(onsets.times), free.meant.copy(), free.moves.copy()
    breaks, slip_sizes = free.breaks.copy(), free.slip_sizes.copy()
    positions = onsets.positions + (free.written - onsets.written) * _quarters_a_second(onsets)
    for rows in _stretches(onsets, beats, positions, clock.runs_at(onsets.times)):
        due = _due(beats[rows], positions[rows], clock.beat_s)
        slips = onsets.times[rows] - clock.times(due)
        if np.median(np.abs(slips)) < min(FURTHEST_S, FURTHEST_BEATS * clock.beat_s):
            size = max(1.48 * float(np.median(np.abs(slips))), 0.002)
            meant[rows] = onsets.times[rows] - slips
            moves[rows] = _believed(-slips, onsets.spreads[rows])
            breaks[rows[:-1]], slip_sizes[rows] = np.diff(positions[rows]) <= 0, size
    return replace(free, meant=meant, moves=moves, breaks=breaks, slip_sizes=slip_sizes)


def _believed(slips: Times, spreads: Times) -> Times:
    """A lean that all notes share is real. Of the rest, some is our own error."""
    lean = np.median(slips)
    usual = max((1.25 * np.mean(np.abs(slips - lean))) ** 2 - np.median(spreads) ** 2, 1e-6)
    real = np.maximum(usual, (slips - lean) ** 2 - (SURE_SLIP_SPREADS * spreads) ** 2)
    return np.asarray(lean + (slips - lean) * real / (real + spreads**2))


def _quarters_a_second(onsets: Onsets) -> Times:
    rates = np.diff(onsets.positions) / np.maximum(np.abs(np.diff(onsets.written)), 1e-6)
    return np.r_[rates[:1] if len(rates) else 0, rates]


def _stretches(
    onsets: Onsets, beats: Times, positions: Times, running: np.ndarray
) -> list[np.ndarray]:
    """Rows that are played through without losing the count."""
    steps = np.diff(positions)
    joined = (np.diff(onsets.sections) == 0) & (steps > 0) & running[1:] & running[:-1]
    for section in np.unique(onsets.sections):
        inside = joined & (onsets.sections[1:] == section)
        if inside.any():
            pace = np.median(np.diff(beats)[inside] / steps[inside])
            excess = np.diff(beats) - pace * steps
            padded = np.pad(excess * inside, 1)
            kept = np.minimum(np.abs(excess + padded[:-2]), np.abs(excess + padded[2:]))
            joined &= ~inside | (np.minimum(np.abs(excess), kept) < LOST_BEATS)
    stretches = np.split(np.arange(len(beats)), 1 + np.flatnonzero(~joined))
    return [rows for rows in stretches if len(rows) >= FEWEST_NOTES]


def _due(beats: Times, positions: Times, beat_s: float) -> Times:
    """The beat of the click on which each position falls."""
    half = (len(beats) + 1) // 2
    quarters = float(
        np.median((positions[half:] - positions[:-half]) / (beats[half:] - beats[:-half]))
    )
    note = float(np.median(np.diff(positions)))  # a MIDI file's quarters may not be the music's
    for choices in (USUAL_BEATS, note * np.arange(1, 17), note / np.arange(1, 5)):
        nearest = choices[np.abs(np.log(choices / quarters)).argmin()]
        if abs(np.log(nearest / quarters)) < min(0.08, LOST_BEATS / np.ptp(beats)):
            break
    else:
        return np.full(len(beats), np.inf)
    due = positions / nearest
    offset = float(np.median(beats - due))
    # The click falls on the score's own beats; or else, as after a pickup, on some of its notes.
    phases, counts = np.unique(np.round(-due % 1, 3) % 1, return_counts=True)
    for phase in (0, *phases[np.argsort(-counts)]):
        snapped = phase + round(offset - phase)
        if abs(snapped - offset) < min(FURTHEST_S / beat_s, FURTHEST_BEATS):
            return np.asarray(due + snapped)
    return np.full(len(beats), np.inf)
