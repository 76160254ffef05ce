"""Every sound that training may use: single notes, drum hits and synthetic speech."""

from __future__ import annotations

import csv
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import mido
import numpy as np

from musician_studio.engine.audio import read_audio, resample
from musician_studio.engine.listener.instruments import REGISTERS
from musician_studio.engine.listener.spectra import RATE, Floats

BANK_RATE = 2 * RATE  # oversampled, so that linear interpolation can change the pitch cleanly
OTHER = "other"  # a pitched sound that is none of the instruments
PLUCKED = ("piano", "guitar", "electric_bass")
LONGEST_S = 3.0
SLOT_S = 3.0  # a rendered note sounds for two thirds of its slot

RANGES = {**REGISTERS, OTHER: (45, 90, 65, 9)}

FREEPATS = "freepats"
# Its General MIDI programs, counted from 0. It has no viola and no bowed bass.
PROGRAMS = {
    "violin": [40], "cello": [42], "flute": [73], "oboe": [68], "clarinet": [71],
    "bassoon": [70], "saxophone": [64, 65, 66, 67], "trumpet": [56], "horn": [60],
    "trombone": [57], "tuba": [58], "piano": [0, 1], "guitar": [24, 25, 26, 27],
    "electric_bass": [33, 34, 35, 36], OTHER: [8, 13, 16, 53, 80, 114],
}  # fmt: skip
# Slowed down by some semitones, or sped up, an instrument stands in for a relative of another size.
RELATIVES = {
    ("violin", "iowa"): ("viola", 4),
    ("saxophone", "weresax"): ("saxophone", 5),
    ("saxophone", "philharmonia"): ("saxophone", 6),
    ("trumpet", "philharmonia"): ("trombone", 12),
    ("bassoon", "philharmonia"): ("oboe", -14),
    ("bassoon", "vsco2"): ("oboe", -14),
    ("cello", "bigcat"): ("viola", -9),
    ("viola", "philharmonia"): ("violin", -4),
    ("tuba", "vsco2"): ("horn", -10),
}
SAXOPHONE_RANGES = {64: (58, 86), 65: (49, 80), 66: (44, 75), 67: (38, 66)}
TIMIDITY = (
    "timidity -c /etc/timidity/freepats.cfg -EFreverb=0 -EFchorus=0 --preserve-silence -s 32000 -Ow"
)
DRUM_KEYS = (35, 36, 37, 38, 39, 40, 41, 42, 43, 44, 45, 46, 47, 48, 49, 50, 51, 54, 57, 63, 69)
VOICES = ("en-us", "en+f3", "de+m3", "fr+f2", "it+m7", "es+f4", "en+klatt", "pl+m1", "sv+f5")


@dataclass(frozen=True, eq=False)
class Sound:
    """At BANK_RATE and unit loudness, from its onset to where it has died away."""

    instrument: str  # or "drums" or "speech"
    library: str  # one player, instrument and microphone; a bank's program follows a slash
    midi: float
    samples: Floats


def load_bank(recordings: Path, cache: Path) -> list[Sound]:
    if not cache.exists():
        sounds = [*_recorded(recordings), *_rendered(), *_spoken()]
        np.savez(
            cache,
            labels=[(sound.instrument, sound.library, str(sound.midi)) for sound in sounds],
            ends=np.cumsum([len(sound.samples) for sound in sounds]),
            samples=np.concatenate([sound.samples for sound in sounds]),
        )
    with np.load(cache) as stored:
        pieces = np.split(stored["samples"], stored["ends"][:-1])
        return [
            Sound(instrument, library, float(midi), samples)
            for (instrument, library, midi), samples in zip(
                stored["labels"].tolist(), pieces, strict=True
            )
        ]


def _recorded(recordings: Path) -> Iterator[Sound]:
    for folder in ("notes", "bass"):
        with (recordings / folder / "index.csv").open() as index:
            rows = list(csv.DictReader(index))
        for row in rows:
            midi = row.get("measured_midi", row["midi"])
            unpitched = not midi or row.get("technique") == "ghost"
            if row["use"] != "fit" or row["library"] == "fluidr3" or unpitched:
                continue
            samples = read_audio(recordings / folder / row["file"]).mono(BANK_RATE)
            instrument = row.get("instrument", "electric_bass")
            yield from _trimmed(instrument, row["library"], float(midi), samples)
            if relative := RELATIVES.get((instrument, row["library"])):
                kind, semitones = relative
                slowed = resample(samples, BANK_RATE, BANK_RATE * 2 ** (semitones / 12))
                library = f"{row['library']}/resized"
                yield from _trimmed(kind, library, float(midi) - semitones, slowed)


