"""The third stage: how the sound reaches us. Each step is a function that delays nothing.

A `Rig` is what one player's sound goes through, and a `Channel` what everyone's does.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import av
import numpy as np
import scipy
from numpy.random import Generator

from musician_studio.engine.audio import Samples, resample
from musician_studio.engine.listener.instruments import FAMILIES
from training.maker.labels import LEGATO, Stem
from training.signals import (
    HERTZ,
    OCTAVES,
    RATE,
    STEP,
    between,
    control_times,
    convolved,
    each_sample,
    filtered,
    gain,
    high_pass,
    impulse_of,
    loudness,
    low_pass,
    noise,
    one_of,
    powers,
    read_at,
    rms,
    wander,
)
from training.sounds import BANK_RATE, Bank

KINDS = ("direct", "studio", "room", "phone", "record")
# FFmpeg's encoder and decoder, and the rate that they work at.
CODECS = {
    "aac": ("aac", "aac", RATE),
    "mp3": ("libmp3lame", "mp3float", RATE),
    "opus": ("libopus", "opus", 24_000),
}
QUICK_SETTINGS = {
    "aac": {"aac_coder": "fast"},
    "mp3": {"compression_level": "7"},
    "opus": {"compression_level": "2"},
}
DIRECT_S = 0.0025  # of a room's response; the rest is reflections
LONGEST_TAIL_S = 2.0
PEAK = 0.5


def colour(random: Generator, depth: float = 1.0) -> np.ndarray:
    """Gains in dB: a tilt, broad bumps like a microphone's and narrow ones like a body's."""
    bumps = 3 * wander(OCTAVES, 1.0, random) + random.uniform(0, 3) * wander(OCTAVES, 0.23, random)
    return depth * (random.normal(0, 1.7) * np.clip(OCTAVES, -3, 3) + bumps)


def body(random: Generator) -> np.ndarray:
    """Gains in dB: the close resonances that make one fiddle differ from the next."""
    return random.uniform(0, 4.5) * wander(OCTAVES, 0.07, random) * (HERTZ > 150)


def tone(random: Generator) -> np.ndarray:
    """Gains in dB: a passive tone knob, or an active bass's or amplifier's treble and middle."""
    if random.random() < 0.65:
        return low_pass(between(random, 300, 4000), one_of(random, (1, 2)))
    middle = np.exp(-np.square(np.log2(HERTZ / between(random, 300, 1200))))
    return random.uniform(0, 14) / (1 + np.square(2500 / HERTZ)) + random.normal(-2, 5) * middle


def old_strings(samples: Samples, onsets: Sequence[float], age: float) -> Samples:
    """At an age of 1, what lies above 700 Hz is halved, and dies soon after each attack."""
    low = scipy.signal.sosfiltfilt(scipy.signal.butter(2, 700, fs=RATE, output="sos"), samples)
    times = np.arange(len(samples) // STEP + 2) * (STEP / RATE)
    starts = np.sort([0, *(max(onset - 0.004, 0) for onset in onsets)])
    since = times - starts[np.searchsorted(starts, times, "right") - 1]
    left = (1 - age / 2) * np.maximum(np.exp(-since * 50 * age**2), 0.02**age)
    return (low + (samples - low) * each_sample(left)[: len(samples)]).astype(np.float32)


def compressed(samples: Samples, ratio: float, release_s: float = 0.15) -> Samples:
    return samples * compression(samples, ratio, release_s)


def compression(samples: Samples, ratio: float, release_s: float) -> Samples:
    """A compressor's gain at each sample. It works on the top 20 dB, and lets attacks through."""
    level = np.log(powers(np.pad(samples, (STEP, 2 * STEP))) + 1e-20)
    fall = np.arange(len(level)) * (2 * STEP / RATE / release_s)
    held = np.maximum.accumulate(level + fall) - fall
    over = np.maximum(held - held.max() + np.log(100), 0)
    eased = scipy.signal.lfilter([0.5], [1, -0.5], over)
    return each_sample(np.exp(eased * (1 / ratio - 1) / 2).astype(np.float32))[: len(samples)]


