"""A bassist alone or in a band, as the bass networks are to hear one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from training.maker import company
from training.maker.channel import Channel, Rig
from training.maker.labels import Stem
from training.maker.piece import Piece
from training.maker.players import bass_tones as tones
from training.maker.players.basses import SLAPS, Bass, any_bass
from training.maker.players.bassist import play_riff
from training.maker.players.riffs import chains, riff
from training.maker.takes import Take
from training.signals import HERTZ, between, high_pass, loudness, low_pass, one_of
from training.sounds import Bank

AT_HOME = {"click": 0.14, "count-in": 0.06, "talk": 0.1, "household": 0.08}
LONGEST_WAIT_S = 3.0


def bass_take(
    bank: Bank,
    seconds: float,
    random: Generator,
    *,
    band: bool,
    slapped: float,
    mislead: bool = False,
) -> Take:
    """The first stem is the bass. `slapped` is the share of the time for which it is.

    To `mislead`, slaps are often dull and plain lines bright, so that brightness is not trusted.
    """
    kinds = (
        []
        if band or mislead
        else [kind for kind, chance in AT_HOME.items() if random.random() < chance]
    )
    waits = any(kind in company.BEFORE_THE_MUSIC for kind in kinds)
    start_s = random.uniform(1.3, LONGEST_WAIT_S) if waits else random.uniform(0.01, 0.5)
    piece = Piece.draw(random, seconds, beat_s=between(random, 0.33, 0.85), start_s=start_s)
    if random.random() < 0.25:
        piece = replace(piece, tuning=random.uniform(-0.5, 0.5))
    notes = riff(piece, slapped, random)
    if band and not mislead and random.random() < 0.3:  # the band plays on without the bass
        start = one_of(random, (0, random.uniform(0, seconds)))
        stop = start + random.uniform(1, 0.5 * seconds)
        kept = [chain for chain in chains(notes) if not start <= chain[0].onset < stop]
        notes = [note for chain in kept for note in chain] or notes
    instrument = any_bass(bank, random, slapped=slapped > 0, banks=True)
    if mislead and not bank.left_out:
        instrument = _with_other_slaps(instrument, random)
    bass = play_riff(notes, instrument, piece, random).at(0)
    rig = Rig.draw("electric_bass", random)
    if mislead:
        rig = replace(rig, gains_db=rig.gains_db + _misleading_tone(slapped > 0, random))
    if band:
        others, kind = (
            _band(bank, piece, bass, random),
            one_of(random, ("record", "direct", "phone"), (7, 2, 0.7)),
        )
        deeper = random.uniform(0, 14) * (random.random() < 0.6) / (1 + (HERTZ / 180) ** 2)
        rig = replace(rig, gains_db=rig.gains_db + deeper)
    else:
        others = [
            stem for kind in kinds for stem in company.of_kind(kind, bank, piece, bass, random)
        ]
        kind = one_of(random, ("direct", "studio", "room", "phone"), (6, 1.2, 0.6, 2.2))
    stems = (rig.play(bass), *others)
    channel = Channel.draw(bank, random, kind)
    if random.random() < 0.7:  # coding takes longer than all the rest
        channel = replace(channel, codec="")
    if kind == "direct" and random.random() < 0.3:  # a sampler, or a gate
        channel = replace(channel, noise_db=-100)
    mix, _ = channel.record([np.sum([stem.samples for stem in stems], axis=0)], random)
    return Take(mix, stems, piece, channel)


def _with_other_slaps(bass: Bass, random: Generator) -> Bass:
    voices = dict(bass.voices)
    if random.random() < 0.3:
        voices |= tones.cleanly_slapped(voices["plain"], random)
    for stroke, chance in zip(SLAPS, (0.15, 0.5)):
        if random.random() < chance:
            voices[stroke] = tones.late_to_the_frets(voices[stroke], between(random, 0.004, 0.016))
    return replace(bass, voices=voices)


def _misleading_tone(slapped: bool, random: Generator) -> np.ndarray:
    if random.random() < (0.35 if slapped else 0.1):
        return low_pass(between(random, 600, 3500), one_of(random, (1, 2, 2, 3)))
    lift_db = random.uniform(0, 6 if slapped else 16) * (random.random() < 0.6)
    return lift_db / (1 + (between(random, 700, 3000) / HERTZ) ** 2)


def _band(bank: Bank, piece: Piece, bass: Stem, random: Generator) -> list[Stem]:
    """Mixed as records are: the others leave the bass some room, and it may sit behind the beat."""
    early_s = float(np.clip(random.normal(0.006, 0.016), -0.02, 0.04))
    ahead = replace(piece, beats=piece.beats - early_s)
    heard = tuple(replace(n, onset=n.onset - early_s, end=n.end - early_s) for n in bass.notes)
    stems = company.band(bank, ahead, random, lead=replace(bass, notes=heard))
    if bank.all_of("song") and random.random() < 0.2:
        stems.append(company.song(bank, piece.seconds, random).at(random.uniform(-4, 3)))
    mixed, level_db = [], random.uniform(-4, 6)
    for stem in stems:
        rig = Rig.draw(stem.instrument, random)
        if stem.instrument == "guitar" and random.random() < 0.3:
            rig = replace(rig, drive=between(random, 5, 60))
        if stem.instrument != "drums" and random.random() < 0.7:
            rig = replace(rig, gains_db=rig.gains_db + high_pass(between(random, 70, 250)))
        mixed.append(rig.play(stem).at(20 * np.log10(loudness(stem.samples)) + level_db))
    return mixed