def _rendered() -> Iterator[Sound]:
    for instrument, programs in PROGRAMS.items():
        for program in programs:
            lowest, highest = SAXOPHONE_RANGES.get(program, RANGES[instrument][:2])
            keys = list(range(lowest, highest + 1, 2))
            for key, samples in zip(keys, _play(0, program, keys), strict=True):
                yield from _trimmed(instrument, f"{FREEPATS}/{program}", key, samples)
    for samples in _play(9, 0, list(DRUM_KEYS)):
        yield from _trimmed("drums", FREEPATS, 0, samples)


def _play(channel: int, program: int, keys: list[int]) -> list[Floats]:
    song = mido.MidiFile(ticks_per_beat=100)  # 200 ticks a second
    track = song.add_track()
    track.append(mido.Message("program_change", channel=channel, program=program))
    for key in keys:
        track.append(mido.Message("note_on", channel=channel, note=key, velocity=90))
        track.append(mido.Message("note_off", channel=channel, note=key, time=400))
        track.append(mido.Message("control_change", channel=channel, control=120, time=200))
    with tempfile.TemporaryDirectory() as scratch:
        mid, wav = Path(scratch, "notes.mid"), Path(scratch, "notes.wav")
        song.save(mid)
        subprocess.run([*TIMIDITY.split(), "-o", wav, mid], check=True, capture_output=True)
        samples = _band_limited(read_audio(wav).mono(RATE))
    slot = int(SLOT_S * BANK_RATE)
    return [samples[index * slot :][: slot * 2 // 3] for index in range(len(keys))]


def _spoken() -> Iterator[Sound]:
    """Made-up words, in many voices, pitches and speeds."""
    random = np.random.default_rng(0)
    syllables = [c + v for c in [*"bdfgklmnprstvw", "sh", "st", ""] for v in [*"aeiou", "an", "ay"]]
    with tempfile.TemporaryDirectory() as scratch:
        wav = Path(scratch, "speech.wav")
        for voice in VOICES * 12:
            words = ("".join(random.choice(syllables, random.integers(1, 4))) for _ in range(12))
            text = " ".join(word + random.choice(["", "", "", ",", "?", "!"]) for word in words)
            manner = ["-p", str(random.integers(15, 95)), "-s", str(random.integers(110, 200))]
            subprocess.run(["espeak-ng", "-v", voice, *manner, "-w", wav, text], check=True)
            samples = read_audio(wav).mono(BANK_RATE)
            yield Sound("speech", voice, 0, _band_limited(samples, BANK_RATE) / samples.std())


def _band_limited(samples: Floats, rate: int = RATE) -> Floats:
    return resample(resample(samples, rate, RATE), RATE, BANK_RATE)


def _trimmed(instrument: str, library: str, midi: float, samples: Floats) -> Iterator[Sound]:
    """The sound without the silence around it; nothing if it is silent or very short."""
    step = BANK_RATE // 200
    if len(samples) < 10 * step or np.abs(samples).max() < 1e-4:
        return
    samples = _band_limited(samples - samples.mean(), BANK_RATE)
    power = np.square(samples[: len(samples) // step * step]).reshape(-1, step).mean(axis=1)
    smooth = np.convolve(power, np.ones(8) / 8, "same")
    start = max(int(np.argmax(power > smooth.max() * 10**-2.5)) - 1, 0)
    fall_db = 32 if instrument in (*PLUCKED, OTHER, "drums") else 18
    end = int(np.flatnonzero(smooth > smooth.max() * 10 ** (-fall_db / 10))[-1])
    if end - start >= (4 if instrument == "drums" else 24):
        loudness = np.sqrt(power[start : min(end, start + 200)].mean())
        kept = samples[start * step : end * step][: int(LONGEST_S * BANK_RATE)]
        yield Sound(instrument, library, midi, kept / loudness)