def driven(samples: Samples, drive: float, speaker_hz: float = 4500) -> Samples:
    """Through a valve that clips unevenly, and a loudspeaker. At 1 it begins to bend the peaks.

    The more drive, the more bass is cut before the valve, as in amplifiers that are built for it.
    """
    tight = scipy.signal.lfilter([1, -min(drive / 50, 0.9)], 1, samples).astype(np.float32)
    fast = resample(tight / (np.abs(tight).max() + 1e-12), RATE, 2 * RATE)
    clipped = resample(np.tanh(drive * fast + 0.15) - np.float32(np.tanh(0.15)), 2 * RATE, RATE)
    return filtered(clipped, high_pass(25, 1) + low_pass(speaker_hz, 3))


def doubled(samples: Samples, delays_s: np.ndarray) -> Samples:
    """With a second take, or a chorus pedal: itself again, later by a control curve."""
    places = np.arange(len(samples)) - RATE * each_sample(delays_s)[: len(samples)]
    return samples + read_at(samples, np.maximum(places, 0))


def on_a_record(instrument: str, random: Generator) -> np.ndarray:
    """Gains in dB with which a producer keeps a guitar and a bass out of each other's way."""
    if instrument == "guitar":
        return high_pass(between(random, 80, 220))
    return high_pass(between(random, 30, 110), 1) + low_pass(between(random, 250, 1200))


def phone(random: Generator) -> np.ndarray:
    """Gains in dB: no bass, a rise in the treble, and often nothing above the band of speech."""
    gains = high_pass(between(random, 70, 320), one_of(random, (2, 2, 4))) + colour(random, 0.6)
    gains += random.uniform(0, 6) * np.exp(-np.square(np.log2(HERTZ / between(random, 2500, 6000))))
    return gains + low_pass(one_of(random, (3600, 7500, 10_500), (1, 2, 7)), 12)


def mastering(samples: Samples, random: Generator) -> np.ndarray:
    """Gains in dB that fill the spectrum as a producer does: evenly up to 4 kHz, and less above."""
    edges = 62.5 * 2.0 ** np.arange(8)
    hertz, power = scipy.signal.welch(samples, RATE, nperseg=2048, noverlap=0, detrend=False)
    octaves = 10 * np.log10(np.add.reduceat(power, np.searchsorted(hertz, edges / 1.5)) + 1e-20)
    wanted = -random.uniform(0.5, 2.5) * np.arange(8) - [2, 0, 0, 0, 0, 0, 2, random.uniform(5, 12)]
    lacking = wanted - octaves
    lacking -= np.sort(lacking)[:5].mean()
    # Where there is next to nothing, as under a violin, there is only rumble or hiss to raise.
    gains = np.clip(np.minimum(lacking, 30 - lacking), np.where(lacking > 0, 0, -12), 12)
    return np.interp(np.log(HERTZ), np.log(edges), gains)


def coded(samples: Samples, codec: str, bit_rate: int) -> Samples:
    """Encoded and decoded by one of CODECS."""
    return _round_trip(samples, codec, bit_rate)[_delay(codec) :][: len(samples)]


@dataclass(frozen=True, eq=False)
class Room:
    name: str
    reflections: Samples  # the response without its direct sound, with an energy of 1
    wet_db: float  # against the direct sound

    @classmethod
    def draw(cls, bank: Bank, random: Generator, wet_db: float, longest_s: float) -> Room:
        """A measured room, made larger, smaller or drier; or, for a fit, noise that dies away."""
        decay_s = between(random, max(0.2, longest_s / 5), longest_s)
        if bank.all_of("room") and (bank.left_out or random.random() < 0.7):
            measured = one_of(random, bank.all_of("room"))
            source = measured.sounds[0].samples[: int(LONGEST_TAIL_S * BANK_RATE)]
            name, tail = (
                measured.name,
                resample(source, BANK_RATE * between(random, 0.8, 1.4), RATE),
            )
            decay_s *= 1.5  # its own decay comes on top
        else:
            name = "synthesized"
            tail = noise(
                int(LONGEST_TAIL_S * RATE), low_pass(between(random, 2000, 9000), 1), random
            )
            tail[: random.integers(60, 400)] = 0
            tail[random.integers(60, 500, 5)] += random.normal(0, 10, 5)
        tail = tail[: int(0.8 * decay_s * RATE)]
        tail = tail * 1e-3 ** (np.arange(len(tail), dtype=np.float32) / (RATE * decay_s))
        tail[: int(DIRECT_S * RATE)] = 0
        return cls(name, tail / np.linalg.norm(tail), wet_db)

    def response(self, random: Generator) -> Samples:
        """From one place in the room."""
        level = gain(self.wet_db + random.normal(0, 1.5)) * one_of(random, (-1, 1))
        impulse = np.pad(self.reflections * level, (int(random.integers(90)), 0))
        impulse[0] = 1
        return impulse


