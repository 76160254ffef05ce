"""Fit the violin's body and its built-in marks, and write them to resources/violin.

    python -m training.fit_violin RECORDINGS [--seed 0]

The seed draws the notes that are played to calibrate each mark, and chooses those that are left
out of a trial fit of the body, to report how well it predicts notes that it has not seen.
"""

from __future__ import annotations

import argparse
import csv
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from musician_studio.engine.audio import Audio, read_audio
from musician_studio.engine.errors import StudioError
from musician_studio.engine.violin.measuring.mark_fit import TRUSTED_HZ, fit_mark
from musician_studio.engine.violin.measuring.note import RecordedNote, analyse_note
from musician_studio.engine.violin.model import body
from musician_studio.engine.violin.model.controls import Controls
from musician_studio.engine.violin.model.marks import (
    MARK_FORMAT,
    PLAIN_MARK,
    Mark,
    built_in_file,
    stored,
)
from musician_studio.engine.violin.model.motion import (
    HIGHEST_MIDI,
    LOWEST_MIDI,
    RATE,
    Array,
    decibels,
    helmholtz,
    smooth,
)
from musician_studio.engine.violin.model.notes import PhraseNote
from musician_studio.engine.violin.rendering import play_phrase

Style = tuple[str, str]  # dynamic and articulation, as the index names them
HELD_OUT_SHARE = 0.2
TYPICAL_SMOOTHING_STEPS = 5.0
LOWEST_HARMONIC_HZ = 195.0
LASTING_TONE = 0.6  # a stroke at the heel cannot stay there: a long note moves along the bow
CALIBRATION_ROUNDS = 2
LARGEST_STEP_DB = 4.0
FIRST_STROKE_S = (0.2, 0.42)  # the second stroke of a figure starts within this


@dataclass(frozen=True)
class Recipe:
    """`core` stands in for the mark. `support` covers the pitches and lengths that it lacks.

    The recordings are single short strokes at uncalibrated levels, so the last three are chosen.
    """

    core: tuple[Style, ...]
    support: tuple[Style, ...]
    accent_db: float
    gap: float
    loudness_db: float


LOUD = (("f", "sustain"), ("ff", "sustain"))
ORDINARY = (("mf", "sustain"), ("f", "sustain"), ("mf", "molto-vibrato"))
RECIPES = {
    "feroce": Recipe(
        (("ff", "au-talon"), ("ff", "figure-au-talon")),
        (("ff", "sustain"), ("ff", "short_05")),
        accent_db=1.5, gap=0.08, loudness_db=4.0,
    ),
    "marcato": Recipe(
        (("ff", "martele"), ("f", "figure-martele"), ("ff", "figure-martele")),
        LOUD,
        accent_db=6.0, gap=0.2, loudness_db=3.0,
    ),
    "dolce": Recipe(
        (("p", "sul-tasto"),),
        (("p", "sustain"), ("pp", "sustain"), ("mp", "sustain")),
        accent_db=0.0, gap=0.0, loudness_db=-4.0,
    ),
    PLAIN_MARK: Recipe(ORDINARY, ORDINARY, accent_db=0.0, gap=0.0, loudness_db=0.0),
}  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path, help="the folder that holds notes/index.csv")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    fit_all(*analyse_library(args.recordings / "notes"), np.random.default_rng(args.seed))


def analyse_library(folder: Path) -> tuple[dict[Style, list[RecordedNote]], list[RecordedNote]]:
    """The Philharmonia's notes by style, and Iowa's."""
    styles: dict[Style, list[RecordedNote]] = {
        style: [] for recipe in RECIPES.values() for style in recipe.core + recipe.support
    }
    iowa: list[RecordedNote] = []
    with (folder / "index.csv").open(encoding="utf-8") as index:
        rows = [
            r for r in csv.DictReader(index) if (r["instrument"], r["use"]) == ("violin", "fit")
        ]
    for row in sorted(rows, key=lambda row: row["file"]):
        notes = (
            iowa if row["library"] == "iowa" else styles.get((row["dynamic"], row["articulation"]))
        )
        if notes is None:
            continue
        audio = read_audio(folder / row["file"])
        try:
            note = analyse_note(first_stroke(audio) if "figure" in row["articulation"] else audio)
        except StudioError as error:
            print("Left out:", error)
            continue
        if not row["measured_midi"] or abs(note.midi - float(row["measured_midi"])) < 1:
            notes.append(note)
    return styles, iowa


