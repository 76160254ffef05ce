"""Each note's own pitch, frame by frame, and a first guess at the strength of its harmonics."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from musician_studio.engine.pitches import hertz
from musician_studio.engine.separation.splitting.grid import (
    OVERLAP,
    Complexes,
    Floats,
    Grid,
    Integers,
)

EARLY_S, LATE_S = 0.13, 0.33  # a note may begin before its time, and rings on after its end
HARMONICS = 12  # that have a say in the pitch
BENDS = np.linspace(-0.7, 0.7, 15, dtype=np.float32)  # semitones searched around the key
FURTHEST_BEND = 1.0
REFINEMENTS = 3
NEIGHBOURS = np.arange(-2, 3)  # the bins of the window's main lobe


@dataclass(frozen=True, eq=False)
class Notes:
    """Times count from the spectrum's first frame. `pitch` is a fractional MIDI number."""

    onset: Floats
    end: Floats
    pitch: Floats
    part: Integers

    def __len__(self) -> int:
        return len(self.onset)


@dataclass(frozen=True, eq=False)
class Rows:
    """The frames of all notes, end to end."""

    note: Integers
    frame: Integers
    starts: Integers  # each note's first row
    age: Floats  # seconds since the note's onset
    left: Floats  # and until its end

    @classmethod
    def of(cls, notes: Notes, frames: int, frame_s: float) -> Rows:
        first = np.clip(np.ceil((notes.onset - EARLY_S) / frame_s), 0, frames - 1).astype(np.intp)
        stop = np.clip(np.ceil((notes.end + LATE_S) / frame_s), first + 1, frames).astype(np.intp)
        counts = stop - first
        starts = np.cumsum(counts) - counts
        note = np.repeat(np.arange(len(notes)), counts)
        frame = np.arange(len(note)) + (first - starts)[note]
        time = (frame * frame_s).astype(np.float32)
        return cls(note, frame, starts, time - notes.onset[note], notes.end[note] - time)

    @cached_property
    def presence(self) -> Floats:
        """The amplitude to expect from the note's times alone."""
        rising = np.clip((self.age + 0.08) / 0.16, 0.03, 1)
        falling: Floats = np.exp(np.minimum(self.left - 0.03, 0) / np.float32(0.09))
        return rising * falling

    def total(self, values: Floats) -> Floats:
        """The sum over each row's note."""
        sums: Floats = np.add.reduceat(values, self.starts)[self.note]
        return sums

    def smoothed(self, values: Floats, weight: float = 0.5) -> Floats:
        """Each row plus a share of its neighbours in the same note."""
        joined = (self.note[1:] == self.note[:-1]) * np.float32(weight)
        joined = joined.reshape(-1, *[1] * (values.ndim - 1))
        result = values.copy()
        result[1:] += joined * values[:-1]
        result[:-1] += joined * values[1:]
        return result


def follow_pitches(spectrum: Complexes, grid: Grid, notes: Notes, rows: Rows) -> Floats:
    """The fundamental of each row, in bins, judged by the harmonics that no other note shares."""
    magnitude = np.abs(spectrum)
    key = (hertz(notes.pitch) / grid.bin_hz).astype(np.float32)[rows.note]
    fundamental = _search(magnitude, rows, key)
    turns = phase_turns(spectrum)
    widest = np.float32(2 ** (FURTHEST_BEND / 12))
    for _ in range(REFINEMENTS):
        heard, share = share_out(magnitude, rows, fundamental, HARMONICS, rounds=2)
        off = mistuning(turns, rows.frame, places_of(fundamental, HARMONICS))
        fundamental = np.clip(
            retune(rows, fundamental, heard, share, off), key / widest, key * widest
        )
    return fundamental


def places_of(fundamental: Floats, harmonics: int) -> Floats:
    return np.outer(fundamental, np.arange(1, harmonics + 1, dtype=np.float32))


def phase_turns(spectrum: Complexes) -> Complexes:
    """How far each bin turns in a frame, which gives a frequency to a small part of a bin."""
    turns = spectrum[1:] * spectrum[:-1].conj()
    return np.concatenate([turns[:1], turns[1:] + turns[:-1], turns[-1:]])


def mistuning(turns: Complexes, frame: Integers, places: Floats) -> Floats:
    """How many bins above `places` the sound there really is."""
    bins = np.angle(read(turns, frame, places)) * np.float32(OVERLAP / (2 * np.pi)) - places
    off: Floats = bins - OVERLAP * np.round(bins / OVERLAP)
    return off


