"""What the amplitude network is shown: each of a note's low harmonics, in each frame."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from musician_studio.engine.pitches import midi_of
from musician_studio.engine.separation.splitting import tracks
from musician_studio.engine.separation.splitting.grid import (
    Complexes,
    Floats,
    Grid,
    Integers,
    window_response,
)
from musician_studio.engine.separation.splitting.partials import Partials
from musician_studio.engine.separation.splitting.tracks import Crowd, Notes, Rows, places_of, read

HARMONICS = 16
FEATURES = 24
QUIETEST = 3e-4  # of the loudest harmonic nearby
BAND_SEMITONES = 3  # about the width of a formant
RIVAL_BINS = 1.5


@dataclass(frozen=True, eq=False)
class Measurements:
    """Arrays of (rows, HARMONICS, ...). Levels are natural logarithms of amplitude over `unit`."""

    features: Floats
    heard: Floats  # the level of the mix
    start: Floats  # the level that the first split gave the note
    unit: Floats  # (rows, 1)
    groups: Integers  # for each harmonic, its group among those of one note, key, part and band
    slot: Floats  # where it lies among all frames and bins; rivals lie within 1 of each other
    instrument: Integers  # of each row


def describe(
    mix: Complexes, split: Complexes, grid: Grid, notes: Notes, guess: Partials, kinds: Integers
) -> Measurements:
    """`mix` is (frames, bins), and `split` its first split, (frames, parts, bins).

    `kinds` holds each part's place in the listener's instruments, counted from 1; 0 is unknown.
    """
    rows, fundamental = guess.rows, guess.fundamental
    places = places_of(fundamental, HARMONICS)
    under = np.subtract(places, fundamental[:, None] / 2, dtype=np.float32)
    line = rows.frame * split.shape[1] + guess.part
    magnitude, own = np.abs(mix), np.abs(split).reshape(-1, split.shape[2])
    unit = _unit(magnitude, grid)[rows.frame, None]

    def level(amplitude: Floats) -> Floats:
        return np.asarray(np.log(amplitude / unit + QUIETEST), np.float32)

    heard = level(amplitudes(magnitude, rows.frame, places))
    guessed = level(np.sqrt(guess.power[:, :HARMONICS]))
    parted = np.where(places < own.shape[1] - 1, level(amplitudes(own, line, places)), guessed)
    flanks = [level(read(magnitude, rows.frame, np.maximum(places + s, 0))) for s in (-2.5, 2.5)]
    off = tracks.mistuning(tracks.phase_turns(mix), rows.frame, places)
    presence = np.broadcast_to(rows.presence[:, None], places.shape)
    fine = Crowd((len(mix), 4 * mix.shape[1]), rows.frame, 4 * places).share(presence)
    numbers = np.arange(1, HARMONICS + 1)
    pitch = midi_of(places * grid.bin_hz)
    glide = np.abs(np.gradient(fundamental))[:, None] * numbers if len(line) > 1 else 0
    columns = [
        heard / 2 + 2,
        guessed - heard,
        parted - heard,
        (level(read(magnitude, rows.frame, under)) - heard) / 2,
        (np.maximum(*flanks) - heard) / 2,
        (np.minimum(*flanks) - heard) / 2,
        2 * np.sqrt(np.abs(off)) - 1,
        2 * Crowd(mix.shape, rows.frame, places).share(presence) - 1,
        2 * fine - 1,
        np.minimum(glide, 2),
        np.log(numbers) - 2,
        numbers == 1,
        numbers == 2,
        numbers % 2,
        (pitch - 90) / 15,
        places >= mix.shape[1] - 1,
        *_timing(rows),
        np.clip(3 * np.abs(pitch[:, 0] - notes.pitch[rows.note]), 0, 2)[:, None],
        (pitch[:, :1] - 62) / 12,
    ]
    features = np.empty((*places.shape, FEATURES), np.float32)
    for index, column in enumerate(columns):
        features[..., index] = column
    part, key = guess.part[:, None], np.round(notes.pitch - notes.pitch[0] % 1)[rows.note, None]
    groups = [
        rows.note[:, None] * HARMONICS + numbers,
        (part * 256 + key) * HARMONICS + numbers,
        part * HARMONICS + numbers,
        part * 256 + pitch // BAND_SEMITONES,
    ]
    slot = (
        rows.frame[:, None] * (mix.shape[1] + 4.0) + np.minimum(places, mix.shape[1]) / RIVAL_BINS
    )
    start = np.logaddexp(guessed, parted + 1) - np.float32(np.log1p(np.e))
    return Measurements(
        features, heard, start, unit, np.stack(groups).astype(np.intp), slot, kinds[guess.part]
    )


def amplitudes(magnitude: Floats, frame: Integers, places: Floats) -> Floats:
    """Of steady sines at `places`, which seldom lie on a bin."""
    found: Floats = read(magnitude, frame, places) / window_response(np.round(places) - places)
    return found


def _unit(magnitude: Floats, grid: Grid) -> Floats:
    """For each frame, a level that follows the loud harmonics of the seconds around it."""
    peaks = np.square(magnitude.max(axis=1), dtype=np.float64)
    reach = round(3 / grid.frame_s)
    window = np.hanning(2 * reach + 1)
    nearby = np.convolve(np.pad(peaks, reach, "symmetric"), window / window.sum(), "valid")
    return np.sqrt(nearby + 1e-3 * peaks.mean() + 1e-18).astype(np.float32)


def _timing(rows: Rows) -> list[Floats]:
    age, left = rows.age[:, None], rows.left[:, None]
    return [np.tanh(time / span_s) for time in (age, left) for span_s in (0.06, 0.2, 0.6)]
