"""Strings and frets: the easiest path of a hand that covers four frets. No pitch is changed."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.tablature.line.notes import LEGATO, TabNote, second_note
from musician_studio.engine.tablature.line.tunings import Tuning, reach, strings_for

FINGERS = 4
# Costs, in units of one unhurried shift of the hand.
SHIFT, SHIFT_PER_FRET = 0.7, 0.3
HIGH_POSITION_PER_FRET = 0.035
CROSSING_PER_STRING = 0.08
OPEN_STRING_FAR_FROM_HAND = 0.04  # for each fret that the hand is up the neck
FINGER = (0.0, 0.06, 0.03, 0.08)
THUMB_FROM_THE_TOP = (0.7, 0.3)  # the thumb lives on the low strings
PULL_FROM_THE_TOP = (0.0, 0.1, 0.9, 1.6, 2.0, 2.0)
NOT_THE_OCTAVE_SHAPE = 0.8
SAME_NOTE_ELSEWHERE = 1.5
BROKEN_LEGATO = 8.0
OPEN_STRING_BENT = 8.0
STRETCH_PER_FRET = 2.0  # beyond the four fingers, in a double stop
UNHURRIED_S = 0.4


def finger(notes: Sequence[TabNote], tuning: Tuning, frets: int) -> list[TabNote]:
    """The notes with strings and frets. A string that the user chose is kept if it has the note."""
    notes = [within_reach(note, reach(tuning, frets)) for note in notes]
    if not notes:
        return []
    stops = [
        (note, _playable_with(note, second_note(notes, index), tuning, frets))
        for index, note in enumerate(notes)
        if not note.with_previous
    ]
    options = [
        _double_options(note, second, tuning, frets) if second else _options(note, tuning, frets)
        for note, second in stops
    ]
    edges = (
        _moves(last, note, before[:4], after[:4]) + after[3]
        for ((last, _), before), ((note, _), after) in pairwise(zip(stops, options))
    )
    placed: list[TabNote] = []
    last = None
    for (note, second), option, chosen in zip(stops, options, shortest_path(options[0][3], edges)):
        last = _with_possible_legato(_on_string(note, int(option[0, chosen]), tuning), last)
        placed.append(last)
        if second:
            placed.append(_on_string(second, int(option[4, chosen]), tuning))
    return placed


def shortest_path(first: NDArray, edges: Iterable[NDArray]) -> list[int]:
    """One node in each layer of a network, given the first layer's costs and (from, to) weights."""
    total, choices = first, []
    for weights in edges:
        paths = total[:, None] + weights
        choices.append(paths.argmin(axis=0))
        total = paths.min(axis=0)
    path = [int(total.argmin())]
    for choice in reversed(choices):
        path.append(int(choice[path[-1]]))
    return path[::-1]


def within_reach(note: TabNote, pitches: range) -> TabNote:
    """A note that the bass lacks is written in the nearest octave that it has."""
    midi = heard = note.midi if note.heard_midi is None else note.heard_midi
    if midi is None:
        return note
    while midi not in pitches:
        midi += 12 if midi < pitches.start else -12
    return replace(note, midi=midi, heard_midi=None if midi == heard else heard)


def _on_string(note: TabNote, string: int, tuning: Tuning) -> TabNote:
    fret = None if note.midi is None else note.midi - tuning[-string]
    if not fret:  # no finger is on the string
        return replace(note, string=string, fret=fret, bend=0, bend_released=False, vibrato=False)
    return replace(note, string=string, fret=fret)


def _playable_with(
    first: TabNote, second: TabNote | None, tuning: Tuning, frets: int
) -> TabNote | None:
    """The second note of a double stop; in another octave if both lie on one string alone."""
    if second is None or second.midi is None:
        return None
    heard, taken = second.heard_midi or second.midi, strings_for(first.midi, tuning, frets)
    for midi in (second.midi + shift for shift in (0, 12, -12, 24, -24)):
        own = strings_for(midi, tuning, frets)
        if own and len({*own, *taken}) > 1:
            return replace(second, midi=midi, heard_midi=None if midi == heard else heard)
    return None