def retune(rows: Rows, fundamental: Floats, heard: Floats, share: Floats, off: Floats) -> Floats:
    """Move each fundamental as its harmonics say, trusting those that are loud and its own."""
    numbers = np.arange(1, heard.shape[1] + 1, dtype=np.float32)
    loudest = np.maximum.reduceat((heard * share).max(axis=1), rows.starts)[rows.note, None]
    doubt = 0.02 + (1 - share) / share + (0.02 * loudest / heard) ** 1.5
    weights = numbers / doubt / np.square(1 + np.square(off / np.float32(0.7)))
    strength = weights.sum(axis=1) * rows.presence + np.float32(1e-12)
    measured = fundamental + (weights * off / numbers).sum(axis=1) * rows.presence / strength
    usual = rows.total(strength * measured) / rows.total(strength)
    anchor = 0.05 * rows.total(strength) / rows.total(rows.presence)
    blend = rows.smoothed(strength * measured, 0.1) + anchor * usual
    return np.asarray(blend / (rows.smoothed(strength, 0.1) + anchor), np.float32)


def share_out(
    magnitude: Floats, rows: Rows, fundamental: Floats, harmonics: int, rounds: int = 3
) -> tuple[Floats, Floats]:
    """The magnitude at each (row, harmonic), and the share of its power that is the note's own.

    A note is taken to keep its spectrum and change only its loudness.
    """
    numbers = np.arange(1, harmonics + 1, dtype=np.float32)
    places = fundamental[:, None] * numbers
    heard = read(magnitude, rows.frame, places) + np.float32(1e-12)
    crowd = Crowd(magnitude.shape, rows.frame, places)
    presence = rows.presence[:, None]
    expected = presence / numbers
    for _ in range(rounds):
        share = crowd.share(expected)
        own = heard * np.sqrt(share)
        shape = rows.total(own * presence) / rows.total(presence)
        # Real spectra are smooth, so a shared harmonic leans towards the ones beside it.
        beside = np.pad(shape, ((0, 0), (1, 1)), "reflect")
        beside = (beside[:, 2:] + beside[:, :-2]) / 2
        alone = rows.total(share * presence) / rows.total(presence)
        shape *= (np.minimum(beside / shape, 2)) ** (0.35 * (1 - alone))
        trust = np.square(share) * np.sqrt(shape)
        gain = (trust * np.log(own / shape)).sum(axis=1) / (trust.sum(axis=1) + np.float32(1e-30))
        expected = shape * np.exp(np.minimum(gain, 1))[:, None] * presence**0.3
    return heard, crowd.share(expected)


def read(values: np.ndarray, frame: Integers, places: Floats) -> np.ndarray:
    """Each row's frame at the nearest bins, and 0 above the highest."""
    bins = values.shape[1]
    nearest = (places + np.float32(0.5)).astype(np.intp)
    offsets = (frame * bins).reshape(-1, *[1] * (places.ndim - 1))
    return np.take(values, offsets + np.minimum(nearest, bins - 1)) * (nearest < bins)


class Crowd:
    """Which harmonics fall on the same bins."""

    def __init__(self, shape: tuple[int, ...], frame: Integers, places: Floats) -> None:
        width = shape[1] + len(NEIGHBOURS)
        self.size = shape[0] * width
        nearest = np.minimum(places + np.float32(0.5), shape[1]).astype(np.intp)
        self.slots = frame[:, None] * width + nearest + NEIGHBOURS.max()

    def share(self, amplitudes: Floats) -> Floats:
        power = np.square(amplitudes) + np.float32(1e-30)
        laid = np.bincount(self.slots.ravel(), power.ravel(), self.size)
        overlap = np.exp(-0.6 * np.square(NEIGHBOURS))
        total = sum(weight * laid[self.slots + step] for step, weight in zip(NEIGHBOURS, overlap))
        return np.asarray(np.maximum(power / total, 1e-6), np.float32)


def _search(magnitude: Floats, rows: Rows, key: Floats) -> Floats:
    """The bend that gathers most sound, held near the note's usual one where little speaks."""
    _, share = share_out(magnitude, rows, key, HARMONICS, rounds=1)
    places = places_of(key, HARMONICS)
    tried = read(np.sqrt(magnitude), rows.frame, np.multiply.outer(places, 2 ** (BENDS / 12)))
    salience = rows.smoothed(np.einsum("rhb,rh->rb", tried, np.square(share) + np.float32(0.02)))
    usual = rows.total(salience * rows.presence[:, None]) * (1 - 0.4 * np.square(BENDS))
    centre = BENDS[usual.argmax(axis=1)]
    pull = 0.3 / np.maximum(rows.presence, 0.1)
    bend = BENDS[(salience * (1 - pull[:, None] * np.square(BENDS - centre[:, None]))).argmax(1)]
    return np.asarray(key * 2 ** (bend / 12), np.float32)
