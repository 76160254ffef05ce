"""How beats group into bars, and where the bars begin."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.tablature.line.notes import LEGATO, Metre, TabNote

Floats = NDArray[np.float64]

SLOTS = 12  # in a beat: sixteenths and triplets each have their own
IN_THREES, IN_FOURS = (3, 6, 9), (2, 4, 8, 16)  # beats after which a line may repeat itself
PROOF_OF_THREE = 1.6  # standard errors; most lines are in four
LEAST_REPETITION = 0.15
SLOWEST_EIGHTH_S = 0.36  # of 6/8; a slower one is a quarter of 3/4
QUICKEST_JIG_S = 0.47  # a beat; quicker triplets are a shuffle
# Against the accents on the bar lines, whose sums are standard scores.
FIRST_NOTE_STARTS_A_BAR, PICKUP = 3.5, 2.0
ROOTED, LONG_ENDING, DRUMS = 5.0, 1.0, 2.2
ON_BEATS, RECOUNTING = 0.3, 0.5
IN_THE_CHORD = (1, 0, 0.1, 0.4, 0.4, 0.1, 0, 0.7, 0, 0.1, 0.3, 0)  # by semitones above the root


@dataclass(frozen=True, eq=False)
class Counted:
    """A line's notes, and a band's drums, at their places in beats."""

    notes: Sequence[TabNote]
    beats: Floats
    kicks: Floats
    snares: Floats


def accents(notes: Sequence[TabNote]) -> Floats:
    """Beats and bars tend to start with notes that are low, long and plucked, or with the first
    of several on one pitch."""
    pitches = [note.midi for note in notes if note.midi is not None]
    middle = float(np.median(pitches)) if pitches else 0.0
    same = np.diff([-1, *(note.midi or 0 for note in notes), -1]) == 0
    return 0.5 * (same[1:] & ~same[:-1]) + np.array([
        -1.0 if note.midi is None
        else np.clip((middle - note.midi) / 8, -0.7, 0.7)
        + 0.5 * np.log2(np.clip(note.end - note.onset, 0.1, 0.8) / 0.2)
        - 0.5 * (note.technique in ("pull", *LEGATO))
        for note in notes
    ])  # fmt: skip


def heard_metre(line: Counted, beat_s: float, swing: int) -> tuple[Metre, float]:
    """4/4, 3/4 or 6/8, and the length of its beat in the beats that were counted."""
    if len(line.beats) < 8:
        return (4, 4), 1
    slots = np.rint((line.beats - math.floor(line.beats[0])) * SLOTS).astype(int)
    taken = np.bincount(slots % SLOTS, minlength=SLOTS)
    if swing == 8:  # a swung eighth is played where the third of a triplet is
        taken[8], taken[6] = taken[8] + taken[6], 0
    if taken[4] > 0.3 * taken[0] and taken[4] + taken[8] > 6 * taken[3::3].sum():
        return ((6, 8) if beat_s > QUICKEST_JIG_S else (4, 4)), 1
    if not _goes_in_threes(line):
        return (4, 4), 1
    for eighth in (SLOTS // 4, SLOTS // 2, SLOTS):  # as it may have been counted
        if _falls_in_halves(line.notes, slots, eighth):
            length = eighth / SLOTS
            return ((3, 4), length) if length * beat_s > SLOWEST_EIGHTH_S else ((6, 8), 3 * length)
    return (3, 4), 1


def likeliest_bar_line(line: Counted, beats_in_bar: float, parts: int) -> float:
    """Where the first bar starts. With several `parts` to a beat, it may be found that what were
    counted as beats were the notes between them."""
    beats = line.beats
    if not len(beats):
        return 0
    weights, bars = _weights(line.notes), max((beats[-1] - beats[0]) / beats_in_bar, 1)
    candidates = [part / parts for part in range(math.ceil(beats_in_bar) * parts)]
    lengths = [note.end - note.onset for note in line.notes]

    def score(beat: float) -> float:
        def on_line(places: Floats, every: float = beats_in_bar) -> NDArray[np.bool_]:
            return np.abs((places - beat + 0.5) % every - 0.5) < 0.1

        starts = on_line(beats)
        drums = on_line(line.kicks).sum() - on_line(line.snares).sum()
        heard = (weights[starts].sum() + DRUMS * drums) / np.sqrt(bars) + ROOTED * _rootedness(
            line, beat, beats_in_bar
        )
        on_beats = weights[on_line(beats, 1)].sum() + 2 * DRUMS * on_line(line.snares, 1).sum()
        heard += ON_BEATS * on_beats / np.sqrt(bars) - RECOUNTING * (beat % 1 > 0)
        pickup = (beat - beats[0]) % beats_in_bar
        opening = FIRST_NOTE_STARTS_A_BAR if starts[0] else PICKUP * (pickup <= 1)
        ending = LONG_ENDING * (starts[-1] and lengths[-1] > 1.8 * np.median(lengths))
        return float(heard + opening + ending)

    return max(candidates, key=score)


def _weights(notes: Sequence[TabNote]) -> Floats:
    stresses = accents(notes)
    return 1 + (stresses - stresses.mean()) / (stresses.std() + 0.1)


def _falls_in_halves(notes: Sequence[TabNote], slots: NDArray, eighth: int) -> bool:
    """Whether six eighths are stressed as two threes, and not as three twos."""
    pitches = np.array([note.midi or 0 for note in notes])
    moves = np.diff(pitches, prepend=0) != 0
    lasts = np.minimum(np.diff(slots, append=slots[-1] + eighth) / eighth, 3)
    on = slots % eighth == 0
    weights = np.maximum(0.5 * (1 + moves + lasts + accents(notes)), 0.3)
    bar = np.bincount(slots[on] // eighth % 6, weights[on], 6)
    bar = np.roll(bar, -int(bar.argmax())) / (bar.max() + 1e-9)
    unbroken = bar.min() > 0.3  # which is usual in 6/8, and rare in 3/4
    return bool(on.mean() > 0.7 and bar[3] + 0.25 * unbroken > (bar[2] + bar[4]) / 2 + 0.1)


def _goes_in_threes(line: Counted) -> bool:
    """Whether rhythm, accents, leaps and drums come round after three beats, more than four."""
    first = math.floor(line.beats[0])
    count = math.floor(line.beats[-1]) - first + 2
    if count < 11:
        return False
    pitches = np.array([note.midi or np.nan for note in line.notes])
    leaps = np.nan_to_num(np.diff(pitches, prepend=np.nan))
    traits: list[tuple[Floats, NDArray | int]] = [
        (line.beats, 1), (line.beats, _weights(line.notes) - 1), (line.beats, np.sign(leaps)),
        (line.beats, leaps % 12 != 0), (line.kicks, 1), (line.snares, 1),
    ]  # fmt: skip
    rows = []
    for places, values in traits:
        slots = np.rint((places - first) * SLOTS).astype(int)
        inside = (slots >= 0) & (slots < (count - 1) * SLOTS)
        row = np.bincount(
            slots[inside], (values * np.ones(len(slots)))[inside], (count - 1) * SLOTS
        )
        row = row.reshape(-1, SLOTS).astype(float)
        row -= row.mean(axis=0)
        rows.append(row / np.sqrt(np.mean(np.sum(row**2, axis=1)) + 0.1))
    beats = np.hstack(rows)
    power = np.sum(beats**2) / len(beats) + 1e-9

    def repetition(lags: Sequence[int]) -> float:
        alike = [np.sum(beats[n:] * beats[:-n]) / (len(beats) - n) for n in lags if 2 * n < count]
        return float((max(alike) + np.mean(alike)) / 2 / power)

    threes, fours = repetition(IN_THREES), repetition(IN_FOURS)
    return threes > LEAST_REPETITION and (threes - fours) * np.sqrt(count) > PROOF_OF_THREE


def _rootedness(line: Counted, bar_line: float, beats_in_bar: float) -> float:
    """How well the bars keep to the chord of their first note, with bar lines from here."""
    leads_on = [note.technique in LEGATO for note in line.notes[1:]] + [False]
    graces = leads_on & (np.diff(line.beats, append=np.inf) < 0.3)
    each = zip(line.beats, line.notes, graces)
    pitched = [(beat, note.midi) for beat, note, grace in each if note.midi and not grace]
    if not pitched:
        return 0.0
    beats, pitches = np.array(pitched).T
    bars = np.floor((beats - bar_line) / beats_in_bar + 1e-6)
    above_root = (pitches - pitches[np.searchsorted(bars, bars)]).astype(int) % 12
    lengths = np.minimum(np.diff(beats, append=beats[-1] + 1), 2) / beats_in_bar
    return float(
        lengths @ np.take(IN_THE_CHORD, above_root) / np.sqrt(np.ptp(beats) / beats_in_bar + 1)
    )
