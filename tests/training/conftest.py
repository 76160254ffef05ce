"""A small folder of recordings, laid out like the real one, in which every sound is synthesized."""

import csv

import numpy as np
import pytest
import soundfile

from musician_studio.engine.pitches import hertz
from training.sounds import LEFT_OUT, load_bank

RATE = 22_050
VIOLIN_STYLES = [
    ("f", "sustain"), ("mf", "sustain"), ("ff", "sustain"), ("p", "sustain"), ("ff", "au-talon"),
    ("ff", "martele"), ("p", "sul-tasto"), ("mf", "molto-vibrato"), ("p", "short_05"),
    ("f", "con-sord"), ("p", "sul-ponticello"),
]  # fmt: skip
LIBRARIES = {
    ("violin", "iowa"): (60, 67, 74),
    ("viola", "philharmonia"): (50, 57, 64),
    ("cello", "philharmonia"): (43, 50, 57),
    ("flute", "philharmonia"): (62, 69, 76),
    ("piano", "splendid"): (36, 48, 60, 72, 84),
    ("piano", "vsco2"): (36, 48, 60, 72, 84),
    ("guitar", "philharmonia"): (40, 50, 60, 70),
    ("oboe", "fluidr3"): (60, 66, 72),
}


def tone(midi, plucked=False):
    random, times = np.random.default_rng(round(midi)), np.arange(round(1.2 * RATE)) / RATE
    numbers = np.arange(1, min(int(9000 / hertz(midi)), 20) + 1)
    levels = random.uniform(0.6, 1, len(numbers)) / numbers
    wave = levels @ np.sin(2 * np.pi * hertz(midi) * np.outer(numbers, times))
    shape = np.exp(-2 * times) if plucked else np.minimum(times / 0.03, 1)
    sound = (wave + 0.003 * random.standard_normal(len(times))) * shape
    return np.pad(0.2 * sound * np.minimum(times[::-1] / 0.05, 1), RATE // 10)


def decaying_noise(seconds, decay_s):
    times = np.arange(round(seconds * RATE)) / RATE
    return 0.2 * np.random.default_rng(0).standard_normal(len(times)) * np.exp(-times / decay_s)


def notes():
    violin = [("violin", "philharmonia", (57, 64, 71), style) for style in VIOLIN_STYLES]
    others = [(*names, keys, ("f", "sustain")) for names, keys in LIBRARIES.items()]
    others.append(("cello", "bigcat", (45, 52), ("mf", "sustain")))
    for instrument, library, keys, (dynamic, articulation) in violin + others:
        for key in keys:
            yield tone(key, instrument in ("piano", "guitar")), {
                "file": f"{library}/{instrument}_{key}_{dynamic}_{articulation}.flac",
                "library": library, "instrument": instrument, "measured_midi": key,
                "dynamic": dynamic, "articulation": articulation,
                "use": "test" if library == "fluidr3" else "fit",
            }  # fmt: skip


def bass():
    for library, technique, use in (
        ("swagbass", "", "fit"), ("growlybass", "", "fit"), ("fluidr3", "thumb", "fit"),
        ("fluidr3", "pull", "fit"), ("swagbass", "ghost", "fit"), ("rickenbacker", "slap", "test"),
    ):  # fmt: skip
        for key in (28, 38, 48):
            sound = decaying_noise(0.2, 0.03) if technique == "ghost" else tone(key, True)
            row = {"library": library, "midi": key, "technique": technique, "use": use}
            yield sound, {"file": f"{library}/{technique}{key}.flac"} | row


def more_notes():
    sounds = {
        "voice/hadzi-fia/vowel_a_eb3": tone(39),
        "voice/hadzi-fia/vowel_a_c4": tone(48),
        "voice/hadzi-fia/vowel_a_bb4": tone(58),
        "voice/hadzi-fia/vowel_a_a3_fromc3": tone(45),
        "voice/vocadito/vocadito_1": tone(60),
        "piano/headroom/HEADROOM_PIANO_LEVEL2_DECCA_45": tone(45, True),
        "piano/headroom/HEADROOM_PIANO_LEVEL2_DECCA_72": tone(72, True),
        "guitar/nylon/As2": tone(46, True),
        "guitar/nylon/B3": tone(59, True),
        "guitar/nylon/E3": tone(64, True),  # an octave above its name
        "violin/philharmonia/violin_A5_1_mezzo-forte_natural-harmonic": tone(81),
        "cello/philharmonia/cello_C3_phrase_piano_pizz-normal": tone(48, True),
        "room/openair/MaesHowe": np.pad(decaying_noise(0.5, 0.1), (900, 0)),
        "room/openair/Basement": np.pad(decaying_noise(0.5, 0.05), (300, 0)),
    }
    sounds |= {
        f"drums/avl/{key}-Drum{key}-1": decaying_noise(0.3, 0.05) for key in (36, 37, 38, 42)
    }
    for name, sound in sounds.items():
        instrument, library, _ = name.split("/")
        yield sound, {"file": f"{name}.flac", "instrument": instrument, "library": library}


@pytest.fixture(scope="session")
def recordings(tmp_path_factory):
    root = tmp_path_factory.mktemp("recordings")
    for folder, made in (("notes", notes()), ("bass", bass()), ("more-notes", more_notes())):
        rows = []
        for sound, row in made:
            path = root / folder / row["file"]
            path.parent.mkdir(parents=True, exist_ok=True)
            soundfile.write(path, sound, RATE)
            rows.append(row)
        with (root / folder / "index.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
    return root


@pytest.fixture(scope="session")
def whole_bank(recordings, tmp_path_factory):
    return load_bank(recordings, tmp_path_factory.mktemp("bank"), recordings_only=True)


@pytest.fixture(scope="session")
def bank(whole_bank):
    return whole_bank.split(LEFT_OUT)[0]
