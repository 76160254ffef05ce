"""A drummer, on a recorded kit or a drum machine."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from musician_studio.engine.audio import Samples
from training.maker.labels import Note, Stem
from training.maker.piece import Piece
from training.signals import (
    RATE,
    add,
    between,
    gain,
    high_pass,
    noise,
    one_of,
    read_at,
    rms,
    silence,
)
from training.sounds import BANK_RATE, LEAD_S, Bank, Library

KICK, SNARE, HAT, OPEN_HAT, CRASH, RIDE = 36, 38, 42, 46, 49, 51
TOMS = (47, 45, 41)
# For each drum: the keys that may stand for it, and its usual level in dB.
KIT = {
    KICK: ((35, 36), 0), SNARE: ((37, 38, 38, 38, 39, 40), -2), HAT: ((42, 42, 42, 44, 54), -15),
    OPEN_HAT: ((46,), -13), CRASH: ((49, 57), -9), RIDE: ((51, 51, 53, 56), -16),
    47: ((47,), -3), 45: ((45,), -3), 41: ((41, 43), -3),
}  # fmt: skip
MACHINE_SHARE = 0.2


def drum(bank: Bank, piece: Piece, random: Generator, *, along: Sequence[Note] = ()) -> Stem:
    """The kick falls on many of the notes in `along`, as it does on a bassist's."""
    machine = not bank.left_out and random.random() < MACHINE_SHARE
    library = None if machine else bank.any_of("drums", random)
    kit = {
        key: _recorded(library, key, random) if library else [_machine(key, random)] for key in KIT
    }
    levels = {key: level_db + random.normal(0, 3) for key, (_, level_db) in KIT.items()}
    track, hits = silence(piece.seconds), []
    loose_s = 0 if machine else between(random, 0.002, 0.012)
    for time, key, accent_db in sorted(_groove(piece, along, random)):
        onset, level_db = (
            max(time + random.normal(0, loose_s), 0),
            accent_db + random.normal(0, 1.5),
        )
        if kit[key] and onset < piece.seconds:
            add(track, one_of(random, kit[key]), onset, gain(levels[key] + level_db))
            hits.append(Note(onset, onset, key, "hit", level_db))
    hits.sort(key=lambda hit: hit.onset)
    return Stem("drums", library.name if library else "synthesized", track, tuple(hits))


def _groove(
    piece: Piece, along: Sequence[Note], random: Generator
) -> list[tuple[float, int, float]]:
    """The time, drum and accent of each hit: one bar's pattern, with fills."""
    steps = 2 * piece.division
    bar = piece.beats_a_bar * steps
    kicks, ghosts = random.random((2, bar)) < [
        [random.uniform(0, 0.3)],
        [one_of(random, (0, 0.15))],
    ]
    kicks[:: steps * one_of(random, (1, 2, 2, piece.beats_a_bar))] = True
    cymbal = one_of(random, (HAT, HAT, HAT, OPEN_HAT, RIDE, TOMS[-1]))
    every = one_of(random, (2, 2, steps, 1 if piece.beat_s > 0.5 else 2))
    following = random.uniform(0.3, 0.9) * bool(along) * (random.random() < 0.75)
    hits, fill_from = [], bar
    for step in range(int(piece.last_beat * steps) + 1):
        time, place = piece.time(step / steps), (step - piece.pickup * steps) % bar
        if place == 0:
            hits += [(time, CRASH, 0.0)] if fill_from < bar or random.random() < 0.15 else []
            fill_from = bar - steps * one_of(random, (0, 1, 2), (8, 1.5, 1))
        if place >= fill_from:
            hits.append((time, (SNARE, *TOMS)[4 * (place - fill_from) // (bar - fill_from)], -2))
            continue
        if place % every == 0:
            opens = cymbal == HAT and random.random() < 0.06
            hits.append((time, OPEN_HAT if opens else cymbal, -4 * (place % steps > 0)))
        backbeat = place % (2 * steps) == steps
        if backbeat or ghosts[place]:
            hits.append((time, SNARE, 0 if backbeat else -15))
        near = any(abs(note.onset - time) < 0.03 for note in along) if following else False
        if place == 0 or (near and random.random() < following) or (kicks[place] and not following):
            hits.append((time, KICK, 0))
    return hits


def _recorded(library: Library, key: int, random: Generator) -> list[Samples]:
    """One drum's hits from their onsets on, retuned and damped alike; none if the kit lacks it."""
    fitting = [sound for each in KIT[key][0] for sound in library.sounds if sound.midi == each]
    if not fitting:
        return []
    name, speed = one_of(random, fitting).technique, between(random, 0.8, 1.25) * BANK_RATE / RATE
    ring = RATE * (2.0 if key in (CRASH, RIDE) else between(random, 0.1, 1.5))
    hits = []
    for samples in {sound: sound.samples for sound in fitting if sound.technique == name}.values():
        hit = read_at(samples, np.arange(LEAD_S * BANK_RATE, len(samples), speed)[: int(5 * ring)])
        hits.append(hit * np.exp(np.arange(len(hit), dtype=np.float32) / np.float32(-ring)))
    return hits


def _machine(key: int, random: Generator) -> Samples:
    """A falling sine for a skin, and noise for wires and metal."""
    pitch_hz = {KICK: 52, SNARE: 190, 47: 150, 45: 115, 41: 85}.get(key, 0)
    decay_s = {HAT: 0.025, SNARE: 0.05, CRASH: 0.4, RIDE: 0.25}.get(key, 0.1) * between(
        random, 0.5, 2
    )
    times = np.arange(int(6 * decay_s * RATE)) / RATE
    sweep = (
        between(random, 0.8, 1.25)
        * pitch_hz
        * (1 + random.uniform(0.3, 3) * np.exp(-times / 0.015))
    )
    sound = np.sin(2 * np.pi * np.cumsum(sweep) / RATE)
    if key == SNARE or not pitch_hz:
        sound += noise(len(times), high_pass(1200 if pitch_hz else 6000), random)
    sound *= np.exp(-times / decay_s)
    return (sound / rms(sound[: RATE // 10])).astype(np.float32)
