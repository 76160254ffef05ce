"""Bass riffs, slapped and plain, with what the left hand does and the noises of both hands."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from musician_studio.engine.audio import Samples
from musician_studio.engine.tablature.rendering.strings import bend, burst, damp
from training.maker.labels import LEGATO, Note, Stem
from training.maker.piece import Piece
from training.maker.players.basses import Bass
from training.signals import RATE, add, between, gain, one_of, silence

LOWEST, HIGHEST = 22, 69
SHORTEST_STEP_S = 0.083  # a sixteenth at 180 bpm
Chain = list[Note]
"""One pluck, and the notes that the left hand makes of it."""


def riff(piece: Piece, slapped: float, random: Generator) -> list[Note]:
    """`slapped` is the share of the time for which it is. A double stop is two notes at once."""
    times = _rhythm(piece, random)
    lowest = one_of(random, (22, 26, 28, 28, 28, 33, 45))
    ghosts, legato = one_of(random, (0, 0.1, 0.25, 0.35)), one_of(random, (0, 0, 0.12, 0.3))
    pulls, repeats = one_of(random, (0, 0.2, 0.3, 0.3, 0.4, 0.45)), one_of(random, (0.05, 0.2, 0.7))
    idiomatic, on_roots, detached = random.random() < 0.6, random.random() < 0.6, random.random()
    notes: list[Note] = []
    midi = lowest + int(random.integers(12))
    for onset, following in zip(times, [*times[1:], piece.seconds]):
        stroke = "plain"
        if onset < slapped * piece.seconds:
            stroke = "pull" if random.random() < pulls else "thumb"
        can_join = bool(notes) and notes[-1].pitched and onset - notes[-1].onset < 0.4
        if random.random() < ghosts:
            stroke = "ghost"
        elif can_join and random.random() < legato:
            stroke = "hammer" if random.random() < 0.65 else "slide"
            steps = (1, 2, 2, 2, 3, 4) if stroke == "hammer" else (1, 2, 2, 3, 4, 5, 7)
            move = one_of(random, steps) * one_of(random, (-1, 1, 1))
            midi += (
                move if lowest <= midi + move <= HIGHEST - 2 else abs(move) * (1 - 2 * (move > 0))
            )
            notes[-1] = replace(notes[-1], end=onset)
        elif on_roots and random.random() < 0.75:
            degree = one_of(random, piece.chord(piece.beat_at(onset + 0.03)), (7, 0.7, 1.5, 0.8))
            midi = lowest + (degree - lowest) % 12 + 12 * (stroke == "pull")
        elif idiomatic and stroke != "plain":
            low = lowest + int(random.integers(15))
            high = midi + 12 if midi < lowest + 12 and random.random() < 0.6 else low + 10
            midi = high if stroke == "pull" else low
        elif random.random() > repeats:
            near = midi + one_of(random, (-12, -7, -5, -2, -1, 1, 2, 3, 5, 7, 12))
            midi = near if random.random() < 0.5 else lowest + int(random.integers(25))
        midi, length = int(np.clip(midi, LOWEST, HIGHEST)), following - onset
        if random.random() < detached:
            length = max(length * random.uniform(0.45, 0.97), 0.07)
        else:
            length += random.uniform(0.03, 0.4) if random.random() < 0.3 else 0.005
        pitch, end = (np.nan, onset) if stroke == "ghost" else (midi, onset + length)
        notes.append(Note(onset, min(end, piece.seconds), pitch, stroke))
    return _adorned(notes, random)


def _rhythm(piece: Piece, random: Generator) -> list[float]:
    """Steps of the beat at random, or one bar's pattern with small changes."""
    fitting = [
        n * piece.division for n in (1, 2) if piece.beat_s / (n * piece.division) > SHORTEST_STEP_S
    ]
    steps = fitting[-1 if piece.beat_s > 0.6 or random.random() < 0.7 else 0] if fitting else 1
    density = random.uniform(0.4, 1) if random.random() < 0.88 else random.uniform(0.08, 0.3)
    places = np.arange(int(piece.last_beat * steps))
    struck = random.random(len(places)) < density
    if random.random() < 0.6:
        in_bar = (places - piece.pickup * steps) % (piece.beats_a_bar * steps)
        repeated = struck[in_bar % max(len(struck), 1)] | (in_bar == 0)
        struck = np.where(random.random(len(places)) < 0.85, repeated, struck)
    loose_s = 0.04 * min(piece.beat_s / steps, 0.25)
    chosen = places[struck | (places == 0)]
    return [max(piece.time(place / steps) + random.normal(0, loose_s), 0.01) for place in chosen]


def _adorned(notes: list[Note], random: Generator) -> list[Note]:
    """With vibrato, bends and double stops on some of the notes that stand alone."""
    wavers, bends, doubles = (one_of(random, (0, 0, share)) for share in (0.6, 0.3, 0.25))
    adorned: list[Note] = []
    for note, *joined in _chains(notes):
        free_s = 0 if joined else note.end - note.onset
        if free_s > 0.22 and note.midi > 32 and random.random() < bends:
            note = replace(note, bend=one_of(random, (0.5, 1, 1, 2)))
        elif free_s > 0.3 and random.random() < wavers:
            note = replace(note, vibrato=random.uniform(0.08, 0.45))
        elif free_s > 0.1 and note.midi < HIGHEST - 16 and random.random() < doubles:
            joined = [replace(note, midi=note.midi + one_of(random, (5, 6, 7, 7, 10, 12, 15, 16)))]
        adorned += [note, *joined]
    return adorned


