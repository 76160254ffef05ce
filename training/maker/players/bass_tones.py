"""Single bass notes, and what strings, frets and pickups do to them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy
from numpy.random import Generator

from musician_studio.engine.audio import Samples
from musician_studio.engine.pitches import hertz
from musician_studio.engine.tablature.rendering.strings import burst
from training.signals import RATE, add, between, one_of, read_at, rms
from training.sounds import BANK_RATE, LEAD_S, Library, Sound

Voice = Callable[[float, float, Generator], Samples]
"""Gives a note of a pitch and, if it can, a length in seconds; it starts with an RMS near 1."""


def sampled(library: Library, technique: str = "") -> Voice:
    """Plays the nearest of some single notes, faster or slower."""
    if technique:
        kept = tuple(sound for sound in library.sounds if sound.technique == technique)
        library = replace(library, sounds=kept or library.sounds)

    def play(midi: float, seconds: float, random: Generator) -> Samples:
        sound = library.nearest(midi, 0, random)
        return _retuned(sound, 2 ** ((midi - sound.midi) / 12), seconds)

    return play


def any_sound(library: Library) -> Voice:
    def play(midi: float, seconds: float, random: Generator) -> Samples:
        return _retuned(one_of(random, library.sounds), between(random, 0.75, 1.3), 1.0)

    return play


def _retuned(sound: Sound, speed: float, seconds: float) -> Samples:
    step, first = speed * BANK_RATE / RATE, LEAD_S * BANK_RATE
    last = min(first + seconds * RATE * step, len(sound.samples))
    return standard(read_at(sound.samples, np.arange(first, last, step)))


def layered(low: Voice, high: Voice, crossover_hz: float, gain: float) -> Voice:
    """The body of one bass under the clank of another."""

    def play(midi: float, seconds: float, random: Generator) -> Samples:
        sounds = [voice(midi, seconds, random) for voice in (low, high)]
        length = min(map(len, sounds))
        size = 1 << (length + 256).bit_length()
        ratio = 1j * np.fft.rfftfreq(size, 1 / RATE).astype(np.float32) / crossover_hz
        body, clank = (np.fft.rfft(sound[:length], size) for sound in sounds)
        mixed = (body - gain * ratio**2 * clank) / (1 + ratio) ** 2
        return standard(np.fft.irfft(mixed)[:length])

    return play


def sustained(voice: Voice, amount: float) -> Voice:
    """A bass whose notes lose less of their level after the attack."""

    def play(midi: float, seconds: float, random: Generator) -> Samples:
        sound, block = voice(midi, seconds, random), round(RATE / hertz(midi))
        levels = np.sqrt(np.mean(sound[: len(sound) // block * block].reshape(-1, block) ** 2, 1))
        if len(levels) < 2:
            return sound
        gains = (levels / levels.max() + 0.15) ** -amount
        gains[: levels.argmax()] = gains.min()
        places = np.arange(len(sound)) / block - 0.5
        return standard(sound * np.interp(places, np.arange(len(gains)), gains))

    return play


def choked(voice: Voice) -> Voice:
    def play(midi: float, seconds: float, random: Generator) -> Samples:
        sound = voice(midi, seconds, random)
        return standard(
            sound * np.exp(-np.arange(len(sound)) / RATE / between(random, 0.008, 0.02))
        )

    return play


def spiked(voice: Voice, height: float, decay_s: float) -> Voice:
    """Louder at the very start; or, with a height down to -1, slow to speak."""

    def play(midi: float, seconds: float, random: Generator) -> Samples:
        sound = voice(midi, seconds, random)
        return standard(
            sound * (1 + height * random.uniform(0.7, 1.1) * _dying(len(sound), decay_s))
        )

    return play


def dulled(voice: Voice, corner_hz: float, decay_s: float) -> Voice:
    """Whose treble is soon gone."""

    def play(midi: float, seconds: float, random: Generator) -> Samples:
        sound = voice(midi, seconds, random)
        body = _low(_low(sound, corner_hz), corner_hz)
        return standard(body + (sound - body) * _dying(len(sound), decay_s))

    return play


def buzzing(voice: Voice, level: float, decay_s: float) -> Voice:
    """A string that touches a fret once in each period, as it does under a hard pick."""

    def play(midi: float, seconds: float, random: Generator) -> Samples:
        sound = voice(midi, seconds, random)
        period = round(RATE / hertz(midi))
        swing = _low(sound, 4 * hertz(midi))
        touch = np.maximum(swing - 0.6 * scipy.ndimage.maximum_filter1d(swing, 2 * period), 0)
        rattle = _low(_low(random.standard_normal(len(sound), np.float32), 2500), 2500)
        buzz = standard(_low((rattle - _low(rattle, 1000)) * touch, 4000))
        return standard(
            sound + level * between(random, 0.1, 0.45) * buzz * _dying(len(sound), decay_s)
        )

    return play


def picked_up(voice: Voice, place: float, depth: float, lean: float) -> Voice:
    """Heard at another place on the string, which lifts some harmonics over the others. A pickup
    by the bridge has `lean` up to 2, and next to no fundamental."""

    def play(midi: float, seconds: float, random: Generator) -> Samples:
        sound = voice(midi, seconds, random)
        delay = round(place * RATE / hertz(midi))
        for _ in range(random.integers(1, 3)):
            sound = sound + np.float32(depth) * np.pad(sound, (delay, 0))[: len(sound)]
        for share in (min(lean, 1), max(lean - 1, 0)):
            sound = sound - np.float32(share) * _low(sound, 2.5 * hertz(midi))
        return standard(sound)

    return play


def slapped(voice: Voice, random: Generator) -> dict[str, Voice]:
    """Thumb and pull made of a plain note. The frets break its one pulse a period into many, and
    the string loses its first, wide swing to them."""
    corner_hz, clank, clank_s = (
        between(random, 500, 1800),
        between(random, 0.15, 0.8),
        between(random, 0.012, 0.08),
    )

    def struck(corner_hz: float, clank: float, clank_s: float, blow: float) -> Voice:
        def play(midi: float, seconds: float, random: Generator) -> Samples:
            sound, period = voice(midi, seconds, random), round(RATE / hertz(midi))
            pulses = random.standard_normal(period, np.float32) * (random.random(period) < 0.3)
            pulses[0] = 3
            places = np.arange(len(sound)) * (hertz(midi) / RATE) % 1 * (period - 1)
            broken = _low(_low(read_at(pulses, places), 2 * corner_hz), 3 * corner_hz)
            treble = standard(broken - _low(broken, corner_hz))
            sound = sound + clank * treble * (
                0.3 * _dying(len(sound), 0.2) + 2 * _dying(len(sound), clank_s)
            )
            add(
                sound, burst(2 * corner_hz, 0.006, RATE, random), 0, clank * between(random, 0.7, 2)
            )
            add(sound, burst(between(random, 90, 250), 0.008, RATE, random), 0, blow)
            return standard(sound * (1 + blow * _dying(len(sound), 0.015)))

        return play

    blow, brighter = between(random, 0.6, 2), between(random, 1.6, 3.5)
    return {
        "thumb": struck(corner_hz, clank, clank_s, blow),
        "pull": struck(1.3 * corner_hz, brighter * clank, 2 * clank_s, blow / 4),
    }


def late_to_the_frets(voice: Voice, delay_s: float) -> Voice:
    """A string that is heard leaving the finger before it lands on the frets."""

    def play(midi: float, seconds: float, random: Generator) -> Samples:
        sound = voice(midi, seconds, random)
        body, delay = _low(_low(sound, 500), 500), round(delay_s * between(random, 0.6, 1.4) * RATE)
        treble = sound - 2 * _low(sound, 500) + body
        return standard(sound - treble + np.pad(treble, (delay, 0))[: len(sound)])

    return play


def cleanly_slapped(voice: Voice, random: Generator) -> dict[str, Voice]:
    """Thumb and pull on a high action, where the string strikes the frets once and then rings."""
    blow, click = between(random, 1.2, 4), between(random, 0.05, 0.6)
    snap, corner_hz = between(random, 3, 15), between(random, 400, 1500)

    def thumb(midi: float, seconds: float, random: Generator) -> Samples:
        sound = voice(midi, seconds, random)
        add(sound, burst(2 * corner_hz, 0.004, RATE, random), 0, click)
        add(sound, burst(between(random, 120, 350), 0.006, RATE, random), 0, 0.3 * blow)
        return standard(sound * (1 + blow * _dying(len(sound), between(random, 0.007, 0.016))))

    def pull(midi: float, seconds: float, random: Generator) -> Samples:
        sound = voice(midi, seconds, random)
        treble = sound - _low(sound, corner_hz)
        sound = sound + snap * treble * (0.3 + _dying(len(sound), between(random, 0.03, 0.1)))
        add(sound, burst(3 * corner_hz, 0.008, RATE, random), 0, 2 * click * rms(sound[:1000]))
        return standard(sound * (1 + 0.5 * _dying(len(sound), 0.03)))

    return {"thumb": thumb, "pull": pull}


def _dying(length: int, decay_s: float) -> Samples:
    return np.exp(-np.minimum(np.arange(length, dtype=np.float32) / (RATE * decay_s), 30))


def _low(sound: Samples, corner_hz: float) -> Samples:
    kept = np.exp(-2 * np.pi * corner_hz / RATE)
    return scipy.signal.lfilter([1 - kept], [1, -kept], sound).astype(np.float32)


def standard(sound: np.ndarray) -> Samples:
    """Starting with an RMS of 1."""
    return (sound / (rms(sound[: RATE // 12]) + 1e-9)).astype(np.float32)
