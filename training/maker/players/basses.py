"""The basses that riffs are played on: recorded, simulated, synthesized, and blends of those."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from musician_studio.engine.audio import Samples
from musician_studio.engine.pitches import hertz
from musician_studio.engine.tablature.rendering.strings import Touch, ring
from training.signals import RATE, between, one_of, read_at, rms
from training.sounds import BANK_RATE, LEAD_S, Bank, Library, Sound

Voice = Callable[[float, float, Generator], Samples]
"""Gives a note of a pitch and, if it can, a length in seconds; it starts with an RMS near 1."""

SLAPS = ("thumb", "pull")


@dataclass(frozen=True)
class Bass:
    library: str
    voices: dict[str, Voice]  # for plain, thumb, pull and ghost


def any_bass(bank: Bank, random: Generator, *, slapped: bool) -> Bass:
    """From a bank that is left out, only its own recordings, and as they are."""
    recorded = bank.all_of("electric_bass")
    plain = [each for each in recorded if each.sounds[0].technique not in (*SLAPS, "slap")]
    slaps = [each for each in recorded if each.sounds[0].technique in ("thumb", "slap")]
    models, libraries = bank.all_of("simulated_bass"), slaps if slapped else plain
    name, voices = "synthesized", synthesized(random)
    source = 0 if bank.left_out else random.random()
    if source < 0.45 and libraries:
        library = one_of(random, libraries)
        name, voices["plain"] = library.name, sampled(one_of(random, plain or libraries))
        voices |= _slaps(library, recorded, random) if slapped else {"plain": sampled(library)}
    elif source < 0.85 and models:
        model = one_of(random, models)
        name, voices = model.name, voices | {s: sampled(model, s) for s in ("plain", *SLAPS)}
    if not bank.left_out:
        voices = _blended(voices, plain, random)
    ghost, ghosts = random.random(), bank.all_of("ghost")
    if ghost < 0.55 and ghosts:
        voices["ghost"] = _recorded_ghost(one_of(random, ghosts))
    elif ghost < 0.85 or bank.left_out:
        voices["ghost"] = choked(voices[one_of(random, SLAPS) if slapped else "plain"])
    return Bass(name, voices)


def sampled(library: Library, technique: str = "") -> Voice:
    """Plays the nearest of some single notes, faster or slower."""
    if technique:
        kept = tuple(sound for sound in library.sounds if sound.technique == technique)
        library = replace(library, sounds=kept or library.sounds)

    def play(midi: float, seconds: float, random: Generator) -> Samples:
        sound = library.nearest(midi, 0, random)
        return _retuned(sound, 2 ** ((midi - sound.midi) / 12), seconds)

    return play


def _slaps(thumb: Library, recorded: list[Library], random: Generator) -> dict[str, Voice]:
    """Where no pull was recorded, a brighter thumb stands for it."""
    pulls = [sampled(each) for each in recorded if each.name == f"{thumb.source}/pull"]
    brighter = layered(sampled(thumb), sampled(thumb), 1500, between(random, 1.6, 2.8))
    return {"thumb": sampled(thumb), "pull": pulls[0] if pulls else brighter}


def _blended(voices: dict[str, Voice], plain: list[Library], random: Generator) -> dict[str, Voice]:
    if random.random() < 0.1:  # a player whose pulls are little brighter than the thumb
        thumb = voices[one_of(random, SLAPS)]
        voices |= {"thumb": thumb, "pull": layered(thumb, thumb, 1500, between(random, 1.1, 1.8))}
    if random.random() < 0.45 and plain:
        body = sampled(one_of(random, plain))
        crossover, gain = between(random, 400, 1500), between(random, 0.6, 1.6)
        voices |= {stroke: layered(body, voices[stroke], crossover, gain) for stroke in SLAPS}
    if random.random() < 0.35:
        amount = random.uniform(0.4, 1)
        voices |= {stroke: sustained(voices[stroke], amount) for stroke in ("plain", *SLAPS)}
    return voices


def _recorded_ghost(library: Library) -> Voice:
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


def standard(sound: np.ndarray) -> Samples:
    """Starting with an RMS of 1."""
    return (sound / (rms(sound[: RATE // 12]) + 1e-9)).astype(np.float32)


def synthesized(random: Generator) -> dict[str, Voice]:
    """A random bass of the product's own synthesizer, played in each way."""
    plain = Touch(
        position=random.uniform(0.08, 0.33), pickup=random.uniform(0.05, 0.22),
        tilt=random.uniform(0.5, 1.7), softness_hz=between(random, 250, 2500),
        decay_s=between(random, 0.4, 3), damping_per_khz=between(random, 1.5, 20),
        stiffness=between(random, 1e-5, 2e-4), click=between(random, 0.005, 0.25),
        click_hz=between(random, 700, 3000), thump=between(random, 0.02, 0.5),
    )  # fmt: skip
    thumb = replace(
        plain, position=random.uniform(0.22, 0.33), clank=between(random, 0.25, 0.9),
        clank_hz=between(random, 1200, 3000), clank_s=between(random, 0.015, 0.07),
        click=between(random, 0.3, 1.2), click_hz=between(random, 1800, 4000),
        click_s=between(random, 0.004, 0.012), thump=between(random, 0.4, 1.5),
    )  # fmt: skip
    pull = replace(
        thumb, clank=thumb.clank * between(random, 1.3, 2.4), thump=thumb.thump / 3,
        clank_hz=thumb.clank_hz * between(random, 1.15, 1.7), clank_s=thumb.clank_s * 1.8,
        click_hz=thumb.click_hz * 1.3,
    )  # fmt: skip
    ghost = replace(thumb, decay_s=between(random, 0.008, 0.025), clank_s=0.008)

    def voice(touch: Touch) -> Voice:
        def play(midi: float, seconds: float, random: Generator) -> Samples:
            force = between(random, 0.75, 1.3)
            varied = replace(
                touch, clank=touch.clank * force, click=touch.click * force,
                position=touch.position * 2 ** (random.uniform(0, 7) / 12),
                pickup=touch.pickup * 2 ** (random.uniform(0, 7) / 12),
            )  # fmt: skip
            return standard(ring(hertz(midi), seconds, varied, RATE, int(random.integers(1 << 30))))

        return play

    touches = {"plain": plain, "thumb": thumb, "pull": pull, "ghost": ghost}
    return {stroke: voice(touch) for stroke, touch in touches.items()}
