"""How far from its written pitch a take sounds."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from musician_studio.engine.alignment.events import Event, Matcher
from musician_studio.engine.alignment.evidence import HOP_S, Evidence, chord_template
from musician_studio.engine.alignment.route import find_route

SHIFTS = range(-26, 27)  # two octaves and a transposing instrument's tone
TRIAL_S = 16.0
AS_WRITTEN_BONUS = 4.0  # in the route's units: other keys must fit clearly better
SHORTEST_NOTE_FRAMES = 4


def find_transposition(evidence: Evidence, events: Sequence[Event]) -> int:
    """Two quick guesses name a few shifts; each is tried on the fullest stretch of the take."""
    shifts = {0, *_by_melody(evidence, events), *_by_spectrum(evidence, events)}
    length = min(round(TRIAL_S / HOP_S), evidence.frames)
    sums = np.cumsum(np.r_[0, evidence.pitched])
    changes = np.cumsum(np.r_[0, evidence.pitched * np.linalg.norm(evidence.rises, axis=1)])
    first = int(
        np.argmax((sums[length:] - sums[:-length]) * (changes[length:] - changes[:-length]))
    )

    def fit(shift: int) -> float:
        _, score = find_route(Matcher(evidence, events, shift), range(first, first + length))
        return score + AS_WRITTEN_BONUS * (shift == 0)

    return max(sorted(shifts), key=fit)


def _by_melody(evidence: Evidence, events: Sequence[Event]) -> list[int]:
    """Shifts at which most runs of four heard pitches stand somewhere in the score."""
    clear = evidence.best_pitch[evidence.pitched > 0.5].tolist()
    heard = [pitch for pitch, run in groupby(clear) if len(list(run)) >= SHORTEST_NOTE_FRAMES]
    written = defaultdict(set)
    for shape, pitch in _figures([event.pitches[-1] for event in events]):
        written[shape].add(pitch)
    votes = Counter(pitch - own for shape, pitch in _figures(heard) for own in written[shape])
    return [shift for shift, _ in votes.most_common(2) if shift in SHIFTS]


def _figures(pitches: list[int]) -> list[tuple[tuple[int, ...], int]]:
    line = [pitch for pitch, _ in groupby(pitches)]
    return [(tuple(np.diff(line[i : i + 4])), line[i]) for i in range(len(line) - 3)]


def _by_spectrum(evidence: Evidence, events: Sequence[Event]) -> list[int]:
    heard = evidence.pitched @ evidence.partials
    heard -= np.convolve(heard, np.ones(19) / 19, "same")  # the scale's notes, not the timbre
    lengths: dict[int, float] = defaultdict(float)
    for note in (note for event in events for note in event.notes):
        lengths[note.midi] += note.length

    def fit(shift: int) -> float:
        return sum(w * float(chord_template([midi + shift]) @ heard) for midi, w in lengths.items())

    return sorted(SHIFTS, key=fit)[-2:]
