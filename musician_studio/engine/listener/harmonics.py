"""Each note's fine pitch and harmonics, frame by frame: what the timbre network is shown."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.listener.spectra import (
    LONG_BIN_HZ,
    RANGE_DB,
    SHORT_BIN_HZ,
    Floats,
    Spectra,
)
from musician_studio.engine.pitches import hertz

Integers = NDArray[np.intp]

MARGIN_FRAMES = 2  # shown before and after a note, for its attack and release
RINGING_FRAMES = 5  # a note goes on masking others for this long after its end
MOST_RIVALS = 7
HIGHEST_HZ = 7400.0
BENDS = np.linspace(-0.75, 0.75, 11, dtype=np.float32)  # semitones searched around the key
PITCH_HARMONICS = 8

# A probe is a harmonic: the first ones by number, then the one nearest to each fixed frequency,
# which shows an instrument's formants wherever it plays.
NUMBERED, ATTACK_HARMONICS = 18, 10
FORMANT_HZ = np.geomspace(200, 7000, 18).astype(np.float32)
PROBES = NUMBERED + len(FORMANT_HZ)
FEATURES = 3 * PROBES + ATTACK_HARMONICS + PITCH_HARMONICS + 5


@dataclass(frozen=True, eq=False)
class Rows:
    """The frames of many notes, end to end. Each note has an even number of them."""

    note: Integers
    frame: Integers
    starts: Integers  # each note's first row

    @classmethod
    def of(cls, spans: Integers, frames: int) -> Rows:
        """`spans` holds each note's first frame and the one after its last."""
        counts = (spans[:, 1] - spans[:, 0] + 2 * MARGIN_FRAMES + 1) // 2 * 2
        starts = np.cumsum(counts) - counts
        note = np.repeat(np.arange(len(spans)), counts)
        frame = np.arange(len(note)) + (spans[:, 0] - MARGIN_FRAMES - starts)[note]
        return cls(note, np.clip(frame, 0, frames - 1), starts)

    def mean(self, values: Floats, weights: Floats) -> Floats:
        """The weighted mean over each row's note."""
        total = np.add.reduceat(weights, self.starts) + 1e-20
        means = np.add.reduceat(values * weights, self.starts) / total
        return means[self.note].astype(np.float32)

    def smoothed(self, values: Floats) -> Floats:
        """Each row with half of its neighbours in the same note."""
        joined = (self.note[1:] == self.note[:-1])[:, None] * np.float32(0.5)
        result = values.copy()
        result[1:] += joined * values[:-1]
        result[:-1] += joined * values[1:]
        return result


@dataclass(frozen=True, eq=False)
class Harmonics:
    rows: Rows
    pitch: Floats  # a fractional MIDI number for each row
    level_db: Floats  # of all the harmonics together, for each row
    features: Floats  # (rows, FEATURES)


def measure(spectra: Spectra, spans: Integers, keys: Floats) -> Harmonics:
    """`keys` holds each note's expected pitch, with the tuning added. There must be a note."""
    rows = Rows.of(spans, len(spectra))
    rivals = _rivals(rows, spans, len(spectra))
    expected = np.append(hertz(keys), 1e6).astype(np.float32)
    pitch, strays = _follow_pitch(spectra, rows, keys[rows.note], expected[rivals])
    fundamental = hertz(pitch).astype(np.float32)

    frequencies = probe_frequencies(fundamental)
    peaks = _peak_levels(spectra.long, rows.frame, frequencies, fundamental)
    between = np.minimum.reduce([
        _at(spectra.long, rows.frame, (frequencies + share * fundamental[:, None]) / LONG_BIN_HZ)
        for share in (-0.4, 0.35, 0.6)
    ])  # fmt: skip
    attack = _at(spectra.short, rows.frame, frequencies[:, :ATTACK_HARMONICS] / SHORT_BIN_HZ)

    level = np.linalg.norm(peaks[:, :NUMBERED], axis=1) + np.float32(1e-9)
    centre = rows.mean(pitch, level)
    expected[:-1] = hertz(centre[rows.starts])
    masked = _masked_share(spectra.long, rows.frame, frequencies, peaks, expected[rivals], 16)
    top = np.maximum.reduceat(level, rows.starts)[rows.note]
    levels = np.hstack([peaks, between, attack])
    levels /= top[:, None]
    age = np.arange(len(pitch)) - rows.starts[rows.note]
    loudest = spectra.long.max(axis=1)[rows.frame] + np.float32(1e-9)
    scalars = [
        np.clip(5 * (pitch - centre), -2.5, 2.5),
        (centre - 64) / 20,
        np.exp(-age / 6),
        rows.frame >= spans[rows.note, 1],
        np.clip(np.log10(level / loudest), -2, 1),
    ]
    features = np.hstack(
        [_scaled(levels), masked, strays, np.stack(scalars, axis=1)], dtype=np.float32
    )
    return Harmonics(rows, pitch, 20 * np.log10(level), features)


def probe_frequencies(fundamental: Floats) -> Floats:
    numbers = np.empty((len(fundamental), PROBES), np.float32)
    numbers[:, :NUMBERED] = np.arange(1, NUMBERED + 1)
    numbers[:, NUMBERED:] = np.maximum(np.floor(FORMANT_HZ / fundamental[:, None] + 0.4), 1)
    return numbers * fundamental[:, None]


