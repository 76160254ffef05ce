"""Notes for a player to play: tunes, and the textures of keyboards and guitars."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from training.maker.labels import Note
from training.maker.piece import Piece
from training.signals import between, one_of
from training.sounds import RANGES

# Lengths in beats to choose from, where a beat has two eighths and where it has three.
RHYTHMS: dict[int, Sequence[Sequence[float]]] = {
    2: (
        (1,),
        (2,),
        (1, 1, 2),
        (0.5, 1, 1, 1.5),
        (0.5, 0.5, 1),
        (0.25, 0.5),
        (0.25, 0.25, 0.75),
        (0.25,),
    ),
    3: ((1,), (1, 1, 2), (1 / 3, 2 / 3, 1), (1 / 3,), (1 / 6, 1 / 3, 1 / 3)),
}
LEAPS = (0, 1, 2, 3, 4, 5, 7, 8, 9, 12)
LEAP_WEIGHTS = (20, 16, 26, 8, 7, 7, 5, 3, 3, 5)
SHORTEST_S = 0.085
OPEN_STRINGS = (40, 45, 50, 55, 59, 64)  # a guitar's


def register(instrument: str, keys: np.ndarray, random: Generator) -> float:
    """Where a part lies: mostly where parts do, but the ends of the range must be learnt too."""
    centre, spread = RANGES[instrument][2:]
    home = random.normal(centre, spread) if random.random() < 0.6 else random.choice(keys)
    return float(np.clip(home, keys[0] + 2, keys[-1] - 2))


def tune(
    piece: Piece,
    keys: np.ndarray,
    home: float,
    random: Generator,
    *,
    free: bool = False,
    shortest_s: float = SHORTEST_S,
) -> list[Note]:
    """One note at a time, mostly of the chord. A `free` tune keeps to neither key nor beat."""
    rhythms = [r for r in RHYTHMS[piece.division] if min(r) * piece.beat_s >= shortest_s]
    lengths, repeats = one_of(random, rhythms or [(2,)]), one_of(random, (0, 0.1, 0.35))
    notes: list[Note] = []
    beat, key = 0.0, round(home)
    while beat < piece.last_beat:
        length, off_beat = one_of(random, lengths), round(beat, 6) % 1
        if free:
            length *= random.uniform(0.8, 1.25)
            leap = one_of(random, LEAPS, LEAP_WEIGHTS) * one_of(random, (-1, 1))
            key = int(np.clip(key + leap if key + leap in keys else key - leap, keys[0], keys[-1]))
        else:
            length = min(length, 1 - off_beat) if off_beat else length
            if random.random() >= repeats:
                in_chord = random.random() < (0.4 if off_beat else 0.85)
                classes = piece.chord(beat)[:3] if in_chord else piece.scale().tolist()
                key = _nearest(keys, classes, random.normal(0.65 * key + 0.35 * home, 3))
        if not notes or random.random() > 0.07:
            notes.append(Note(piece.time(beat), piece.time(beat + length), key))
        beat += length
    return notes


def double_stopped(notes: list[Note], keys: np.ndarray, random: Generator) -> list[Note]:
    """With one or two more strings under half of the notes."""
    stopped = list(notes)
    for note in notes:
        for _ in range(one_of(random, (0, 0, 0, 1, 1, 2))):
            note = replace(note, midi=note.midi - one_of(random, (3, 4, 5, 7, 8, 9)))
            stopped += [note] if note.midi >= keys[0] else []
    return stopped


def doubled(notes: Sequence[Note], keys: np.ndarray, shifts: Sequence[int]) -> list[Note]:
    """The same line at the first of these intervals that the keys allow; else nothing."""
    line = [note for note in notes if note.pitched]
    for shift in shifts:
        if all(round(note.midi) + shift in keys for note in line):
            return [Note(note.onset, note.end, round(note.midi) + shift) for note in line]
    return []


def keyboard(piece: Piece, keys: np.ndarray, random: Generator, *, left_hand: bool) -> list[Note]:
    """Block or broken chords; over a bass, under a tune and with the pedal down, or not."""
    notes: list[Note] = []
    home, size = random.uniform(55, 68), one_of(random, (2, 3, 3, 4))
    broken, softer_db = random.random() < 0.45, -random.uniform(0, 12)
    order, held = (
        one_of(random, ((0, 1, 2, 1), (0, 2, 1, 2), (0, 1, 2, 3))),
        random.uniform(0.5, 1.3),
    )
    for count, (beat, length) in enumerate(_pattern(piece, random, even=broken)):
        voicing = sorted({_nearest(keys, [each], home) for each in piece.chord(beat)[:size]})
        end = piece.time(beat + length * (held if broken else min(held, 1)))
        struck = [voicing[order[count % 4] % len(voicing)]] if broken else voicing
        notes += [Note(piece.time(beat), end, key, level_db=softer_db) for key in struck]
    if left_hand:
        low, every = random.uniform(33, 50), one_of(random, (1, 2, piece.beats_a_bar))
        for beat in range(0, int(piece.last_beat) + 1, every):
            key = _nearest(keys, piece.chord(beat)[:1], low)
            notes.append(
                Note(piece.time(beat), piece.time(beat + every), key, level_db=softer_db / 2)
            )
            notes += doubled(notes[-1:], keys, [12]) if low < 38 else []
    if random.random() < (0.7 if left_hand else 0.25):
        melody = tune(piece, keys, min(home + random.uniform(7, 20), keys[-1]), random)
        notes += melody + (doubled(melody, keys, [12, -12]) if random.random() < 0.15 else [])
    if random.random() < 0.35:
        changes = [*piece.beats[np.flatnonzero(np.diff(piece.roots)) + 1], np.inf]
        lifts = np.take(changes, np.searchsorted(changes, [note.onset + 0.01 for note in notes]))
        notes = [replace(note, end=max(note.end, float(lift))) for note, lift in zip(notes, lifts)]
    return notes


def guitar(piece: Piece, keys: np.ndarray, random: Generator, *, power: bool) -> list[Note]:
    """Strummed down and up, picked string by string, or in `power` chords."""
    notes: list[Note] = []
    picked, position = not power and random.random() < 0.3, one_of(random, (0, 0, 0, 3, 5, 7))
    strings = OPEN_STRINGS[one_of(random, (0, 1, 2)) :]
    sweep_s, held = between(random, 0.006, 0.06), one_of(random, (1, 1, 0.8, 0.4))
    for beat, length in _pattern(piece, random, even=picked or (power and random.random() < 0.6)):
        chord = piece.chord(beat)[:3]
        shape = [min(s + position + (c - s - position) % 12 for c in chord) for s in strings]
        if power:
            shape = [40 + (chord[0] - 40) % 12 + step for step in (0, 7, 12)]
        if picked:
            shape, length = [shape[random.integers(len(shape)) * (beat % 1 > 0)]], 3 * length
        elif beat % 1 and not power:
            shape = shape[:-5:-1]
        end = piece.time(beat + length * held)
        for place, key in enumerate(shape):
            onset = piece.time(beat) + sweep_s * place / len(shape)
            notes += [Note(onset, end, key)] if key in keys else []
    return notes


def _pattern(piece: Piece, random: Generator, *, even: bool) -> Iterator[tuple[float, float]]:
    """The beat and length of each stroke of one bar's rhythm, over and over."""
    steps = piece.division * (2 if piece.beat_s > 0.7 and random.random() < 0.5 else 1)
    density = 1 if even else one_of(random, (0.1, 0.3, 0.6))
    bar = random.random(piece.beats_a_bar * steps) < density
    bar[0] = True
    places = np.arange(int(piece.last_beat * steps) + 1)
    beats = places[bar[(places - piece.pickup * steps) % len(bar)] | (places == 0)] / steps
    return zip(beats.tolist(), np.diff(beats, append=piece.last_beat + 1).tolist())


def _nearest(keys: np.ndarray, classes: Sequence[int], pitch: float) -> int:
    allowed = [key for key in keys.tolist() if key % 12 in classes] or keys.tolist()
    return int(min(allowed, key=lambda key: abs(key - pitch)))
