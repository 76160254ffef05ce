"""Fit the templates of `detect --method paper`: python -m training.comb_templates RECORDINGS"""

from __future__ import annotations

import argparse
import csv
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from musician_studio.engine.audio import Samples, read_audio, resample
from musician_studio.engine.detection.paper import RATE, TEMPLATES, Templates
from musician_studio.engine.listener import INSTRUMENTS

NOTE_S = 1.5
FURTHEST_SHIFT = 4  # semitones that a note may be moved to fill a gap in the scale


def loud_notes(
    recordings: Path, names: Sequence[str], keys: Sequence[int]
) -> Iterator[tuple[str, int, Samples]]:
    """As in the paper: one loud, plainly played note for each instrument and key."""
    with (recordings / "notes" / "index.csv").open() as index:
        rows = [row for row in csv.DictReader(index) if row["use"] == "fit"]
    for name in names:
        own = [row for row in rows if (row["instrument"], row["articulation"]) == (name, "sustain")]
        libraries = [row["library"] for row in own]
        largest = max(sorted(set(libraries)), key=libraries.count)
        own = [row for row in own if row["library"] == largest]
        pitches = np.array([round(float(row["measured_midi"])) for row in own])
        soft = np.array([row["dynamic"] not in ("f", "ff") for row in own])
        for key in keys:
            best = int(np.argmin(np.abs(pitches - key) + 0.5 * soft))
            if abs(shift := key - pitches[best]) <= FURTHEST_SHIFT:
                samples = read_audio(recordings / "notes" / own[best]["file"]).mono(RATE)
                samples = resample(samples, RATE * 2 ** (shift / 12), RATE)[: int(NOTE_S * RATE)]
                yield name, key, 0.05 * samples / samples.std()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    notes = loud_notes(parser.parse_args().recordings, INSTRUMENTS, range(28, 97))
    np.savez_compressed(TEMPLATES, **vars(Templates.fit(notes)))


if __name__ == "__main__":
    main()
