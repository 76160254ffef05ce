"""Which staff and which voice each note is written in."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise, zip_longest

import numpy as np

from musician_studio.engine.engraving.rhythm import QUARTER, Grid
from musician_studio.engine.score import Part, Score

MIDDLE_C = 60
HAND_SPLITS = range(53, 68)
WIDEST_ON_ONE_STAFF = 36  # semitones between the usual lowest and highest notes
TWO_HANDED_SHARE = 0.2  # of the notes, sounding over an octave above a low one
TWO_VOICED_SHARE = 0.4  # of the notes, starting while another is held
LEAST_OVERLAP = QUARTER // 4 - 2  # less is only legato


@dataclass(frozen=True)
class Clef:
    sign: str
    line: int
    middle: int  # the pitch that sounds on its middle line
    octave: int = 0


TREBLE, BASS = Clef("G", 2, 71), Clef("F", 4, 50)
LOW_TREBLE, LOW_BASS = Clef("G", 2, 59, -1), Clef("F", 4, 38, -1)
CUSTOMARY = (
    (r"contrabass|double bass|bass guitar|electric bass", (*range(32, 40), 43), LOW_BASS),
    (r"guitar", range(24, 32), LOW_TREBLE),
    (r"viola\b", (41,), Clef("C", 3, 60)),
    (r"violin\b", (40,), TREBLE),
    (r"cello|bassoon|trombone", (42, 57, 70), BASS),
)


@dataclass
class Chord:
    """`notes` are indexes into the part's. Times are in ticks."""

    start: int
    end: float
    notes: list[int]


def left_hand(score: Score, part: Part) -> set[tuple[float, int]]:
    """Each note's start and pitch, where the file has a track for each hand."""
    hands = [score.parts[number - 1] for number in part.joins if part.number not in part.joins]
    lower = min(hands, key=lambda hand: np.median([n.midi for n in hand.notes]), default=None)
    return {(note.start, note.midi) for note in lower.notes} if lower else set()


def clefs_for(score: Score, part: Part) -> tuple[Clef, ...]:
    if left_hand(score, part):
        return (TREBLE, BASS)
    low, middle, high = np.percentile([note.midi for note in part.notes], (5, 50, 95))
    for name, programs, clef in CUSTOMARY:
        plays = re.search(name, part.name.lower()) or part.program in programs
        if plays and abs(middle - clef.middle) <= 14:
            return (clef,)
    if low < 58 and high > 62 and (_is_two_handed(part) or high - low > WIDEST_ON_ONE_STAFF):
        return (TREBLE, BASS)
    clefs = (
        (TREBLE, LOW_TREBLE, BASS, LOW_BASS) if low < 53 < 64 < high else (TREBLE, BASS, LOW_BASS)
    )
    return (min(clefs, key=lambda clef: abs(middle - clef.middle)),)


def _is_two_handed(part: Part) -> bool:
    wide = 0
    for index, note in enumerate(part.notes):
        sounding = (
            other for other in part.notes[max(index - 8, 0) : index] if other.end > note.start
        )
        wide += any(abs(other.midi - note.midi) > 12 for other in sounding)
    return wide > TWO_HANDED_SHARE * len(part.notes)


def voices_of(
    score: Score, part: Part, grid: Grid, staves: int
) -> list[tuple[int, bool, list[Chord]]]:
    """Each voice's staff from 1, whether it is the second on that staff, and its chords."""
    starts = {i: grid.onsets[note.start] for i, note in enumerate(part.notes) if not note.grace}
    if left := left_hand(score, part):
        is_left = {i: (part.notes[i].start, part.notes[i].midi) in left for i in starts}
        on_staff = [[i for i in starts if is_left[i] == side] for side in (False, True)]
    else:
        on_staff = _hands(part, grid, starts) if staves > 1 else [list(starts)]
    voices = []
    for staff, notes in enumerate(on_staff, 1):
        singles = [Chord(starts[i], grid.ticks(part.notes[i].end), [i]) for i in notes]
        singles.sort(key=lambda chord: chord.start)
        # Notes that were played in, or the odd one in a single line, are only left to ring.
        has_voices = grid.is_exact and (staves > 1 or _share_over_held(singles) > TWO_VOICED_SHARE)
        lower = _lower_voice(part, singles) if has_voices else set()
        for is_second in (False, True):
            own = [chord for chord in singles if (chord.notes[0] in lower) == is_second]
            voices.append((staff, is_second, _chords(own, grid)))
    return voices


def _hands(part: Part, grid: Grid, starts: dict[int, int]) -> list[list[int]]:
    """Each bar is divided where few of its notes lie, near middle C, and so that
    notes which start together but differ in length go to different hands.
    """
    by_bar = defaultdict(list)
    for index, start in starts.items():
        by_bar[bisect_right(grid.bar_lines, start)].append(index)
    hands: list[list[int]] = [[], []]
    for indexes in by_bar.values():
        pitches = np.array([part.notes[index].midi for index in indexes])
        crowding = {s: np.exp(-np.abs(pitches - s + 0.5) / 1.5).mean() for s in HAND_SPLITS}
        for low, high in pairwise(part.notes[index] for index in indexes):
            if low.start == high.start and abs(low.length - high.length) > 0.4:
                for split in crowding.keys() & range(low.midi + 1, high.midi + 1):
                    crowding[split] -= 2 / len(indexes)
        split = min(crowding, key=lambda s: crowding[s] + 0.02 * abs(s - MIDDLE_C))
        for index, pitch in zip(indexes, pitches):
            hands[int(pitch < split)].append(index)
    return hands


def _share_over_held(singles: list[Chord]) -> float:
    over = sum(
        any(old.start < new.start <= old.end - LEAST_OVERLAP for old in singles[max(i - 8, 0) : i])
        for i, new in enumerate(singles)
    )
    return over / max(len(singles), 1)


def _lower_voice(part: Part, singles: list[Chord]) -> set[int]:
    """The notes that lie under another which begins or ends while they sound."""
    above: dict[int, int] = {}
    below: dict[int, int] = {}
    sounding: list[Chord] = []
    for new in singles:
        sounding = [old for old in sounding[-12:] if old.end - new.start >= LEAST_OVERLAP]
        for old in sounding:
            shorter = min(old.end, new.end) - new.start
            if old.start == new.start and abs(old.end - new.end) < max(LEAST_OVERLAP, shorter / 3):
                continue
            low, high = sorted((*old.notes, *new.notes), key=lambda i: part.notes[i].midi)
            gap = part.notes[high].midi - part.notes[low].midi
            above[low], below[high] = min(above.get(low, gap), gap), min(below.get(high, gap), gap)
        sounding.append(new)
    return {index for index, gap in above.items() if below.get(index, 0) <= gap}


def _chords(singles: list[Chord], grid: Grid) -> list[Chord]:
    """Notes that start together share a stem, and end by the time that the next one starts."""
    by_start: dict[int, Chord] = {}
    for single in singles:
        chord = by_start.setdefault(single.start, Chord(single.start, single.end, []))
        chord.end = max(chord.end, single.end)
        chord.notes += single.notes
    for chord, following in zip_longest(by_start.values(), list(by_start)[1:]):
        chord.end = grid.ending(chord.start, chord.end, following)
    return list(by_start.values())