def _scaled(ratios: Floats) -> Floats:
    """From -2 at RANGE_DB under the note's peak to 1.5 at the peak."""
    return np.clip(np.log10(ratios + np.float32(1e-9)), -RANGE_DB / 20, 0.5) + np.float32(1.5)


def _at(spectrum: Floats, frame: Integers, bins: NDArray[np.floating]) -> Floats:
    """Each row's frame at the nearest bins; nothing above HIGHEST_HZ."""
    count = spectrum.shape[1]
    offsets = (frame * count).reshape(-1, *[1] * (bins.ndim - 1))
    places = np.clip(bins + np.float32(0.5), 0, count - 1).astype(np.intp)
    values: Floats = spectrum.ravel()[offsets + places] * (bins < count * HIGHEST_HZ / 8000)
    return values


def _rivals(rows: Rows, spans: Integers, frames: int) -> Integers:
    """For each row, the other notes that sound with it; -1 fills up."""
    sounding = np.full((frames, MOST_RIVALS + 1), -1)
    counts = np.zeros(frames, np.intp)
    for note, (start, stop) in enumerate(spans):
        during = np.arange(max(start - 1, 0), min(stop + RINGING_FRAMES, frames))
        sounding[during, counts[during] % sounding.shape[1]] = note
        counts[during] += 1
    others = sounding[rows.frame, : counts.max()]
    others[others == rows.note[:, None]] = -1
    return others


def _masked_share(
    spectrum: Floats,
    frame: Integers,
    frequencies: Floats,
    levels: Floats,
    rival_hz: Floats,
    reach_hz: float,
) -> Floats:
    """How much of each level may be another note's, judged by that note's harmonics beside it."""
    share = np.zeros_like(frequencies)
    for rival in rival_hz.T:
        rows = np.flatnonzero(rival < HIGHEST_HZ)
        own, step = frequencies[rows], rival[rows, None]
        number = np.maximum(np.round(own / step), 1)
        near = np.exp(-np.square((own - number * step) / (reach_hz + np.float32(0.008) * own)))
        below = _at(spectrum, frame[rows], np.maximum(number - 1, 1) * step / LONG_BIN_HZ)
        above = _at(spectrum, frame[rows], (number + 1) * step / LONG_BIN_HZ)
        theirs = np.minimum((below + above) / (2 * levels[rows] + np.float32(1e-9)), 1)
        share[rows] = np.maximum(share[rows], near * (0.15 + 0.85 * theirs))
    return share


def _follow_pitch(
    spectra: Spectra, rows: Rows, key: Floats, rival_hz: Floats
) -> tuple[Floats, Floats]:
    """The pitch of each row, and how far each of its first harmonics strays from it."""
    numbers = np.arange(1, PITCH_HARMONICS + 1, dtype=np.float32)
    nominal = hertz(key).astype(np.float32)[:, None] * numbers
    tried = _at(spectra.long, rows.frame, nominal[..., None] * (2 ** (BENDS / 12) / LONG_BIN_HZ))
    levels = tried.max(axis=2)
    free = 1.02 - _masked_share(spectra.long, rows.frame, nominal, levels, rival_hz, 25)
    salience = np.einsum("rhb,rh->rb", np.sqrt(tried), free) * (1 - 0.35 * np.square(BENDS))
    coarse = BENDS[rows.smoothed(salience).argmax(axis=1)]
    frequencies = nominal * 2 ** (coarse[:, None] / 12)

    slow, level = _peak_offsets(spectra.long, rows.frame, frequencies / LONG_BIN_HZ)
    fast, _ = _peak_offsets(spectra.short, rows.frame, frequencies / SHORT_BIN_HZ)
    # The short window follows vibrato better, but only where nothing else is inside its lobe.
    crowded = _masked_share(spectra.long, rows.frame, frequencies, level, rival_hz, 70)
    trust = np.clip(1 - 2 * crowded, 0, 0.8) * (nominal[:, :1] > 140)
    offsets = slow + trust * (fast - slow)
    weights = level * numbers * np.square(free) * (np.abs(offsets) < 0.4) + np.float32(1e-12)
    offsets = np.clip(offsets, -0.4, 0.4)
    fine = (offsets * weights).sum(axis=1) / weights.sum(axis=1)
    return key + coarse + fine, 4 * (offsets - fine[:, None]) * (level > 0)


def _peak_offsets(spectrum: Floats, frame: Integers, bins: Floats) -> tuple[Floats, Floats]:
    """Semitones from `bins` to the top of the parabola through the spectrum there; its level."""
    nearest: Floats = np.round(bins)
    left, middle, right = (_at(spectrum, frame, nearest + step) for step in (-1, 0, 1))
    low, top, high = (np.log(value + np.float32(1e-9)) for value in (left, middle, right))
    shift = np.clip(0.5 * (high - low) / np.maximum(2 * top - low - high, 1e-3), -2, 2)
    return 12 * np.log2(np.maximum(nearest + shift, 0.5) / bins), middle


def _peak_levels(
    spectrum: Floats, frame: Integers, frequencies: Floats, fundamental: Floats
) -> Floats:
    """The level near each frequency. The search widens with it, as vibrato smears a harmonic."""
    reach = np.minimum(3 + np.float32(0.006) * frequencies, fundamental[:, None] / 4)
    around = [
        _at(spectrum, frame, (frequencies + share * reach) / LONG_BIN_HZ)
        for share in (-1, -0.5, 0, 0.5, 1)
    ]
    peaks: Floats = np.maximum.reduce(around)
    return peaks
