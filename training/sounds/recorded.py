"""The recordings that may be fitted on: rows marked `fit` in notes/ and bass/, and more-notes/."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from musician_studio.engine.audio import Samples, read_audio, resample
from musician_studio.engine.files import check_readable
from training.signals import RATE
from training.sounds.sound import Sound, measured_pitch, note, passage, room

Row = dict[str, str]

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
    ("saxophone", "mtg"): ("saxophone", -5),
    ("clarinet", "philharmonia"): ("clarinet", -4),
    ("trombone", "vsco2"): ("trumpet", -12),
    ("contrabass", "smolken"): ("cello", -8),
}
# Only a viola was recorded plucked.
PLUCKED_RELATIVES = {"violin": -6, "cello": 12, "contrabass": 21}
MIDDLE_C_OCTAVE = {"hadzi-fia": 5}  # in a library's file names; 4 in the others
FIGURES = re.compile("trill|glissando|phrase|_from|col-legno")


def rows(recordings: Path, folder: str) -> list[Row]:
    """The index's rows that may be fitted on, each with its file's whole `path`."""
    index = recordings / folder / "index.csv"
    check_readable(index)
    with index.open(encoding="utf-8") as file:
        return [
            row | {"path": str(index.parent / row["file"])}
            for row in csv.DictReader(file)
            if folder == "more-notes" or row["use"] == "fit"
        ]


def recorded(recordings: Path) -> Iterator[Sound]:
    for folder, sounds_of in (("notes", _notes), ("bass", _bass), ("more-notes", _more_notes)):
        for row in rows(recordings, folder):
            yield from sounds_of(row, read_audio(Path(row["path"])).mono(RATE))


def named_pitch(name: str, library: str) -> int:
    """Of a file called `Ds3vH`, `vowel_a_eb4`, or, by its MIDI number, `PIANO_CLOSE_63`."""
    spelt = re.search(r"(?:^|_)([A-Ga-g])([sb]?)(\d)", name)
    if spelt is None:
        return int(name.rpartition("_")[2])
    letter, accidental, octave = spelt.groups()
    step = "c d ef g a b".index(letter.lower()) + {"s": 1, "b": -1, "": 0}[accidental]
    return 60 + step + 12 * (int(octave) - MIDDLE_C_OCTAVE.get(library, 4))


def _notes(row: Row, samples: Samples) -> Iterator[Sound]:
    instrument, library = row["instrument"], row["library"]
    if row["articulation"].startswith("figure"):
        yield passage("figure", library, samples, instrument)
    elif row["measured_midi"]:
        midi = float(row["measured_midi"])
        yield from note(instrument, library, samples, midi)
        if relative := RELATIVES.get((instrument, library)):
            kind, semitones = relative
            yield from note(
                kind, f"{library}/resized", _slowed(samples, semitones), midi - semitones
            )


def _slowed(samples: Samples, semitones: int) -> Samples:
    return resample(samples, RATE, RATE * 2 ** (semitones / 12))


def _bass(row: Row, samples: Samples) -> Iterator[Sound]:
    technique = row["technique"] or "finger"
    if technique == "ghost":
        yield from note("ghost", row["library"], samples)
    elif midi := measured_pitch(samples, float(row["midi"])):
        yield from note("electric_bass", f"{row['library']}/{technique}", samples, midi, technique)


def _more_notes(row: Row, samples: Samples) -> Iterator[Sound]:
    instrument, library, name = row["instrument"], row["library"], Path(row["file"]).stem
    if instrument == "room":
        yield room(name, samples)
    elif instrument == "drums":
        key, _, drum = name.rpartition("-")[0].partition("-")
        yield from note("drums", library, samples, int(key), drum)
    elif library == "vocadito":
        yield passage("song", library, samples)
    elif FIGURES.search(name):
        yield passage("figure", library, samples, instrument)
    elif midi := measured_pitch(samples, named_pitch(name, library)):
        technique = "plucked" if "pizz" in name else "harmonic" if "harmonic" in name else ""
        variant = technique or ("close" if "CLOSE" in name else "")
        library = library.replace("-section", "/section") + (f"/{variant}" if variant else "")
        yield from note(instrument, library, samples, midi, technique)
        if (instrument, technique) == ("viola", "plucked"):
            for kind, semitones in PLUCKED_RELATIVES.items():
                slowed = _slowed(samples, semitones)
                yield from note(kind, f"{library}/resized", slowed, midi - semitones, technique)
