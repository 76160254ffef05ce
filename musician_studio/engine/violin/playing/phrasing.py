"""Shaping a line as a player would: its stresses, its peak, its breath and its shifts.

No change of timing adds up over a phrase, and a note's mark changes only that note. So versions
under different marks line up, and a marked passage can be played again alone.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from musician_studio.engine.violin.model.marks import Mark
from musician_studio.engine.violin.model.motion import Array
from musician_studio.engine.violin.model.notes import PhraseNote

REST_S = 0.3  # a longer silence ends a phrase
PHRASE_S = (2.0, 8.0)

# With the control at 1, for a mark that phrases as `ordinario` does.
ARCH_DB = 8.0  # from a phrase's start up to its peak
FALL_DB = 11.0  # and from there down to its end
STRESS_DB = 4.0  # between the strongest and the weakest beat
UNEVEN_DB = 2.2
LONG_NOTE_DB = 4.0  # of the swell within a long note
FORWARD_SHARE, FORWARD_S = 0.05, 0.3  # how far the line runs ahead, before it gives the time back
LINGER_SHARE, LINGER_S = 0.34, 0.1  # on a stressed note
UNEVEN_SHARE, UNEVEN_S = 0.11, 0.04
BREATH_SHARE, BREATH_S = 0.3, 0.25
INTONATION_CENTS = 5.0


@dataclass(frozen=True)
class Shape:
    """What phrasing does to one note."""

    onset_s: float = 0.0  # later than written
    end_s: float = 0.0
    breath_s: float = 0.0  # left silent at its end
    level_db: tuple[float, float] = (0.0, 0.0)  # at its start and its end
    swell_db: float = 0.0
    cents: float = 0.0
    slide: float = 0.0  # 0 to about 2: how audibly the hand travels to it
    freedom: float = 0.0


def shapes(
    notes: Sequence[PhraseNote], marks: Sequence[Mark], amount: float, seed: int
) -> list[Shape]:
    """For notes in order of their onsets."""
    if not amount:
        return [Shape()] * len(notes)
    onsets, firsts, event_of = np.unique(
        [round(note.onset, 6) for note in notes], return_index=True, return_inverse=True
    )
    tops = [*(firsts[1:] - 1), len(notes) - 1]
    line, line_marks = [notes[i] for i in tops], [marks[i] for i in tops]
    ends = np.maximum.accumulate([note.end for note in notes])[tops]
    times = np.append(onsets, max(ends[-1], onsets[-1] + 1e-3))
    timing, loudness, tuning, travel = (
        np.random.default_rng([seed, 0, 1]).normal(size=(len(line), 4)).T
    )

    arch, ahead = np.zeros((len(line), 2)), np.zeros(len(times))
    closes = np.zeros(len(line), bool)
    for first, stop in _phrases(line, times, ends):
        arch[first:stop] = _arch(line[first:stop])
        length = ends[stop - 1] - times[first]
        share = ((times[first:stop] - times[first]) / max(length, 1e-3)).clip(0, 1)
        ahead[first:stop] = min(FORWARD_SHARE * length, FORWARD_S) * np.sin(np.pi * share**1.5)
        closes[stop - 1] = length > PHRASE_S[0]
    shifts = amount * (_local_timing(line, line_marks, times, timing) - ahead)
    end_shifts = np.interp([note.end for note in notes], times, shifts)

    made = []
    for note, mark, event, end_s in zip(notes, marks, event_of.tolist(), end_shifts.tolist()):
        level = mark.stress * STRESS_DB * (note.stress - 0.5) + UNEVEN_DB * loudness[event]
        start_db, end_db = amount * (mark.arch * arch[event] + level)
        is_long = min(max(note.duration - 0.4, 0), 1)
        breathes = closes[event] and note.end > ends[event] - 1e-3
        made.append(
            Shape(
                float(shifts[event]),
                end_s,
                amount * breathes * min(BREATH_SHARE * note.duration, BREATH_S),
                (float(start_db), float(end_db)),
                amount * mark.arch * LONG_NOTE_DB * is_long,
                amount * INTONATION_CENTS * float(tuning[event]),
                amount * mark.slides * float(np.exp(0.5 * min(travel[event], 1.5))),
                amount,
            )
        )
    return made


def _phrases(line: Sequence[PhraseNote], times: Array, ends: Array) -> Iterator[tuple[int, int]]:
    """Rests and pauses end phrases. A long one is divided after its most restful note."""
    lengths = np.diff(times)
    rests = times[1:] - ends
    pauses = [index + 1 for index, note in enumerate(line) if "breath" in note.techniques]
    cuts = sorted({0, len(line), *pauses, *(np.flatnonzero(rests > REST_S) + 1).tolist()})
    after = np.array([(note.stress - 2 * note.slurred) for note in line[1:]] + [0])
    repose = np.log2(lengths / np.append(lengths[1:], lengths[-1])) + np.log2(lengths) + after
    due = list(pairwise(cuts))
    while due:
        first, stop = due.pop()
        inner = times[first + 1 : stop]
        room = np.minimum(inner - times[first], times[stop] - inner)
        if times[stop] - times[first] <= PHRASE_S[1] or not (room > PHRASE_S[0]).any():
            yield first, stop
            continue
        fit = np.where(room > PHRASE_S[0], repose[first : stop - 1] + room / room.max(), -np.inf)
        cut = first + 1 + int(fit.argmax())
        due += [(first, cut), (cut, stop)]


def _arch(phrase: Sequence[PhraseNote]) -> Array:
    """Decibels at each note's start and end. The peak is a high, long note away from the edges."""
    spans = np.array([(note.onset, note.end) for note in phrase])
    start, length = spans[0, 0], max(spans.max() - spans[0, 0], 1e-3)
    shares = (spans - start) / length
    middles = shares.mean(axis=1)
    weights = [note.midi + 2 * np.log2(note.duration + 1e-3) for note in phrase]
    peak = middles[np.argmax(weights - 12 * np.abs(middles - 0.6))].clip(0.25, 0.8)
    curve = np.interp(shares, [0, peak, (peak + 1) / 2, 1], [-ARCH_DB, 0, -FALL_DB / 3, -FALL_DB])
    return (curve + ARCH_DB / 2) * min(length / (2 * PHRASE_S[0]), 1)


def _local_timing(
    line: Sequence[PhraseNote], marks: Sequence[Mark], times: Array, luck: Array
) -> Array:
    """A note after a stressed one comes late, and none comes exactly. Both ends stay."""
    lengths = np.diff(times)
    room = np.minimum(lengths[:-1], lengths[1:])
    stress = np.array([note.stress for note in line])
    lingers = np.maximum(-np.diff(stress), 0) * np.minimum(LINGER_SHARE * room, LINGER_S)
    uneven = luck[1:].clip(-2, 2) * np.minimum(UNEVEN_SHARE * room, UNEVEN_S)
    rubato = np.array([mark.rubato for mark in marks[1:]])
    return np.pad(((lingers + uneven) * rubato).clip(-0.3 * room, 0.3 * room), 1)
