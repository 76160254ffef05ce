"""A riff as two hands play it, with the noises that they make besides."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from musician_studio.engine.audio import Samples
from musician_studio.engine.tablature.rendering.strings import bend, burst, damp
from training.maker.labels import Note, Stem
from training.maker.piece import Piece
from training.maker.players.basses import Bass
from training.maker.players.riffs import Chain, chains
from training.signals import RATE, add, between, gain, one_of, rms, silence


@dataclass(frozen=True)
class Habits:
    untidy: float  # 0 to 1
    muted_s: float  # how soon a note dies under the palm
    damping_s: float  # how long the hand takes to stop a string
    thud: float  # of the hand that stops it
    falls: float  # the share of notes that slide away at their end
    soft: float  # the share that are barely plucked
    rings_on: float  # the share of repeated notes whose pluck does not stop the one before
    click: float  # of a pick, or of fingers that drive the string onto the frets

    @classmethod
    def draw(cls, random: Generator) -> Habits:
        untidy = one_of(random, (0, 0, 0.3, 0.7, 1))
        return cls(
            untidy, between(random, 0.07, 0.3) if random.random() < 0.12 else np.inf,
            between(random, 0.008, 0.12 if untidy else 0.04), between(random, 0.03, 0.8),
            untidy * one_of(random, (0, 0.15, 0.4)), one_of(random, (0, 0.2, 0.4)),
            one_of(random, (0, 0.5, 1)), between(random, 0.05, 0.7) * (random.random() < 0.4),
        )  # fmt: skip


def play_riff(written: list[Note], bass: Bass, piece: Piece, random: Generator) -> Stem:
    """A note whose recording runs out is shortened, and what was to follow from it is dropped."""
    track, played, habits = silence(piece.seconds), [], Habits.draw(random)
    spread_db, ghost_db = random.uniform(1, 3.5), random.uniform(-17, -3)
    plucks, free_from = chains(written), 0.0
    for chain, later in zip(plucks, [*(each[0] for each in plucks[1:]), None]):
        first, level_db = chain[0], random.normal(0, spread_db)
        limit = later.onset if later else np.inf
        level_db -= random.uniform(3, 10) * (
            first.stroke == "plain" and random.random() < habits.soft
        )
        repeated = (
            later is not None and later.midi == chain[-1].midi and limit - chain[-1].end < 0.04
        )
        if repeated and later and random.random() < habits.rings_on:
            end = min(limit + between(random, 0.02, 0.2), later.end)
            chain = [*chain[:-1], replace(chain[-1], end=end)]
        if not first.pitched:
            sound = damp(bass.voices["ghost"](random.uniform(28, 50), 0.2, random), 200)
            level_db += ghost_db
        else:
            off = piece.tuning + random.normal(0, 0.05, len(chain))
            chain = [replace(note, midi=note.midi + each) for note, each in zip(chain, off)]
            chain, sound = _pluck(chain, bass, habits, limit - chain[-1].end, random)
            _noises_before(
                track, chain, sound, gain(level_db), habits, first.onset - free_from, random
            )
            left = rms(sound[-int(0.06 * RATE + habits.damping_s * RATE) :])
            _noises_after(track, chain, gain(level_db) * left, habits, random)
        add(track, sound, first.onset, gain(level_db))
        played += [replace(note, level_db=level_db) for note in chain]
        free_from = chain[-1].end
    return Stem("electric_bass", bass.library, track, tuple(played), tuple(written))


def _pluck(
    chain: Chain, bass: Bass, habits: Habits, rest_s: float, random: Generator
) -> tuple[Chain, Samples]:
    """`rest_s` is the silence that follows."""
    first = chain[0]
    fade = min(
        habits.damping_s * between(random, 0.7, 1.4),
        0.025 + max(rest_s, 0),
        0.6 * (first.end - first.onset),
    )
    stretch = 2 ** ((max(note.midi + note.bend for note in chain) - first.midi + 0.5) / 12)
    needed = chain[-1].end - first.onset + fade / 2
    source = bass.voices[first.stroke](first.midi, needed * stretch + 0.02, random)
    lasts = min(needed, len(source) / RATE / stretch)
    chain = [first, *(note for note in chain[1:] if note.onset + 0.07 < first.onset + lasts)]
    chain[-1] = replace(chain[-1], end=min(first.onset + lasts - fade / 2, chain[-1].end))
    time = np.arange(int((chain[-1].end - first.onset + fade / 2) * RATE), dtype=np.float32) / RATE
    semitones = np.zeros(len(time))
    gains = np.exp(-time / (habits.muted_s if len(chain) == 1 else np.inf))
    for before, note in pairwise(chain):
        glide = random.uniform(0.002, 0.012)
        interval = note.midi - before.midi
        if note.stroke == "slide":
            glide = min(
                between(random, 0.025, 0.07) * abs(interval), 0.6 * (note.onset - before.onset)
            )
        share = np.clip((time - (note.onset - first.onset)) / glide + 1, 0, 1)
        semitones += _over_frets(share, interval, random)
        gains *= 1 + share * random.uniform(-0.35, 0.25)
    if first.vibrato:
        depth = first.vibrato * np.clip(time / 0.2 - 0.3, 0, 1)
        semitones += depth * (np.sin(2 * np.pi * random.uniform(4, 7) * time) + random.random())
    if first.bend:
        rise = np.clip((time - random.uniform(0.08, 0.14)) / random.uniform(0.08, 0.16), 0, 1)
        semitones += first.bend * np.sin(np.pi / 2 * rise) ** 2
    held = chain[-1].end - chain[-1].onset
    if held > 0.25 and not first.bend and random.random() < habits.falls:  # on the way to the next
        share = np.clip((time - time[-1]) / (held * random.uniform(0.2, 0.45)) + 1, 0, 1)
        semitones += _over_frets(share, -one_of(random, (1, 1, 2, 3, 5, 7)), random)
        gains *= 1 - random.uniform(0.2, 0.9) * share
    elif random.random() < 0.5 * habits.untidy:  # the pitch sags as the finger lifts
        semitones -= random.uniform(0.3, 1.5) * np.clip((time - time[-1]) / (0.02 + fade) + 1, 0, 1)
    if random.random() < 0.3:  # a hard pluck starts sharp
        semitones += random.uniform(0.1, 0.6) * np.exp(-time / between(random, 0.02, 0.08))
    sound = bend(source, semitones) if semitones.any() else source[: len(time)]
    return chain, damp(sound * gains[: len(sound)].astype(np.float32), int(fade * RATE))


def _over_frets(share: np.ndarray, interval: float, random: Generator) -> np.ndarray:
    """A slide goes in steps, unless the bass is fretless."""
    frets = max(round(abs(interval)), 1)
    stepped = random.random() < 0.75
    return interval * ((np.floor(share * frets) / frets * 3 + share) / 4 if stepped else share)


def _noises_before(
    track: Samples,
    chain: Chain,
    sound: Samples,
    level: float,
    habits: Habits,
    rest_s: float,
    random: Generator,
) -> None:
    onset = chain[0].onset
    for note in chain[1:]:
        _noise(track, note.onset, level * between(random, 0.01, 0.2), (600, 4000), 0.005, random)
    if random.random() < habits.untidy:  # a finger or a pick meets the string before it plucks
        for _ in range(random.integers(1, 3)):
            at = onset - random.uniform(0.012, 0.075)
            _noise(track, at, level * between(random, 0.01, 0.22), (500, 5000), 0.006, random)
        at = onset - random.uniform(0.01, 0.04)
        _noise(track, at, level * between(random, 0.03, 0.3), (30, 200), 0.02, random)
    if chain[0].stroke == "plain" and habits.click:
        at, click = onset + random.uniform(-0.012, 0.008), habits.click * between(random, 0.3, 1.5)
        _noise(track, at, level * click, (1200, 5000), 0.006, random)
    if chain[0].stroke == "plain" and random.random() < 0.3 * habits.untidy:  # a pick scrapes
        at = onset - random.uniform(0.02, 0.055)
        _noise(track, at, level * between(random, 0.05, 0.4), (150, 1500), 0.025, random)
    if rest_s > 0.1 and random.random() < 0.6 * habits.untidy:  # fretting it sets the string going
        early_s = random.uniform(0.06, min(rest_s, 0.25))
        faint = sound[:: one_of(random, (1, 1, 2))][: int(early_s * RATE)]
        add(track, damp(faint, 200), onset - early_s, level * between(random, 0.015, 0.12))


def _noises_after(
    track: Samples, chain: Chain, level: float, habits: Habits, random: Generator
) -> None:
    """`level` is that of the string as it is stopped."""
    end = chain[-1].end
    if random.random() < 0.9 * habits.untidy:  # it rattles as it is damped or leaves the fret
        at = end - random.uniform(0, 0.5) * habits.damping_s
        _noise(track, at, level * habits.thud * between(random, 0.6, 1.6), (50, 400), 0.03, random)
        for _ in range(random.integers(1, 4)):
            loud = level * habits.thud * between(random, 0.03, 0.7)
            _noise(track, at + random.uniform(-0.01, 0.01), loud, (600, 6000), 0.007, random)
    if random.random() < 0.25 * habits.untidy:  # a buzz or a squeak, at any time
        at = random.uniform(chain[0].onset, end + 0.2)
        _noise(track, at, between(random, 0.005, 0.08), (1500, 6000), 0.03, random)


def _noise(
    track: Samples,
    at: float,
    level: float,
    hertz: tuple[int, int],
    longest_s: float,
    random: Generator,
) -> None:
    decay_s = between(random, longest_s / 5, longest_s)
    add(track, burst(between(random, *hertz), decay_s, RATE, random), at, level)
