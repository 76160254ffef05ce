"""The first stage: notes with exact labels, played dry."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from training.maker.labels import Note, Stem
from training.maker.piece import Piece
from training.maker.players import writing
from training.maker.players.basses import any_bass
from training.maker.players.bassist import play_riff
from training.maker.players.drums import drum
from training.maker.players.riffs import riff
from training.maker.players.sampler import BOWED, Manner, perform
from training.maker.players.singer import Singer, sing
from training.signals import one_of
from training.sounds import Bank, Library
from training.sounds.packaged import SPEAKERS

__all__ = ["CHORDAL", "bass", "chords", "drum", "line", "play", "voice"]

CHORDAL = ("piano", "guitar", "keys")
DISTORTED = ("electric-distorted", "/29", "/30")  # the ends of these libraries' names
SUNG_KEYS = np.arange(38, 82)
SHORTEST_SYLLABLE_S = 0.14
SYNTHESIZED_VOICE_SHARE = 0.7  # there are few recorded voices
SPOKEN_VOICE_SHARE = 0.5  # sung with a real speaker's syllables


def play(bank: Bank, instrument: str, piece: Piece, random: Generator) -> Stem:
    """What this instrument usually plays."""
    if instrument == "drums":
        return drum(bank, piece, random)
    if instrument == "electric_bass":
        return bass(bank, piece, random, slapped=random.random() < 0.2)
    if instrument in CHORDAL and random.random() < 0.6:
        return chords(bank, instrument, piece, random)
    return line(bank, instrument, piece, random)


def line(
    bank: Bank,
    instrument: str,
    piece: Piece,
    random: Generator,
    *,
    free: bool = False,
    doubling: Sequence[Note] = (),
    intervals: Sequence[int] = (0,),
) -> Stem:
    """A tune; a `free` one keeps to neither key nor beat, and may have double stops. Or the notes
    of `doubling`, moved by the first of the intervals at which the instrument reaches them."""
    if instrument == "voice":
        return voice(bank, piece, random, doubling=doubling, intervals=intervals)
    library = bank.any_of(instrument, random)
    home = writing.register(instrument, library.keys, random)
    notes = writing.doubled(doubling, library.keys, intervals)
    notes = notes or writing.tune(piece, library.keys, home, random, free=free)
    manner = Manner.draw(library, random)
    if free and instrument in (*BOWED, *CHORDAL) and random.random() < 0.3:
        notes, manner = writing.double_stopped(notes, library.keys, random), replace(manner, slid=0)
    return perform(notes, library, manner, piece, random)


def chords(
    bank: Bank, instrument: str, piece: Piece, random: Generator, *, left_hand: bool = True
) -> Stem:
    """On piano, keys or guitar. Each string of a strum has its own onset."""
    library = bank.any_of(instrument, random)
    if instrument == "guitar":
        power = random.random() < (0.8 if library.name.endswith(DISTORTED) else 0.15)
        notes = writing.guitar(piece, library.keys, random, power=power)
    else:
        notes = writing.keyboard(piece, library.keys, random, left_hand=left_hand)
    manner = replace(Manner.draw(library, random), detached=0, vibrato=0)
    return perform(notes, library, manner, piece, random)


def voice(
    bank: Bank,
    piece: Piece,
    random: Generator,
    *,
    doubling: Sequence[Note] = (),
    intervals: Sequence[int] = (0,),
) -> Stem:
    """A sung phrase."""
    library: Library | None = None
    speakers = [each for each in bank.all_of("speech") if each.name in SPEAKERS]
    if speakers and random.random() < SPOKEN_VOICE_SHARE:
        library = one_of(random, speakers)
    elif bank.all_of("voice") and (bank.left_out or random.random() > SYNTHESIZED_VOICE_SHARE):
        library = bank.any_of("voice", random)
    keys = library.keys if library and library.instrument == "voice" else SUNG_KEYS
    home = float(np.clip(random.normal(one_of(random, (51, 63, 66)), 4), keys[0] + 4, keys[-1] - 4))
    notes = writing.doubled(doubling, keys, intervals)
    notes = notes or writing.tune(piece, keys, home, random, shortest_s=SHORTEST_SYLLABLE_S)
    return sing(notes, library, Singer.draw(home, random), piece, random)


def bass(bank: Bank, piece: Piece, random: Generator, *, slapped: float) -> Stem:
    """A riff that is slapped for this share of the time."""
    notes = riff(piece, slapped, random)
    return play_riff(notes, any_bass(bank, random, slapped=slapped > 0), piece, random)