def _double_options(first: TabNote, second: TabNote, tuning: Tuning, frets: int) -> NDArray:
    """Like `_options`, with the second note's string in a fifth row."""
    for freed in ((), (1,), (0, 1)):  # two chosen strings may be the same one
        own, other = (
            _options(replace(note, string_chosen=False) if index in freed else note, tuning, frets)
            for index, note in enumerate((first, second))
        )
        apart = np.abs(own[2, :, None] - other[2])
        costs = np.where(own[0, :, None] == other[0], np.inf, other[3] + STRETCH_PER_FRET * apart)
        if np.isfinite(costs).any():
            break
    return np.vstack([own[:3], own[3] + costs.min(axis=1), other[0, costs.argmin(axis=1)]])


def _options(note: TabNote, tuning: Tuning, frets: int) -> NDArray[np.float64]:
    """Rows of string, fret, the first finger's fret, and cost; a column for each way to play."""
    strings = strings_for(note.midi, tuning, frets)
    if note.string_chosen and note.string in strings:
        strings = [note.string]
    options = []
    for string in strings:
        fret = 0 if note.midi is None else note.midi - tuning[-string]
        cost = 0.0
        if note.stroke == "pull":
            cost = PULL_FROM_THE_TOP[string - 1]
        elif note.stroke == "thumb" and string <= len(THUMB_FROM_THE_TOP):
            cost = THUMB_FROM_THE_TOP[string - 1]
        cost += OPEN_STRING_BENT * (not fret and (note.bend > 0 or note.vibrato))
        hands = range(max(fret - FINGERS + 1, 1), fret + 1) if fret else range(1, frets + 1)
        for hand in hands:
            if fret:
                effort = FINGER[fret - hand]
            else:
                effort = 0 if note.midi is None else OPEN_STRING_FAR_FROM_HAND * min(hand, 6)
            options.append((string, fret, hand, cost + effort + HIGH_POSITION_PER_FRET * hand))
    return np.array(options).T


def _moves(last: TabNote, note: TabNote, before: NDArray, after: NDArray) -> NDArray[np.float64]:
    """The cost of going from each way of playing one note to each way of playing the next."""
    crossed, _, shifted, _ = np.abs(after[:, None, :] - before[:, :, None])
    last_fret, fret = before[1, :, None], after[1]
    hurry = np.clip(UNHURRIED_S / (note.onset - last.onset + 0.1), 0.3, 1.6)
    free_hand = (last_fret == 0) | (note.technique == "slide")
    costs = (SHIFT * (shifted > 0) + SHIFT_PER_FRET * shifted) * np.where(free_hand, 0.5, 1) * hurry
    if {last.stroke, note.stroke} != {"thumb", "pull"}:  # those two lie ready on their own strings
        costs += CROSSING_PER_STRING * crossed
    if note.midi is not None and last.midi is not None:
        if abs(note.midi - last.midi) == 12:
            costs += NOT_THE_OCTAVE_SHAPE * (crossed != 2)
        if note.midi == last.midi and note.stroke == last.stroke:
            costs += SAME_NOTE_ELSEWHERE * (crossed > 0)
        if note.technique in LEGATO:
            costs += BROKEN_LEGATO * (crossed > 0)
        if note.technique == "slide":
            costs += BROKEN_LEGATO / 2 * (last_fret * fret == 0)
    return costs


def _with_possible_legato(note: TabNote, last: TabNote | None) -> TabNote:
    """A legato mark needs another fret of the same string before it, and goes the way it goes."""
    if note.technique not in LEGATO or note.fret is None:
        return note
    if last is None or last.fret is None or last.string != note.string or last.fret == note.fret:
        return replace(note, technique="plain")
    if note.technique == "slide" and note.fret and last.fret:
        return note
    return replace(note, technique="hammer_on" if note.fret > last.fret else "pull_off")