def play_riff(written: list[Note], bass: Bass, piece: Piece, random: Generator) -> Stem:
    """A note whose recording runs out is shortened, and what was to follow from it is dropped."""
    track, played = silence(piece.seconds), []
    untidy = one_of(random, (0, 0.3, 0.7, 1))
    muted_s = between(random, 0.07, 0.3) if random.random() < 0.12 else np.inf
    spread_db, ghost_db = random.uniform(1, 4), random.uniform(-17, -3)
    for chain in _chains(written):
        first, level_db = chain[0], random.normal(0, spread_db)
        if not first.pitched:
            sound = damp(bass.voices["ghost"](random.uniform(28, 50), 0.2, random), 200)
            level_db += ghost_db
        else:
            off = piece.tuning + random.normal(0, 0.04, len(chain))
            chain = [replace(note, midi=note.midi + each) for note, each in zip(chain, off)]
            chain, sound = _pluck(
                chain, bass, muted_s if len(chain) == 1 else np.inf, untidy, random
            )
            _hand_noises(track, chain, gain(level_db), untidy, random)
        add(track, sound, first.onset, gain(level_db))
        played += [replace(note, level_db=level_db) for note in chain]
    return Stem("electric_bass", bass.library, track, tuple(played), tuple(written))


def _chains(notes: list[Note]) -> list[Chain]:
    starts = [index for index, note in enumerate(notes) if note.stroke not in LEGATO]
    return [notes[start:stop] for start, stop in pairwise([*starts, len(notes)])]


def _pluck(
    chain: Chain, bass: Bass, muted_s: float, untidy: float, random: Generator
) -> tuple[Chain, Samples]:
    first, fade = chain[0], between(random, 0.005, 0.045)
    stretch = 2 ** ((max(note.midi + note.bend for note in chain) - first.midi) / 12)
    needed = chain[-1].end - first.onset + fade / 2
    source = bass.voices[first.stroke](first.midi, needed * stretch + 0.02, random)
    lasts = min(needed, len(source) / RATE / stretch)
    chain = [first, *(note for note in chain[1:] if note.onset + 0.07 < first.onset + lasts)]
    chain[-1] = replace(chain[-1], end=min(first.onset + lasts - fade / 2, chain[-1].end))
    time = np.arange(int((chain[-1].end - first.onset + fade / 2) * RATE)) / RATE
    semitones, gains = np.zeros(len(time)), np.exp(-time / muted_s)
    for before, note in pairwise(chain):
        glide = random.uniform(0.002, 0.012)
        if note.stroke == "slide":
            glide = min(random.uniform(0.05, 0.16), 0.55 * (note.onset - before.onset))
        share = np.clip((time - (note.onset - first.onset)) / glide + 1, 0, 1)
        interval = note.midi - before.midi
        if abs(interval) > 1.5 and random.random() < 0.5:  # over frets, in steps
            share = (np.floor(share * round(abs(interval))) / round(abs(interval)) * 3 + share) / 4
        semitones += interval * share
        gains *= 1 + share * random.uniform(-0.35, 0.25)
    if first.vibrato:
        depth = first.vibrato * np.clip(time / 0.2 - 0.3, 0, 1)
        semitones += depth * np.sin(2 * np.pi * random.uniform(4, 7) * time)
    if first.bend:
        rise = np.clip((time - random.uniform(0.05, 0.09)) / random.uniform(0.06, 0.13), 0, 1)
        semitones += first.bend * np.sin(np.pi / 2 * rise) ** 2
    if random.random() < 0.3 * untidy:  # the pitch sags as the finger lifts
        semitones -= random.uniform(0.3, 1.5) * np.clip((time - time[-1]) / 0.04 + 1, 0, 1)
    sound = bend(source, semitones) if semitones.any() else source[: len(time)]
    return chain, damp(sound * gains[: len(sound)].astype(np.float32), int(fade * RATE))


def _hand_noises(
    track: Samples, chain: Chain, level: float, untidy: float, random: Generator
) -> None:
    def noise(
        at: float, levels: tuple[float, float], hertz: tuple[int, int], longest_s: float
    ) -> None:
        sound = burst(
            between(random, *hertz), between(random, longest_s / 5, longest_s), RATE, random
        )
        add(track, sound, at, level * between(random, *levels))

    onset, end = chain[0].onset, chain[-1].end
    for note in chain[1:]:
        noise(note.onset, (0.01, 0.2), (600, 4000), 0.005)
    if random.random() < untidy:  # a finger or a pick meets the string before it plucks
        for _ in range(random.integers(1, 3)):
            noise(onset - random.uniform(0.012, 0.075), (0.01, 0.22), (500, 5000), 0.006)
        noise(onset - random.uniform(0.01, 0.04), (0.03, 0.3), (30, 200), 0.02)
    if chain[0].stroke == "plain" and random.random() < 0.3 * untidy:  # a pick scrapes
        noise(onset - random.uniform(0.02, 0.055), (0.05, 0.4), (150, 1500), 0.025)
    if random.random() < 0.7 * untidy:  # the string rattles as it is damped or leaves the fret
        for _ in range(random.integers(1, 4)):
            noise(end - random.uniform(-0.01, 0.04), (0.01, 0.16), (1200, 6000), 0.007)
        noise(end - 0.01, (0.02, 0.2), (50, 300), 0.03)
    if random.random() < 0.25 * untidy:  # a buzz or a squeak, at any time
        noise(random.uniform(onset, end + 0.2), (0.005, 0.08), (1500, 6000), 0.03)
