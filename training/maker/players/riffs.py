"""What a bassist plays: riffs, root notes and walking lines, slapped and plain."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from training.maker.labels import LEGATO, Note
from training.maker.piece import Piece
from training.signals import between, one_of

LOWEST, HIGHEST = 22, 69
SHORTEST_STEP_S = 0.083  # a sixteenth at 180 bpm
Chain = list[Note]
"""One pluck, and the notes that the left hand makes of it."""


def riff(piece: Piece, slapped: float, random: Generator) -> list[Note]:
    """`slapped` is the share of the time for which it is. A double stop is two notes at once."""
    times = _rhythm(piece, random)
    lowest = one_of(random, (23, 26, 28, 30, 33, 43), (1, 1, 6, 2, 1.5, 0.6))
    ghosts = one_of(random, (0, 0.1, 0.25, 0.35), (1, 1, 1, 0.7) if slapped else (7, 2, 1, 0))
    legato, detached = one_of(random, (0, 0, 0.1, 0.25)), one_of(random, (0, 0.15, 0.5, 1))
    pulls = one_of(random, (0, 0.2, 0.3, 0.4, 0.5, 1), (1, 1, 2, 2, 1, 0.4))
    manner = one_of(
        random, ("roots", "chords", "walking", "any"), (1, 4, 1, 4) if slapped else (3, 3, 2, 2)
    )
    notes: list[Note] = []
    midi = lowest + int(random.integers(12))
    for onset, following in zip(times, [*times[1:], piece.seconds]):
        stroke = "plain"
        if onset < slapped * piece.seconds:
            stroke = "pull" if random.random() < pulls else "thumb"
        can_join = bool(notes) and notes[-1].pitched and onset - notes[-1].onset < 0.5
        if random.random() < ghosts:
            stroke = "ghost"
        elif can_join and random.random() < legato:
            stroke = "hammer" if random.random() < 0.6 else "slide"
            steps = (1, 2, 2, 2, 3, 4) if stroke == "hammer" else (1, 2, 2, 3, 4, 5, 7)
            move = one_of(random, steps) * one_of(random, (-1, 1, 1))
            midi += (
                move if lowest <= midi + move <= HIGHEST - 2 else abs(move) * (1 - 2 * (move > 0))
            )
            notes[-1] = replace(notes[-1], end=onset)
        else:
            midi = _next_key(
                manner, midi, stroke, lowest, piece.chord(piece.beat_at(onset + 0.04)), random
            )
        midi, length = int(np.clip(midi, LOWEST, HIGHEST)), following - onset
        if notes and notes[-1].midi == midi:  # the same string, so it cannot ring on
            notes[-1] = replace(notes[-1], end=min(notes[-1].end, onset))
        if random.random() < detached:
            length = max(length * random.uniform(0.4, 0.95), 0.07)
        else:
            length += (
                random.uniform(0.03, 0.3)
                if random.random() < 0.15
                else random.uniform(-0.025, 0.005)
            )
        pitch, end = (np.nan, onset) if stroke == "ghost" else (midi, onset + max(length, 0.06))
        notes.append(Note(onset, min(end, piece.seconds), pitch, stroke))
    return _adorned(notes, random)


def chains(notes: list[Note]) -> list[Chain]:
    starts = [index for index, note in enumerate(notes) if note.stroke not in LEGATO]
    return [notes[start:stop] for start, stop in pairwise([*starts, len(notes)])]


def _next_key(
    manner: str, last: int, stroke: str, lowest: int, chord: list[int], random: Generator
) -> int:
    if manner == "walking":
        key = last + one_of(random, (-5, -4, -3, -2, -2, -1, 0, 1, 1, 2, 2, 3, 4, 5))
        return key if lowest <= key <= lowest + 20 else 2 * last - key
    if manner == "any" or random.random() < 0.08:
        if stroke == "plain":
            return last if random.random() < 0.15 else lowest + int(random.integers(24))
        return lowest + int(random.integers(18)) + 8 * (stroke == "pull")
    degree = chord[0] if manner == "roots" else one_of(random, chord, (5, 1, 2, 1))
    higher = random.random() < (0.85 if stroke == "pull" else 0.12 * (manner == "chords"))
    return lowest + (degree - lowest) % 12 + 12 * higher


def _rhythm(piece: Piece, random: Generator) -> list[float]:
    """Steps of the beat at random, or one bar's pattern with small changes."""
    cuts = [
        n for n in (1, piece.division, 2 * piece.division) if piece.beat_s / n > SHORTEST_STEP_S
    ]
    steps = one_of(random, cuts, (1, 3.5, 5)[: len(cuts)])
    density = one_of(random, (1, random.uniform(0.4, 1), random.uniform(0.1, 0.4)), (2, 6, 1))
    places = np.arange(int(piece.last_beat * steps))
    struck = random.random(len(places)) < density
    if random.random() < 0.6:
        in_bar = (places - piece.pickup * steps) % (piece.beats_a_bar * steps)
        repeated = struck[in_bar % max(len(struck), 1)] | (in_bar == 0)
        struck = np.where(random.random(len(places)) < 0.85, repeated, struck)
    loose_s = between(random, 0.02, 0.08) * min(piece.beat_s / steps, 0.22)
    chosen = places[struck | (places == 0)]
    times = [max(piece.time(place / steps) + random.normal(0, loose_s), 0.01) for place in chosen]
    return [time for last, time in pairwise([-1, *times]) if time - last > 0.06]


def _adorned(notes: list[Note], random: Generator) -> list[Note]:
    """With vibrato, bends and double stops on some of the notes that stand alone."""
    wavers, bends, doubles = (one_of(random, (0, 0, 0, share)) for share in (0.6, 0.25, 0.3))
    adorned: list[Note] = []
    for note, *joined in chains(notes):
        free_s = 0 if joined else note.end - note.onset
        if free_s > 0.3 and note.midi > 32 and random.random() < bends:
            note = replace(note, bend=one_of(random, (1, 1, 2)))
        elif free_s > 0.4 and random.random() < wavers:
            note = replace(note, vibrato=random.uniform(0.12, 0.4))
        elif free_s > 0.12 and note.midi < HIGHEST - 16 and random.random() < doubles:
            intervals = (7, 7, 7, 10, 15, 16) + ((3, 4, 5, 5, 6, 9) if note.midi > 40 else ())
            joined = [replace(note, midi=note.midi + one_of(random, intervals))]
        adorned += [note, *joined]
    return adorned
