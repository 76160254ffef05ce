"""The time that a player takes for what is written: rit., accel., fermatas and swing."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from musician_studio.engine.score.model import Score

GOALS = {"slower": 0.7, "faster": 1.3}  # of the tempo, by the end of a gradual change
DEGREES = {"poco a poco": 1.0, "poco": 0.5, "molto": 1.6}
RAMP_STEPS = 16
FERMATA_S = (0.5, 2.0)  # a fermata doubles its note, but adds at least and at most this
SWING_SHARE = 2 / 3  # of a beat, for its first eighth

Span = tuple[float, float, float]
"""From, to, and the factor on the tempo there."""


def paced(score: Score) -> Score:
    """The same score with those worked into its `tempos`, so that `seconds` follows them."""
    spans = [*_ramps(score), *_holds(score), *_swung(score)]
    if not spans:
        return score
    steps: defaultdict[float, float] = defaultdict(float, {at: 0.0 for at, _ in score.tempos})
    for start, end, factor in spans:
        steps[start] += math.log(factor)
        steps[end] -= math.log(factor)
    tempos, bend = [], 0.0
    for position in sorted(steps):
        bend += steps[position]
        tempos.append((position, score.tempo_at(position) * math.exp(round(bend, 9))))
    words = tuple(word for word in score.tempo_words if word.kind not in GOALS)
    return replace(score, tempos=tuple(tempos), tempo_words=words, fermatas=(), swing=())


def _ramps(score: Score) -> Iterator[Span]:
    for word in score.tempo_words:
        if word.kind not in GOALS or word.end <= word.start:
            continue
        change = score.tempo_at(word.end) / score.tempo_at(word.start)
        is_ended = any(other.start == word.end for other in score.tempo_words)
        degree = next((d for name, d in DEGREES.items() if name in word.text.lower()), 1.0)
        goal = GOALS[word.kind] ** degree
        if not is_ended and (change - 1) * (goal - 1) > 0:  # it leads to a written number
            goal = change
        length = word.end - word.start
        edges = [word.start + length * step / RAMP_STEPS for step in range(RAMP_STEPS)]
        for step, (start, end) in enumerate(zip(edges, [*edges[1:], word.end])):
            yield start, end, 1 + (goal - 1) * (step + 0.5) / RAMP_STEPS


def _holds(score: Score) -> Iterator[Span]:
    for start, end in score.fermatas:
        written = score.seconds(end) - score.seconds(start)
        if written > 0:
            yield start, end, written / (written + min(max(written, FERMATA_S[0]), FERMATA_S[1]))


def _swung(score: Score) -> Iterator[Span]:
    """Only beats that are divided in two: triplets and sixteenths stay even."""
    if not score.swing:
        return
    divisions: defaultdict[float, set[float]] = defaultdict(set)
    for position in {note.start for part in score.parts for note in part.notes}:
        index = bisect_right(score.swing, position, key=lambda span: span[0]) - 1
        bar, beat = score.bar_and_beat(position)
        if index >= 0 and position < score.swing[index][1] and bar.metre[1] <= 4:
            within = round((beat - 1) * 4 / bar.metre[1], 6) % 1
            divisions[round(position - within, 4)].add(within)
    for beat, within_beat in divisions.items():
        if within_beat - {0} == {0.5} and beat >= 0:
            yield beat, beat + 0.5, 0.5 / SWING_SHARE
            yield beat + 0.5, beat + 1, 0.5 / (1 - SWING_SHARE)
