"""Sounds from Debian's packages: General MIDI banks, and eSpeak NG's speech."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import mido
import numpy as np

from musician_studio.engine.audio import Samples, read_audio
from training.signals import RATE
from training.sounds.sound import OTHER, RANGES, Sound, measured_pitch, note, passage

SF2 = Path("/usr/share/sounds/sf2")
# For each bank: its Debian package, its file, and how TiMidity's configuration names such a file.
BANKS = {
    "freepats": ("freepats", Path("/etc/timidity/freepats.cfg"), "source"),
    "timgm": ("timgm6mb-soundfont", SF2 / "TimGM6mb.sf2", "soundfont"),
    "gmbank": ("csound-soundfont", SF2 / "sf_GMbank.sf2", "soundfont"),
}
# More basses, which only Bass tab's recipes fit on.
BASS_BANKS = {
    "musescore": (
        "musescore-general-soundfont-lossless",
        SF2 / "MuseScore_General_Full.sf2",
        "soundfont",
    ),
    "gmbank": BANKS["gmbank"],
}
BASS_PROGRAMS, BASS_KEYS = range(32, 40), range(26, 62, 3)  # from upright to synthesizers
# Counted from 0. A program that a bank lacks is silent, and so is passed over.
PROGRAMS = {
    "violin": [40], "viola": [41], "cello": [42], "contrabass": [43, 32], "flute": [73],
    "oboe": [68], "clarinet": [71], "bassoon": [70], "saxophone": [64, 65, 66, 67],
    "trumpet": [56], "horn": [60], "trombone": [57], "tuba": [58], "piano": [0, 1],
    "guitar": [24, 25, 26, 27, 28, 29, 30], "electric_bass": [33, 34, 35, 36, 37],
    "keys": [4, 5, 7, 16, 19, 21], "voice": [53], OTHER: [8, 13, 16, 80, 114],
}  # fmt: skip
OWN_RANGES = {53: (48, 79), 64: (58, 86), 65: (49, 80), 66: (44, 75), 67: (38, 66)}
TECHNIQUES = {32: "plucked", 36: "slap", 37: "slap"}  # a slap: thumb or pull
DRUM_KEYS = (31, 33, *range(35, 52), 54, 56, 57, 63, 69, 75, 76)
SLOT_S, HELD_S = 3, 2
VOICES = ("en-us", "en+f3", "de+m3", "fr+f2", "it+m7", "es+f4", "en+klatt", "pl+m1", "sv+f5")
SENTENCES_A_VOICE = 12


def missing_packages(source: str) -> list[str]:
    """What must be installed for a bank, or for "espeak"."""
    if source == "espeak":
        return [] if shutil.which("espeak-ng") else ["espeak-ng"]
    package, file, _ = (BANKS | BASS_BANKS)[source]
    needs = {"timidity": shutil.which("timidity"), package: file.exists()}
    return [name for name, found in needs.items() if not found]


def general_midi(bank: str) -> Iterator[Sound]:
    for instrument, programs in PROGRAMS.items():
        for program in programs:
            lowest, highest = OWN_RANGES.get(program, RANGES[instrument][:2])
            keys = range(lowest, highest + 1, 2)
            technique = TECHNIQUES.get(program, "")
            for key, samples in zip(keys, _play(bank, 0, program, keys)):
                if samples.any() and (midi := measured_pitch(samples, key)):
                    yield from note(instrument, f"{bank}/{program}", samples, midi, technique)
    for key, samples in zip(DRUM_KEYS, _play(bank, 9, 0, DRUM_KEYS)):
        yield from note("drums", bank, samples, key, str(key))


def basses(bank: str) -> Iterator[Sound]:
    for program in BASS_PROGRAMS:
        for key, samples in zip(BASS_KEYS, _play(bank, 0, program, BASS_KEYS)):
            if samples.any() and (midi := measured_pitch(samples, key)):
                yield from note("bank_bass", f"{bank}/{program}", samples, midi, "plucked")


def speech() -> Iterator[Sound]:
    """Made-up words in many voices, pitches and speeds, and the numbers of a count-in."""
    random = np.random.default_rng(0)
    syllables = [c + v for c in [*"bdfgklmnprstvw", "sh", "st", ""] for v in [*"aeiou", "an", "ay"]]
    for voice in VOICES:
        for _ in range(SENTENCES_A_VOICE):
            words = ("".join(random.choice(syllables, random.integers(1, 4))) for _ in range(12))
            text = " ".join(word + random.choice(["", "", "", ",", "?", "!"]) for word in words)
            spoken = _say(text, voice, int(random.integers(15, 95)), int(random.integers(110, 200)))
            yield passage("speech", voice, spoken)
        for number in "1234":
            yield passage("number", voice, _say(number, voice, 50, 190), number)


def _say(text: str, voice: str, pitch: int, speed: int) -> Samples:
    with tempfile.TemporaryDirectory() as scratch:
        wav = Path(scratch, "speech.wav")
        manner = ["-v", voice, "-p", str(pitch), "-s", str(speed)]
        subprocess.run(["espeak-ng", *manner, "-w", wav, text], check=True)
        return read_audio(wav).mono(RATE)


def _play(bank: str, channel: int, program: int, keys: Sequence[int]) -> list[Samples]:
    song = mido.MidiFile(ticks_per_beat=100)  # 200 ticks a second
    track = song.add_track()
    track.append(mido.Message("program_change", channel=channel, program=program))
    for key in keys:
        track.append(mido.Message("note_on", channel=channel, note=key, velocity=90))
        track.append(mido.Message("note_off", channel=channel, note=key, time=200 * HELD_S))
        track.append(mido.Message("control_change", control=120, channel=channel, time=200))
    _, file, keyword = (BANKS | BASS_BANKS)[bank]
    with tempfile.TemporaryDirectory() as scratch:
        config, mid, wav = (Path(scratch, f"notes.{ending}") for ending in ("cfg", "mid", "wav"))
        config.write_text(f"{keyword} {file}\n")
        song.save(mid)
        dry = ["-EFreverb=0", "-EFchorus=0", "--preserve-silence", "-s", "44100", "-OwM"]
        command = ["timidity", "-c", str(config), *dry, "-o", str(wav), str(mid)]
        subprocess.run(command, check=True, capture_output=True)
        samples = read_audio(wav).mono(RATE)
    return [samples[index * SLOT_S * RATE :][: HELD_S * RATE] for index in range(len(keys))]
