"""Endless clips of players in rooms, through microphones and codecs, with their notes."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.fft import dct, idct, irfft, rfft, rfftfreq

from musician_studio.engine.listener.instruments import INSTRUMENTS
from musician_studio.engine.listener.spectra import RATE, Floats
from training.listener.bank import FREEPATS, OTHER, PLUCKED, Sound
from training.listener.phrases import CLIP, Piece, Played, Player, read_at

FREQUENCIES = np.maximum(rfftfreq(CLIP, 1 / RATE), 10)
OCTAVES = np.log2(FREQUENCIES / 1000)
VARIANTS = 400  # of rooms and of colourings; they are combined, and made anew now and then
VOICE_SHARES = (0.22, 0.28, 0.22, 0.22, 0.06)  # of clips with one to five players
BANK_WEIGHT = 0.9  # a General MIDI bank's few looped samples count for less than a library


@dataclass(frozen=True, eq=False)
class Clip:
    samples: Floats
    notes: list[Played]
    tuning: float = 0.0


@dataclass(frozen=True, eq=False)
class Seat:
    player: Player
    response: np.ndarray
    level: float


class Studio:
    def __init__(self, bank: list[Sound], random: np.random.Generator) -> None:
        self.random = random
        self.libraries: dict[str, dict[str, list[Sound]]] = defaultdict(lambda: defaultdict(list))
        for sound in bank:
            self.libraries[sound.instrument][sound.library].append(sound)
        self.instruments = [name for name in (*INSTRUMENTS, OTHER) if name in self.libraries]
        self.rooms = [self._room(place) for place in range(VARIANTS)]
        self.colours = [self._colour() for _ in range(VARIANTS)]
        self.noises = [rfft(random.standard_normal(CLIP, np.float32)) for _ in range(16)]

    def music(self) -> Clip:
        return self.perform(self.seat(self.ensemble()))

    def seat(self, players: list[Player]) -> list[Seat]:
        """Put the players in one room, each with a colouring and a level."""
        random = self.random
        room = random.integers(VARIANTS - 8)  # neighbours in the list are alike in wetness
        return [
            Seat(
                player,
                self.rooms[room + random.integers(8)] * self._any_colour(),
                10 ** (np.clip(random.normal(0, 3.5), -9, 6) / 20),
            )
            for player in players
        ]

    def perform(self, seats: list[Seat]) -> Clip:
        random, piece = self.random, Piece.invent(self.random)
        spectrum, notes = np.zeros(len(FREQUENCIES), np.complex64), []
        for seat in seats:
            sound, played = seat.player.play(piece)
            heard = rfft(sound) * seat.response
            spectrum += heard * np.float32(seat.level / (np.linalg.norm(heard) + 1e-9))
            notes += played
        if random.random() < 0.06 and "drums" in self.libraries:
            drums = rfft(self._drums())
            spectrum += drums * np.float32(random.uniform(0.2, 1) / np.linalg.norm(drums))
        return Clip(self._record(spectrum), notes, piece.tuning)

    def no_music(self, kind: str) -> Clip:
        """A clip of speech, drums or noise."""
        random = self.random
        if kind == "speech":
            sound = self._speech()
        elif kind == "drums":
            sound = self._drums()
        else:
            swell = np.interp(np.arange(CLIP), np.linspace(0, CLIP, 12), random.normal(0, 1, 12))
            sound = random.standard_normal(CLIP) * np.exp(swell * random.choice([0, 1]))
        spectrum = rfft(sound) * self.rooms[random.integers(VARIANTS)] * self._any_colour()
        if kind == "noise":
            spectrum *= FREQUENCIES ** -random.uniform(0, 1.2)
        return Clip(self._record(spectrum.astype(np.complex64)), [])

    def ensemble(self) -> list[Player]:
        random = self.random
        count = 1 + random.choice(len(VOICE_SHARES), p=VOICE_SHARES)
        parts: list[list[Sound]] = []
        while len(parts) < count:
            sounds = self.any_library(str(random.choice(self.instruments)))
            chordal = sounds[0].instrument in PLUCKED[:2] and random.random() < 0.4
            parts += [sounds] * (random.integers(2, 5) if chordal else 1)
        return [Player(sounds, voice, random) for voice, sounds in enumerate(parts[:6])]

    def any_library(self, instrument: str) -> list[Sound]:
        libraries = self.libraries[instrument]
        banks = [name.partition("/")[0] for name in libraries]
        weights = np.array([
            BANK_WEIGHT / banks.count(bank) if bank == FREEPATS else len(sounds) ** 0.25 / 2
            for bank, sounds in zip(banks, libraries.values(), strict=True)
        ])  # fmt: skip
        return list(libraries.values())[self.random.choice(len(banks), p=weights / weights.sum())]

    def _record(self, spectrum: np.ndarray) -> Floats:
        """Noise, a microphone's limits and a little overload."""
        random = self.random
        noise = self.noises[random.integers(16)] * self._any_colour()
        noise *= np.exp2(-random.uniform(0, 1) * OCTAVES, dtype=np.float32)
        below = 10 ** (-random.uniform(15, 65) / 20) * (np.linalg.norm(spectrum) + 1e-6)
        spectrum = spectrum + noise * np.float32(below / np.linalg.norm(noise))
        if random.random() < 0.3:
            spectrum /= 1 + np.square(random.uniform(40, 250) / FREQUENCIES)
        if random.random() < 0.12:
            spectrum /= 1 + np.square(np.square(np.square(FREQUENCIES / random.uniform(3e3, 7e3))))
        samples = irfft(spectrum)
        samples /= np.abs(samples).max() + 1e-20
        if random.random() < 0.05:
            samples = np.tanh(samples * random.uniform(1, 2.5))
        if random.random() < 0.1:
            samples = self._compressed(samples)
        if random.random() < 0.1:
            self.colours[random.integers(VARIANTS)] = self._colour()
            place = int(random.integers(VARIANTS))
            self.rooms[place] = self._room(place)
        return np.asarray(0.3 * samples, np.float32)

    def _compressed(self, samples: Floats) -> Floats:
        """What a codec does: each band of each block is rounded to a step that follows its peak."""
        window = np.sin(np.pi * (np.arange(512) + 0.5) / 512).astype(np.float32)
        result, share = np.zeros_like(samples), self.random.uniform(0.03, 0.25)
        for offset in (0, 256):
            bands = dct(np.roll(samples, offset).reshape(-1, 512) * window).reshape(-1, 16, 32)
            step = share * np.abs(bands).max(axis=2, keepdims=True) + 1e-9
            blocks = idct((np.round(bands / step) * step).reshape(-1, 512)) * window
            result += np.roll(blocks.ravel(), -offset)
        return result

    def _any_colour(self) -> Floats:
        return self.colours[self.random.integers(VARIANTS)]

    def _colour(self) -> Floats:
        """A tilt, broad bumps like a microphone's and narrow ones like an instrument's body."""
        random = self.random
        gain_db = random.normal(0, 2.0) * np.clip(OCTAVES, -3, 3)
        for points, depth_db in ((9, 3.0), (36, random.uniform(0, 3))):
            knots = np.linspace(-5, 3, points) + random.uniform(-0.5, 0.5)
            gain_db += np.interp(OCTAVES, knots, random.normal(0, depth_db, points))
        return np.asarray(10 ** (gain_db / 20), np.float32)

    def _room(self, place: int) -> np.ndarray:
        """A direct sound, a few reflections and a tail; wetter the later its place in the list."""
        random = self.random
        wetness = place / VARIANTS
        times = np.arange(CLIP // 2) / RATE
        decay_s = random.uniform(0.15, 0.5 + 1.8 * wetness**2)
        tail = random.standard_normal(len(times)) * 10 ** (-3 * times / decay_s) * (times > 0.008)
        tail *= 10 ** ((-26 + 30 * wetness) / 20) / np.linalg.norm(tail)
        tail[random.integers(16, 400, 5)] += random.normal(0, 0.05 + 0.2 * wetness, 5)
        damping = 1 / np.sqrt(1 + np.square(FREQUENCIES / random.uniform(2000, 9000)))
        return np.asarray(1 + rfft(tail, CLIP) * damping, np.complex64)

    def _drums(self) -> Floats:
        random, sound = self.random, np.zeros(CLIP, np.float32)
        hits = self.any_library("drums")
        kit = [(hits[random.integers(len(hits))], random.uniform(1.5, 2.5)) for _ in range(4)]
        for start in range(0, CLIP, int(random.uniform(0.1, 0.4) * RATE)):
            hit, speed = kit[random.integers(len(kit))]
            played = read_at(hit.samples, np.arange(0, len(hit.samples), speed))[: CLIP - start]
            sound[start : start + len(played)] += played * random.uniform(0.3, 1)
        return sound

    def _speech(self) -> Floats:
        """With a wandering speed, which makes a synthesizer's even intonation livelier."""
        random = self.random
        sounds = self.any_library("speech")
        wander = random.normal(random.normal(0, 0.12), random.uniform(0, 0.12), 24)
        speed = 2 * np.exp(np.interp(np.arange(CLIP), np.linspace(0, CLIP, 24), wander))
        samples = sounds[random.integers(len(sounds))].samples
        return read_at(samples, np.cumsum(speed) + random.uniform(0, len(samples) / 4))
