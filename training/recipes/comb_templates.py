"""The templates of `detect --method paper`."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.random import Generator

from musician_studio.engine.audio import Samples, read_audio, resample
from musician_studio.engine.detection.paper import RATE, Templates, vote
from musician_studio.engine.files import atomic
from musician_studio.engine.listener import KEYED
from training.run import Example, Figures, Run, Source
from training.signals import one_of
from training.sounds import BANK_RATE, Bank
from training.sounds.recorded import Row, rows

NOTE_S = 1.5
FURTHEST_SHIFT = 4  # semitones that a note may be moved to fill a gap in the scale
KEYS = range(28, 97)
JUDGED_NOTES = 120


def loud_notes(
    recordings: Path, names: Sequence[str], keys: Sequence[int], left_out: Collection[str] = ()
) -> Iterator[tuple[str, int, Samples]]:
    """As in the paper: one loud, plainly played note for each instrument and key."""
    for name, own in _largest_libraries(recordings, left_out).items():
        pitches = np.array([round(float(row["measured_midi"])) for row in own])
        soft = np.array([row["dynamic"] not in ("f", "ff") for row in own])
        for key in keys if name in names else ():
            best = int(np.argmin(np.abs(pitches - key) + 0.5 * soft))
            if abs(shift := key - pitches[best]) <= FURTHEST_SHIFT:
                samples = read_audio(Path(own[best]["path"])).mono(RATE)
                samples = resample(samples, RATE * 2 ** (shift / 12), RATE)[: int(NOTE_S * RATE)]
                yield name, key, 0.05 * samples / samples.std()


def _largest_libraries(recordings: Path, left_out: Collection[str]) -> dict[str, list[Row]]:
    """One that is left out is taken only for an instrument that has no other."""
    held = [row for row in rows(recordings, "notes") if row["articulation"] == "sustain"]
    chosen = {}
    for name in KEYED:
        if libraries := [row["library"] for row in held if row["instrument"] == name]:
            allowed = set(libraries) - set(left_out) or set(libraries)
            largest = max(sorted(allowed), key=libraries.count)
            chosen[name] = [r for r in held if (r["instrument"], r["library"]) == (name, largest)]
    return chosen


def single_notes(source: Source, rate: int) -> Iterator[tuple[str, Samples]]:
    """To judge on: from the libraries that `loud_notes` takes if they are familiar, else not."""
    chosen = _largest_libraries(source.run.recordings, source.run.left_out)
    taken = {(name, own[0]["library"]) for name, own in chosen.items()}
    libraries = [
        each
        for each in source.bank.libraries
        if each.instrument in chosen
        and ((each.instrument, each.name) in taken) != source.bank.left_out
    ]

    def example(bank: Bank, random: Generator) -> Example:
        sound = one_of(random, one_of(random, libraries).sounds)
        return {
            "name": np.array(sound.instrument),
            "samples": 0.05 * sound.samples[: BANK_RATE // 2],
        }

    for each in source.examples("notes", example, JUDGED_NOTES) if libraries else ():
        yield str(each["name"]), resample(each["samples"], BANK_RATE, rate)


def fit(run: Run) -> None:
    templates = Templates.fit(loud_notes(run.recordings, KEYED, KEYS, run.left_out))
    with atomic(run.out / "comb_templates.npz") as scratch:
        np.savez_compressed(scratch, **vars(templates))


def figures(source: Source) -> Figures:
    templates, right = Templates.load(), []
    for name, samples in single_notes(source, RATE):
        votes = vote(samples, templates)
        right.append(KEYED[np.bincount(templates.instrument[votes[votes >= 0]]).argmax()] == name)
    return {"single notes named": float(np.mean(right))} if right else {}
