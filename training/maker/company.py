"""The second stage: what else sounds. Levels are counted from a lead player's RMS of 1."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from musician_studio.engine.audio import Samples
from training.maker import players
from training.maker.labels import Note, Stem
from training.maker.piece import Piece
from training.maker.players.sampler import Manner, perform
from training.maker.players.singer import Singer, sing
from training.signals import (
    HERTZ,
    OCTAVES,
    RATE,
    STEP,
    add,
    between,
    control_times,
    each_sample,
    gain,
    high_pass,
    low_pass,
    noise,
    one_of,
    read_at,
    rms,
    silence,
    wander,
)
from training.sounds import BANK_RATE, LEAD_S, Bank, Sound
from training.sounds.packaged import SPEAKERS

KINDS = ("backing", "band", "song", "click", "count-in", "talk", "tuning up", "household")
BEFORE_THE_MUSIC = ("count-in", "talk", "tuning up")
OPEN_STRINGS = {
    "violin": (69, 62, 55, 76), "viola": (69, 62, 55, 48), "cello": (57, 50, 43, 36),
    "contrabass": (43, 38, 33, 28), "electric_bass": (28, 33, 38, 43),
    "guitar": (40, 45, 50, 55, 59, 64),
}  # fmt: skip
CLICKING_DRUMS = (31, 33, 37, 56, 75, 76)  # sticks, metronome, rim, cowbell, claves, wood block


def of_kind(kind: str, bank: Bank, piece: Piece, lead: Stem, random: Generator) -> list[Stem]:
    """One of KINDS, at a likely level. Talk and tuning up fill the time before the music."""
    before_s = float(piece.beats[0]) - 0.15
    match kind:
        case "backing":
            return backing(bank, piece, random)
        case "band":
            return band(bank, piece, random, lead=lead)
        case "song":
            stem = song(bank, piece.seconds, random).at(random.uniform(-8, 3))
        case "click":
            late_s = random.normal(0, 0.03) * (random.random() < 0.5)
            stem = click(bank, piece.beats + late_s, piece, random).at(random.uniform(-20, 0))
        case "count-in":
            stem = count_in(bank, piece, random).at(random.uniform(-16, 0))
        case "talk" if random.random() < 0.25:
            stem = talk(bank, piece.seconds, random).at(random.uniform(-25, -10))
        case "talk":
            stem = talk(bank, piece.seconds, random, until_s=before_s).at(random.uniform(-14, 2))
        case "tuning up":
            stem = tuning_up(bank, lead.instrument, piece.seconds, random, until_s=before_s)
            stem = stem.at(random.uniform(-9, 0))
        case "household":
            stem = household(piece.seconds, random).at(random.uniform(-30, -8))
        case _:
            raise ValueError(f"{kind!r} is not one of {KINDS}")
    return [stem]


def backing(bank: Bank, piece: Piece, random: Generator) -> list[Stem]:
    """An accompanist on chords, or up to three other lines; together up to as loud as the lead."""
    if random.random() < 0.6:
        instrument = one_of(random, _present(bank, ("piano", "piano", "guitar", "keys")))
        stems = [players.chords(bank, instrument, piece, random)]
    else:
        names = [one_of(random, bank.instruments) for _ in range(random.integers(1, 4))]
        stems = [players.line(bank, name, piece, random) for name in names]
    level_db = random.uniform(-10, 2) - 10 * np.log10(len(stems))
    return [stem.at(level_db + random.normal(0, 2)) for stem in stems]


def band(bank: Bank, piece: Piece, random: Generator, *, lead: Stem | None = None) -> list[Stem]:
    """Drums, and some of bass, guitars, keys and a singer: all but what `lead` is.

    The kick and a guitar may follow the bass.
    """
    leader = lead.instrument if lead else ""
    stems = []
    if leader != "electric_bass" and random.random() < 0.85:
        stems.append(players.play(bank, "electric_bass", piece, random))
    low = lead.notes if lead and leader == "electric_bass" else stems[0].notes if stems else ()
    if leader != "drums" and random.random() < 0.95:
        stems.append(players.drum(bank, piece, random, along=low))
    for _ in range(one_of(random, (0, 1, 1, 1, 2)) if leader != "guitar" else 0):
        if low and random.random() < 0.25:
            stems.append(
                players.line(bank, "guitar", piece, random, doubling=low, intervals=(12, 24))
            )
        else:
            stems.append(players.play(bank, "guitar", piece, random))
    if leader not in ("piano", "keys") and (random.random() < 0.45 or not stems):
        keys = one_of(random, _present(bank, ("piano", "keys")))
        stems.append(players.chords(bank, keys, piece, random, left_hand=random.random() < 0.25))
    if leader != "voice" and random.random() < 0.55:
        stems.append(players.voice(bank, piece, random))
    level_db = random.uniform(-6, 2)
    return [stem.at(level_db + random.normal(0, 3)) for stem in stems]


def click(bank: Bank, times: Sequence[float] | np.ndarray, piece: Piece, random: Generator) -> Stem:
    """A metronome at these times: a beep, a wood block, a low tick or sticks. The first beat of a
    bar may be higher and louder. Its notes are the clicks."""
    recorded = [s for kit in bank.all_of("drums") for s in kit.sounds if s.midi in CLICKING_DRUMS]
    kind = one_of(random, ("beep", "wood", "tick", "sticks" if recorded else "wood"))
    if kind == "sticks":
        sound = one_of(random, recorded).samples[int(LEAD_S * BANK_RATE) :: BANK_RATE // RATE]
    elif kind == "beep":
        clock = np.arange(int(between(random, 0.015, 0.1) * RATE)) / RATE
        wave = np.sin(2 * np.pi * between(random, 440, 2600) * clock)
        sound = np.tanh(between(random, 0.3, 4) * wave) * np.minimum(clock[::-1] / 0.004, 1)
    else:
        pitch_hz = between(random, 700, 2800) if kind == "wood" else between(random, 120, 700)
        sound = _struck(pitch_hz, between(random, 0.003, 0.025), random)
    sound = sound.astype(np.float32)
    accent = read_at(sound, np.arange(0, len(sound), one_of(random, (1, 1.26, 1.5))))
    track, accent_db = silence(piece.seconds), random.uniform(0, 5)
    clicks = []
    for beat, time in enumerate(times):
        if 0 <= time < piece.seconds:
            first = piece.in_bar(beat) == 0
            add(track, accent if first else sound, time, gain(accent_db * first))
            clicks.append(Note(float(time), float(time), np.nan, "hit"))
    return Stem("click", kind, track, tuple(clicks))


def count_in(bank: Bank, piece: Piece, random: Generator) -> Stem:
    """As much of a bar as fits before the first beat, clicked or spoken."""
    times = piece.beats[0] - np.arange(piece.beats_a_bar, 0, -1) * (piece.beats[1] - piece.beats[0])
    if not bank.all_of("number") or random.random() < 0.6:
        return click(bank, times, replace(piece, pickup=0), random)
    speaker, track = bank.any_of("number", random), silence(piece.seconds)
    speed = between(random, 0.85, 1.15) * BANK_RATE / RATE
    for time, word in zip(times, speaker.sounds):
        if time > 0.04:
            add(track, read_at(word.samples, np.arange(0, len(word.samples), speed)), time - 0.04)
    return Stem("speech", speaker.name, track)


def talk(bank: Bank, seconds: float, random: Generator, *, until_s: float = np.inf) -> Stem:
    """A speaker's words at a wandering speed, which enlivens them; or else the singer's."""
    if bank.all_of("speech") and (bank.left_out or random.random() < 0.8):
        real = [each for each in bank.all_of("speech") if each.name in SPEAKERS]
        speaker = one_of(random, real if real and random.random() < 0.7 else bank.all_of("speech"))
        name, track = (
            speaker.name,
            _passages(speaker.sounds, seconds, random.uniform(0, 0.12), random),
        )
    else:
        name, track = "synthesized", _babble(seconds, random)
    return Stem("speech", name, _until(track, until_s))


def song(bank: Bank, seconds: float, random: Generator) -> Stem:
    """Real singing, with words but no labels, and in a time and key of its own."""
    return excerpt(bank, "song", seconds, random)


def excerpt(bank: Bank, kind: str, seconds: float, random: Generator) -> Stem:
    """Of a kind of sound that comes in passages."""
    library = bank.any_of(kind, random)
    return Stem(kind, library.name, _passages(library.sounds, seconds, 0, random))


def tuning_up(
    bank: Bank, instrument: str, seconds: float, random: Generator, *, until_s: float = np.inf
) -> Stem:
    """Open strings or long As that are not yet in tune, or trills and slides to warm up."""
    figures = [
        s for each in bank.all_of("figure") for s in each.sounds if s.technique == instrument
    ]
    if figures and random.random() < 0.35:
        return Stem("tuning up", "figures", _until(_passages(figures, seconds, 0, random), until_s))
    library = bank.any_of(instrument if bank.all_of(instrument) else "guitar", random)
    strings = OPEN_STRINGS.get(instrument, [key for key in library.keys if key % 12 == 9])
    strings = strings or library.keys[:1].tolist()
    notes, onset, string = [], 0.05, int(random.integers(len(strings)))
    while onset < min(until_s, seconds):
        length = between(random, 0.4, 1.6)
        for each in range(string, string + one_of(random, (1, 1, 2))):
            notes.append(Note(onset, onset + length, strings[each % len(strings)]))
        onset, string = onset + length + random.uniform(0, 0.3), string + (random.random() < 0.4)
    manner, piece = Manner(intonation=0.2, release_s=0.06), Piece.draw(random, seconds)
    sound = perform(notes, library, manner, piece, random).samples
    peg = 2 ** (0.25 * wander(control_times(seconds), 0.7, random) / 12)
    turned = read_at(sound, each_sample(np.cumsum(peg) * STEP)[: len(sound)])
    return Stem("tuning up", library.name, _until(turned, until_s))


def household(seconds: float, random: Generator) -> Stem:
    """A machine or traffic, and knocks, crockery, pages, coughs and birds."""
    track, times = silence(seconds), control_times(seconds)
    if random.random() < 0.7:
        colour = -random.uniform(0, 7) * OCTAVES + 4 * wander(OCTAVES, 0.7, random)
        swell = np.exp(one_of(random, (0.05, 0.8)) * wander(times, between(random, 0.3, 2), random))
        steady = noise(len(track), colour + high_pass(50), random)
        add(track, steady * each_sample(swell.astype(np.float32))[: len(track)], 0, 0.3)
    for _ in range(1 + random.poisson(0.5 * seconds)):
        sound, at_s = _mishap(random), random.uniform(0, max(seconds - 0.3, 0))
        for _ in range(one_of(random, (1, 1, 2, 4))):
            add(track, sound / rms(sound), at_s, between(random, 0.2, 1.5))
            at_s += len(sound) / RATE * random.uniform(0.8, 1.2) + 0.1
    return Stem("household", "synthesized", track)


def _mishap(random: Generator) -> np.ndarray:
    kind = one_of(random, ("knock", "crockery", "page", "cough", "bird"))
    if kind == "knock":
        return _struck(between(random, 60, 400), between(random, 0.008, 0.05), random)
    if kind == "crockery":
        return _struck(between(random, 1200, 4000), between(random, 0.02, 0.2), random)
    times = np.arange(int(between(random, 0.1, 0.5) * RATE)) / RATE
    if kind == "bird":
        pitch_hz = between(random, 1500, 5000) * np.exp(0.15 * wander(times, 0.04, random))
        return np.sin(2 * np.pi * np.cumsum(pitch_hz) / RATE) * np.hanning(len(times)) ** 2
    if kind == "page":
        crackle = np.exp(wander(times, 0.008, random)) * np.hanning(len(times))
        return noise(len(times), high_pass(between(random, 500, 2500), 1), random) * crackle
    throat = high_pass(250) + low_pass(1800, 1) + 6 * wander(HERTZ, 500, random)
    burst = np.minimum(times / 0.01, 1) * np.exp(-5 * times / times[-1])
    return noise(len(times), throat, random) * burst


def _struck(pitch_hz: float, decay_s: float, random: Generator) -> np.ndarray:
    """A few modes that are no harmonics, and the noise of the blow."""
    times = np.arange(int(6 * decay_s * RATE), dtype=np.float32) / RATE
    blow = noise(len(times), low_pass(3 * pitch_hz, 1), random) * np.exp(-times / 0.002)
    for ratio in (1, *random.uniform(1.3, 4, 3)):
        if pitch_hz * ratio < RATE / 2:
            blow += (
                np.sin(2 * np.pi * pitch_hz * ratio * times)
                * np.exp(-times * ratio / decay_s)
                / ratio
            )
    return blow


def _passages(sounds: Sequence[Sound], seconds: float, waver: float, random: Generator) -> Samples:
    """One after another, the first from somewhere inside, all a little faster or slower."""
    track, at_s, usual = silence(seconds), 0.0, random.normal(-0.03, 0.12)
    while at_s < seconds:
        samples = one_of(random, sounds).samples
        samples = samples[int(0.6 * random.random() * len(samples)) * (at_s == 0) :]
        speed = np.exp(usual + waver * wander(control_times(seconds - at_s), 0.17, random))
        places = each_sample(np.cumsum(speed) * (STEP * BANK_RATE / RATE))
        sound = read_at(samples, places[: np.searchsorted(places, len(samples))])
        sound[:256] *= np.linspace(0, 1, len(sound[:256]))
        add(track, sound, at_s)
        at_s += len(sound) / RATE + random.uniform(0.1, 0.6)
    return track


def _babble(seconds: float, random: Generator) -> Samples:
    """Quick syllables that never settle on a pitch."""
    home = random.uniform(41, 60)
    onsets = np.cumsum(random.uniform(0.11, 0.28, int(seconds / 0.11) + 2))
    spoken = [
        Note(onset, end, home + random.normal(0, 2))
        for onset, end in pairwise(onsets)
        if random.random() < 0.88
    ]
    speaker = replace(Singer.draw(home + 6, random), words="any", vibrato=0, glide_s=0.25)
    speaker = replace(speaker, unsteadiness=0.7, scooped=1, slurred=0)
    return sing(spoken, None, speaker, Piece.draw(random, seconds), random).samples


def _until(track: Samples, until_s: float) -> Samples:
    return track * np.clip((until_s - np.arange(len(track), dtype=np.float32) / RATE) / 0.05, 0, 1)


def _present(bank: Bank, instruments: Sequence[str]) -> list[str]:
    return [name for name in instruments if bank.all_of(name)]