@dataclass(frozen=True, eq=False)
class Rig:
    """One player's strings, pedals, amplifier and tone. The default changes nothing."""

    string_age: float = 0.0
    ratio: float = 1.0
    drive: float = 0.0
    doubling: int = 0  # the seed of a second take's timing, if there is one
    gains_db: np.ndarray = field(default_factory=lambda: np.zeros(len(HERTZ)))

    @classmethod
    def draw(cls, instrument: str, random: Generator) -> Rig:
        gains = colour(random, one_of(random, (0.3, 0.7, 1.2)))
        if instrument in FAMILIES["strings"]:
            gains += body(random)
        if instrument not in ("electric_bass", "guitar"):
            squeezed = instrument in ("voice", "drums") and random.random() < 0.25
            return cls(ratio=between(random, 1.5, 4) if squeezed else 1, gains_db=gains)
        gains += on_a_record(instrument, random) * (random.random() < 0.45)
        return cls(
            doubling=int(random.integers(1, 1 << 30))
            * (instrument == "guitar" and random.random() < 0.25),
            string_age=random.uniform(0.3, 1) * (random.random() < 0.25),
            ratio=between(random, 1.5, 8) if random.random() < 0.3 else 1,
            drive=between(random, *((2, 300) if instrument == "guitar" else (1, 10)))
            * (random.random() < (0.35 if instrument == "guitar" else 0.2)),
            gains_db=gains + tone(random) * (random.random() < 0.5),
        )

    def play(self, stem: Stem) -> Stem:
        """As loud as it came."""
        samples = stem.samples
        if self.string_age:
            plucks = [note.onset for note in stem.notes if note.stroke not in LEGATO]
            samples = old_strings(samples, plucks, self.string_age)
        if self.ratio > 1:
            samples = compressed(samples, self.ratio)
        if self.drive:
            samples = driven(samples, self.drive)
        if self.doubling:
            times, random = control_times(len(samples) / RATE), np.random.default_rng(self.doubling)
            samples = doubled(samples, np.abs(0.014 + 0.002 * wander(times, 0.4, random)))
        if self.gains_db.any():
            samples = filtered(samples, self.gains_db)
        return replace(stem, samples=samples * (loudness(stem.samples) / loudness(samples)))