def first_stroke(figure: Audio) -> Audio:
    """Up to the quietest moment before the figure's second note."""
    samples = figure.mono(RATE)
    power = np.convolve(samples**2, np.hanning(RATE // 50), "same")
    onset = int(np.argmax(power > power.max() / 300))
    first, last = (onset + round(time * RATE) for time in FIRST_STROKE_S)
    return Audio(samples[: first + int(np.argmin(power[first:last])), None], RATE, figure.name)


def fit_all(
    styles: dict[Style, list[RecordedNote]], iowa: list[RecordedNote], random: np.random.Generator
) -> None:
    held = [note for style in {*LOUD, *ORDINARY} for note in styles[style]]
    held.sort(key=lambda note: note.name)
    unseen = random.random(len(held)) < HELD_OUT_SHARE
    trial = fit_body([note for note, out in zip(held, unseen) if not out])
    tests = [observe(note) for note, out in zip(held, unseen) if out]
    for name, level in (
        ("no body", 0 * trial),
        ("its broad shape", smooth(trial, 48)),
        ("it", trial),
    ):
        errors = [np.abs(unexplained(*test, level)).mean() for test in tests if len(test[0])]
        print(f"Harmonics of unseen notes, predicted with {name}: {np.mean(errors):.1f} dB off")

    played = fit_body(held)
    typical = smooth((played + fit_body(iowa)) / 2, TYPICAL_SMOOTHING_STEPS)
    for name, level in ((body.PLAYED, played), (body.TYPICAL, typical)):
        body.BODY_FORMAT.save(body.Body(stored(level)), body.body_file(name))
        forget_folder(body.body_file(name))
    for name, recipe in RECIPES.items():
        core, support = (
            [n for s in group for n in styles[s]] for group in (recipe.core, recipe.support)
        )
        mark = fit_mark(name, core, fit_mark(name, support), lasting_tone=LASTING_TONE)
        mark = replace(
            mark, accent_db=recipe.accent_db, gap=recipe.gap, loudness_db=recipe.loudness_db
        )
        mark = calibrate(mark, random)
        MARK_FORMAT.save(mark, built_in_file(name))
        forget_folder(built_in_file(name))
        print(
            f"{name}: {len(core)} notes, {len(support)} in support; grip {mark.grip:g}, "
            f"{mark.components:g} components, "
            f"vibrato {mark.vibrato_cents:g} cents at {mark.vibrato_hz:g} Hz"
        )


def calibrate(measured: Mark, random: np.random.Generator) -> Mark:
    """Correct the tables until played notes, analysed like the real ones, measure the same.

    Otherwise whatever the body's ringing and the wavering of pitch add would be counted twice.
    """
    mark = measured
    for _ in range(CALIBRATION_ROUNDS):
        played = []
        for midi in range(LOWEST_MIDI, HIGHEST_MIDI + 1):
            controls = Controls(room=0, seed=int(random.integers(1 << 30)))
            samples = play_phrase([PhraseNote(0.05, 0.9, midi)], [mark], controls)
            played.append(analyse_note(Audio(samples[: round(1.1 * RATE), None], RATE)))
        level, expression, noise = (
            table + np.clip(smooth(wanted - got, 0.8), -LARGEST_STEP_DB, LARGEST_STEP_DB)
            for table, wanted, got in zip(mark.tables, measured.tables, fit_mark("", played).tables)
        )
        noise = np.minimum(noise, measured.tables[2] + 1)
        level = np.maximum.accumulate(level - level.max(axis=1, keepdims=True), axis=1)
        mark = replace(
            mark, level_db=stored(level), expression_db=stored(expression), noise_db=stored(noise)
        )
    return mark


def observe(note: RecordedNote) -> tuple[np.ndarray, Array]:
    """In steady frames: each harmonic's step of the body's grid, and its level over the ideal."""
    steady = slice(note.onset + 15, max(note.end - 5, 0), 2)
    count = max(int(TRUSTED_HZ[1] / note.pitch_hz), 1)
    steps = np.log2(note.frequencies[steady, :count] / body.GRID_HZ[0]) * body.STEPS_AN_OCTAVE
    level = decibels((note.harmonics[steady, :count] / helmholtz(np.arange(1.0, count + 1))) ** 2)
    return np.rint(steps).astype(int).clip(0, len(body.GRID_HZ) - 1), level


def unexplained(steps: np.ndarray, level: Array, body_db: Array) -> Array:
    """What neither the body nor the frame's loudness accounts for."""
    rest = level - body_db[steps]
    weights = np.arange(1, steps.shape[1] + 1) ** -0.5
    return rest - np.average(rest, axis=1, weights=weights)[:, None]


def fit_body(notes: Sequence[RecordedNote]) -> Array:
    """What all notes share at each frequency, fitted in turn with each frame's loudness."""
    observed = [seen for note in notes if len((seen := observe(note))[0])]
    body_db = np.zeros(len(body.GRID_HZ))
    for _ in range(10):
        totals = np.zeros((2, len(body_db)))
        for steps, level in observed:
            heard = unexplained(steps, level, body_db) + body_db[steps]
            for total, weights in zip(totals, (heard.ravel(), None)):
                total += np.bincount(steps.ravel(), weights, len(body_db)) / len(steps)
        # Where no harmonic fell, wider and wider neighbourhoods stand in.
        sums, counts = (
            smooth(totals, 0.7, 1) + smooth(totals, 4, 1) / 20 + smooth(totals, 40, 1) / 1e6
        )
        body_db = sums / counts
    known = (body.GRID_HZ > LOWEST_HARMONIC_HZ) & (TRUSTED_HZ[1] * 0.95 > body.GRID_HZ)
    body_db = np.interp(body.GRID_HZ, body.GRID_HZ[known], body_db[known])
    body_db -= 24 * np.log2(np.maximum(body.GRID_HZ / TRUSTED_HZ[1], 1))
    return body_db - body_db[(body.GRID_HZ > 270) & (body.GRID_HZ < 4000)].mean()


def forget_folder(path: Path) -> None:
    """A shipped file should not say where it was made, and needs no line for each number."""
    fields = json.loads(path.read_text(encoding="utf-8"))
    del fields["saved_in"]
    path.write_text(json.dumps(fields, separators=(",", ":")) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
