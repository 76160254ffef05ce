"""Whatever a user may drop on Detect or Separate, from one note to a band, or no music at all."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from musician_studio.engine.listener.instruments import KEYED
from training.maker import company, outdoors, players
from training.maker.channel import Channel
from training.maker.labels import Note, Stem
from training.maker.piece import Piece
from training.maker.players import writing
from training.maker.players.sampler import Manner, perform
from training.maker.takes import Take, ensemble, record
from training.signals import RATE, add, between, gain, one_of, read_at, silence
from training.sounds import BANK_RATE, LEAD_S, Bank

SHARES = {
    "ensemble": 34, "accompanied": 14, "lead and band": 12, "band": 16, "one sound": 10,
    "no music": 14,
}  # fmt: skip
PLAYER_SHARES = (0.25, 0.35, 0.2, 0.2)  # of ensembles of one to four
RECORDED_SHARE = {"guitar": 0.3, "drums": 0.12, "voice": 0.15}  # of real playing, without labels


def scene(
    bank: Bank, seconds: float, random: Generator, *, apart: bool = False, kind: str = ""
) -> Take:
    """Of any `kind` in SHARES. Only one that is made `apart` mixes players who have no labels with
    others."""
    kind = kind or one_of(random, list(SHARES), list(SHARES.values()))
    names = [name for name in bank.instruments if name in KEYED] + ["voice"]
    if kind == "ensemble":
        count = 1 + one_of(random, range(4), PLAYER_SHARES)
        chosen = [one_of(random, bank.instruments) for _ in range(count)]
        return ensemble(bank, chosen, seconds, random, apart=apart)
    piece, channel = Piece.draw(random, seconds, beat_s=between(random, 0.3, 0.9)), None
    if kind == "no music":
        stems = [_no_music(bank, piece, random).at(0)]
    elif kind == "one sound":
        name = one_of(random, [*names, "drums", "drums", "drums", "guitar"])
        stems = [_one_sound(bank, name, piece, random).at(0)]
    else:
        lead = "voice" if kind == "band" or random.random() < 0.25 else one_of(random, names)
        stems = [players.play(bank, lead, piece, random).at(random.normal(2, 2))]
        if kind == "accompanied":
            chordal = one_of(random, ("piano", "piano", "guitar"))
            stems.append(players.chords(bank, chordal, piece, random).at(random.normal(-1, 3)))
        else:
            stems += company.band(bank, piece, random, lead=stems[0])
            channel = Channel.draw(bank, random, one_of(random, ("record", "studio", "direct", "")))
    if kind != "one sound" and (apart or len(stems) == 1):
        stems = [_perhaps_recorded(bank, stem, seconds, random) for stem in stems]
    return record(bank, stems, piece, random, channel=channel, apart=apart)


def rehearsal(bank: Bank, seconds: float, random: Generator, *, apart: bool = False) -> Take:
    """A guitar or a piano with a bass, a singer or both. The bass plays the chords' roots, so
    most of its harmonics are theirs too."""
    piece = Piece.draw(random, seconds, beat_s=between(random, 0.3, 0.8))
    chordal = one_of(random, ("guitar", "piano"), (4, 1))
    stems = [players.chords(bank, chordal, piece, random).at(0)]
    for name in one_of(random, (["electric_bass"], ["voice"], ["electric_bass", "voice"])):
        stems.append(players.play(bank, name, piece, random).at(random.normal(0, 3)))
    if apart:
        stems = [_perhaps_recorded(bank, stem, seconds, random) for stem in stems]
    return record(bank, stems, piece, random, apart=apart)


def held_chord(bank: Bank, seconds: float, random: Generator, *, most: int = 3) -> Take:
    """Up to `most` players, each on one plain note from anywhere in the range."""
    piece, stems = Piece.draw(random, seconds), []
    for _ in range(random.integers(most) + 1):
        library = bank.any_of(one_of(random, [n for n in bank.instruments if n in KEYED]), random)
        note = Note(
            0.05, between(random, 0.43 * seconds, seconds), int(random.choice(library.keys))
        )
        manner = Manner(dynamic=random.random())
        stems.append(perform([note], library, manner, piece, random).at(random.normal(0, 2)))
    channel = Channel.draw(bank, random, one_of(random, ("direct", "studio", "")))
    return record(bank, stems, piece, random, channel=channel)


def _perhaps_recorded(bank: Bank, stem: Stem, seconds: float, random: Generator) -> Stem:
    kind = "song" if stem.instrument == "voice" else f"unlabelled {stem.instrument}"
    if random.random() >= RECORDED_SHARE.get(stem.instrument, 0) or not bank.all_of(kind):
        return stem
    real = company.excerpt(bank, kind, seconds, random)
    return replace(real, instrument=stem.instrument).at(random.normal(0, 2))


def _no_music(bank: Bank, piece: Piece, random: Generator) -> Stem:
    match one_of(random, ("talk", "outdoors", "household", "click", "noise"), (7, 7, 3, 1, 2)):
        case "talk":
            return company.talk(bank, piece.seconds, random)
        case "outdoors":
            return Stem("household", "synthesized", outdoors.any_noise(piece.seconds, random))
        case "click":
            return company.click(bank, piece.beats, piece, random)
        case "noise" if bank.all_of("noise"):
            return company.excerpt(bank, "noise", piece.seconds, random)
    return company.household(piece.seconds, random)


def _one_sound(bank: Bank, instrument: str, piece: Piece, random: Generator) -> Stem:
    """A drum's hit, or one or two long notes."""
    if instrument == "voice":
        return players.voice(bank, replace(piece, beats=3 * piece.beats), random)
    library, onset = bank.any_of(instrument, random), between(random, 0.02, 0.3 * piece.seconds)
    if instrument == "drums":
        kit = [sound for sound in library.sounds if sound.midi not in company.CLICKING_DRUMS]
        hit, track = one_of(random, kit), silence(piece.seconds)
        speed = between(random, 0.75, 1.3) * BANK_RATE / RATE
        sound = read_at(hit.samples, np.arange(LEAD_S * BANK_RATE, len(hit.samples), speed))
        while onset < piece.seconds:
            add(track, sound, onset, gain(random.normal(0, 3)))
            onset += between(random, 0.3, 6)
        return Stem("drums", library.name, track)
    notes: list[Note] = []
    while onset < piece.seconds and (not notes or random.random() < 0.5):
        key = round(writing.register(instrument, library.keys, random))
        notes.append(Note(onset, onset + between(random, 0.7, 4), key))
        onset = notes[-1].end + between(random, 0.02, 0.6)
    return perform(notes, library, replace(Manner.draw(library, random), detached=0), piece, random)
