"""One take, as the inputs and labels of the line network and the pitch network."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from musician_studio.engine.tablature.hearing import evidence, frames, networks, partials
from training.maker import Note, Take
from training.maker.players.drums import KICK, SNARE
from training.recipes.bass.takes import bass_take
from training.run import Example
from training.signals import one_of
from training.sounds import Bank

STEPS = 344  # eight seconds
BAND_SHARE = 0.5
NO_PITCH = -1.0
STROKES = (*networks.STROKES, "ghost", "hammer", "slide")
# For each stroke that is no pluck: its column, and how sharply it can be placed.
EVENTS = {
    "ghost": (networks.GHOST, 0.011), "hammer": (networks.HAMMER, 0.014),
    "slide": (networks.SLIDE, 0.018),
}  # fmt: skip
PLUCK_WIDTH_S, DRUM_WIDTH_S = 0.011, 0.012
SOFTEST_DRUM_DB = -9.0
LEVELS_A_UNIT, LOWEST_LEVEL = 56, -2.2  # features are kept as bytes


class Played(NamedTuple):
    """A row of an example's `notes`. A double stop is one row, with a `second` pitch."""

    onset: float
    end: float
    midi: float
    stroke: float  # an index into STROKES
    second: float
    bend: float
    vibrato: float


def example(bank: Bank, random: Generator) -> Example:
    """Notes are judged at onsets as the line network might place them."""
    band = random.random() < BAND_SHARE
    slapped = one_of(random, (0, 1, random.uniform(0.3, 0.7)), (0.65 if band else 0.48, 0.42, 0.04))
    count = STEPS * partials.FRAMES_A_STEP
    take = bass_take(bank, count * frames.FRAME_S, random, band=band, slapped=slapped)
    signal, notes = frames.Signal.of(take.mix), rows_of(take.stems[0].notes)
    onsets = np.sort([note.onset + random.normal(0, 0.009 if band else 0.004) for note in notes])
    curves, envelopes = evidence.pitch_evidence(signal, onsets)
    return {
        "sound": take.mix.astype(np.float16),
        "library": np.array([take.stems[0].library]),
        "band": np.array([band]),
        "notes": np.array(notes),
        "frames": packed(frames.frame_features(signal, 0, count))[None],
        "partials": packed(partials.partial_features(signal, 0, STEPS))[None],
        "events": _events(notes, take, count, band)[None],
        "pitches": _pitches(notes)[None],
        "curves": packed(curves),
        "envelopes": envelopes,
    }


def packed(features: np.ndarray) -> np.ndarray:
    return np.clip(np.rint((features - LOWEST_LEVEL) * LEVELS_A_UNIT), 0, 255).astype(np.uint8)


def unpacked(stored: np.ndarray) -> np.ndarray:
    return stored * np.float32(1 / LEVELS_A_UNIT) + np.float32(LOWEST_LEVEL)


def rows_of(notes: tuple[Note, ...]) -> list[Played]:
    rows: list[Played] = []
    for note in notes:
        midi = note.midi if note.pitched else NO_PITCH
        if rows and rows[-1].onset == note.onset:
            rows[-1] = rows[-1]._replace(second=midi)
        else:
            stroke = STROKES.index(note.stroke)
            rows.append(
                Played(note.onset, note.end, midi, stroke, NO_PITCH, note.bend, note.vibrato)
            )
    return rows


def _events(notes: list[Played], take: Take, count: int, band: bool) -> np.ndarray:
    times, labels = np.arange(count) * frames.FRAME_S, np.zeros((count, networks.BAND + 1))

    def mark(column: int, width_s: float, onset: float) -> None:
        bump = np.exp(-0.5 * ((times - onset) / width_s) ** 2)
        labels[:, column] = np.maximum(labels[:, column], bump)

    for note in notes:
        mark(*EVENTS.get(STROKES[int(note.stroke)], (networks.PLUCK, PLUCK_WIDTH_S)), note.onset)
        labels[(times >= note.onset) & (times < note.end), networks.SOUNDING] = 1
    columns = {KICK: networks.KICK, SNARE: networks.SNARE}
    for hit in (hit for stem in take.stems if stem.instrument == "drums" for hit in stem.notes):
        if hit.midi in columns and hit.level_db > SOFTEST_DRUM_DB:
            mark(columns[int(hit.midi)], DRUM_WIDTH_S, hit.onset)
    labels[:, networks.BAND] = band
    return labels.astype(np.float16)


def _pitches(notes: list[Played]) -> np.ndarray:
    """For each step, the fretted pitch of the latest note, while it sounds."""
    times = np.arange(STEPS) * partials.FRAMES_A_STEP * frames.FRAME_S
    pitches = np.full(STEPS, NO_PITCH, np.float32)
    for note in notes:
        pitches[times >= note.onset] = NO_PITCH
        pitches[(times >= note.onset) & (times < note.end)] = note.midi
    return pitches