@dataclass(frozen=True, eq=False)
class Channel:
    """The room, the microphone and the file. The default changes only the level."""

    kind: str = "direct"
    room: Room | None = None
    gains_db: np.ndarray = field(default_factory=lambda: np.zeros(len(HERTZ)))
    mastering: float = 0.0  # how far the spectrum is brought to that of a record, from 0 to 1
    noise_db: float = -np.inf  # against the music
    hum_db: float = -np.inf
    ratio: float = 1.0  # of a phone's automatic gain, or a record's compressor
    overload: float = 0.0
    codec: str = ""
    bit_rate: int = 0

    @classmethod
    def draw(cls, bank: Bank, random: Generator, kind: str = "") -> Channel:
        """`kind` is one of KINDS: a cable, a close microphone, a far one, a phone, a mixed song."""
        kind = kind or one_of(random, KINDS, (1, 2.5, 2.5, 3, 1))
        wet_db, longest_s, noise_db, coded_share = {
            "direct": ((0, 0), 0.0, (-80, -35), 0.05),
            "studio": ((-26, -6), 1.5, (-70, -35), 0.05),
            "room": ((-8, 5), 3.0, (-58, -18), 0.1),
            "phone": ((-22, 2), 0.9, (-58, -18), 0.4),
            "record": ((-22, -8), 2.0, (-75, -45), 0.2),
        }[kind]
        gains = phone(random) if kind == "phone" else high_pass(between(random, 15, 70))
        if kind != "phone" and random.random() < 0.15:
            gains += low_pass(between(random, 3000, 9000), one_of(random, (2, 4, 8)))
        levelled = kind == "record" or (kind == "phone" and random.random() < 0.4)
        return cls(
            kind,
            Room.draw(bank, random, random.uniform(*wet_db), longest_s) if longest_s else None,
            gains,
            mastering=random.uniform(0.4, 1) * (kind == "record"),
            noise_db=random.uniform(*noise_db),
            hum_db=random.uniform(-60, -30) if random.random() < 0.15 else -np.inf,
            ratio=between(random, 1.2, 3) if levelled else 1,
            overload=random.uniform(1, 3)
            * (random.random() < {"record": 0.7, "phone": 0.15}.get(kind, 0.04)),
            codec=one_of(random, list(CODECS)) if random.random() < coded_share else "",
            bit_rate=1000 * one_of(random, (24, 32, 48, 64)),
        )

    def record(self, sounds: Sequence[Samples], random: Generator) -> tuple[Samples, list[Samples]]:
        """The recording, and each sound as it is in it, from its own place in the room.

        Those add up to the recording but for its noise, overload and codec.
        """
        gains_db = self.gains_db
        if self.mastering:
            gains_db = gains_db + self.mastering * mastering(np.sum(sounds, axis=0), random)
        microphone = impulse_of(gains_db)
        heard = [
            convolved(sound, scipy.signal.fftconvolve(self.room.response(random), microphone))
            if self.room
            else convolved(sound, microphone)
            for sound in sounds
        ]
        mix = np.sum(heard, axis=0)
        mix += loudness(mix) * self._noise(len(mix), random)
        gains: Any = compression(mix, self.ratio, between(random, 0.1, 1)) if self.ratio > 1 else 1
        gains = gains * np.float32(PEAK / (np.abs(mix * gains).max() + 1e-12))
        mix *= gains
        if self.overload:
            mix = np.tanh(mix * (self.overload / PEAK)) * (PEAK / self.overload)
        if self.codec:
            mix = coded(mix, self.codec, self.bit_rate)
        return mix, [sound * gains for sound in heard]

    def _noise(self, length: int, random: Generator) -> Samples:
        spectrum = (
            -random.triangular(0, 6, 9) * np.log2(HERTZ + 100)
            + colour(random, 0.7)
            + self.gains_db / 2
        )
        hiss = noise(length, spectrum - spectrum.max(), random) * gain(self.noise_db)
        if np.isfinite(self.hum_db):
            phase = np.linspace(0, 2 * np.pi * one_of(random, (50, 60)), RATE, endpoint=False)
            hum = sum(random.random() / n * np.sin(n * phase) for n in (1, 2, 3, 5))
            hiss += np.resize(hum, length) * (gain(self.hum_db) / rms(np.asarray(hum)))
        return hiss


def _round_trip(samples: Samples, codec: str, bit_rate: int) -> Samples:
    encoder_name, decoder_name, rate = CODECS[codec]
    encoder: Any = av.CodecContext.create(encoder_name, "w")
    encoder.sample_rate, encoder.layout, encoder.bit_rate = rate, "mono", bit_rate
    encoder.format = "flt" if codec == "opus" else "fltp"
    encoder.options = QUICK_SETTINGS[codec]
    encoder.open()
    decoder: Any = av.CodecContext.create(decoder_name, "r")
    decoder.extradata = encoder.extradata
    padded = resample(np.pad(samples, (0, 4096)), RATE, rate)
    frame = av.AudioFrame.from_ndarray(padded[None], encoder.format.name, "mono")
    frame.sample_rate, frame.pts = rate, 0
    packets = [*encoder.encode(frame), *encoder.encode(None)]
    frames = [each for packet in packets for each in decoder.decode(packet)]
    decoded = np.concatenate([each.to_ndarray()[0] for each in frames])
    return resample(decoded, frames[0].sample_rate, RATE)


@cache
def _delay(codec: str) -> int:
    probe = 0.1 * noise(RATE // 2, low_pass(3000), np.random.default_rng(0))
    return int(scipy.signal.correlate(_round_trip(probe, codec, 64_000), probe, "valid").argmax())
