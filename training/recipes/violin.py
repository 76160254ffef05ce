"""The violin's body and its built-in marks, measured from single notes.

The steps are rounds of calibration, and the examples are the notes that are played in each.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from musician_studio.engine.audio import Audio, read_audio
from musician_studio.engine.errors import StudioError
from musician_studio.engine.files import make_folder
from musician_studio.engine.violin.measuring.mark_fit import TRUSTED_HZ, fit_mark
from musician_studio.engine.violin.measuring.note import RecordedNote, analyse_note
from musician_studio.engine.violin.model import body
from musician_studio.engine.violin.model.controls import Controls
from musician_studio.engine.violin.model.instruments import VIOLIN, Instrument
from musician_studio.engine.violin.model.marks import (
    MARK_FORMAT,
    PLAIN_MARK,
    Mark,
    stored,
)
from musician_studio.engine.violin.model.motion import (
    RATE,
    Array,
    decibels,
    helmholtz,
    smooth,
)
from musician_studio.engine.violin.model.notes import PhraseNote
from musician_studio.engine.violin.rendering import play_phrase
from training.run import Figures, Run, Source
from training.sounds.recorded import rows

Style = tuple[str, str]  # dynamic and articulation, as the index names them
PLAYED_LIBRARY = "philharmonia"
UNSEEN_EVERY = 5  # one held note in this many is kept out of a trial fit of the body
TYPICAL_SMOOTHING_STEPS = 5.0
LOWEST_HARMONIC_HZ = 195.0
LASTING_TONE = 0.6  # a stroke at the heel cannot stay there: a long note moves along the bow
CALIBRATION_ROUNDS = 2
LARGEST_STEP_DB = 4.0
FIRST_STROKE_S = (0.2, 0.42)  # the second stroke of a figure starts within this


@dataclass(frozen=True)
class Styles:
    """`core` stands in for the mark. `support` covers the pitches and lengths that it lacks.

    The recordings are single short strokes at uncalibrated levels, so the rest is chosen.
    """

    core: tuple[Style, ...]
    support: tuple[Style, ...]
    accent_db: float
    gap: float
    loudness_db: float
    phrasing: tuple[float, float, float, float] = (1, 1, 1, 1)  # stress, arch, rubato, slides

    def chosen(self, mark: Mark) -> Mark:
        stress, arch, rubato, slides = map(float, self.phrasing)
        return replace(
            mark, accent_db=self.accent_db, gap=self.gap, loudness_db=self.loudness_db,
            stress=stress, arch=arch, rubato=rubato, slides=slides,
        )  # fmt: skip


LOUD = (("f", "sustain"), ("ff", "sustain"))
ORDINARY = (("mf", "sustain"), ("f", "sustain"), ("mf", "molto-vibrato"))
STYLES = {
    "feroce": Styles(
        (("ff", "au-talon"), ("ff", "figure-au-talon")),
        (("ff", "sustain"), ("ff", "short_05")),
        accent_db=1.5, gap=0.08, loudness_db=4.0, phrasing=(1.5, 0.7, 1.2, 0.7),
    ),
    "marcato": Styles(
        (("ff", "martele"), ("f", "figure-martele"), ("ff", "figure-martele")),
        LOUD,
        accent_db=6.0, gap=0.2, loudness_db=3.0, phrasing=(1.8, 0.5, 0.5, 0.2),
    ),
    "dolce": Styles(
        (("p", "sul-tasto"),),
        (("p", "sustain"), ("pp", "sustain"), ("mp", "sustain")),
        accent_db=0.0, gap=0.0, loudness_db=-4.0, phrasing=(0.4, 1.1, 1.1, 1.4),
    ),
    PLAIN_MARK: Styles(ORDINARY, ORDINARY, accent_db=0.0, gap=0.0, loudness_db=0.0),
}  # fmt: skip


@cache
def analysed(recordings: Path) -> tuple[dict[Style, list[RecordedNote]], list[RecordedNote]]:
    """The notes of the violin that is played, by style; and those of another violin."""
    styles: dict[Style, list[RecordedNote]] = {
        style: [] for wanted in STYLES.values() for style in wanted.core + wanted.support
    }
    other: list[RecordedNote] = []
    for row in sorted(rows(recordings, "notes"), key=lambda row: row["file"]):
        style = row["dynamic"], row["articulation"]
        notes = styles.get(style) if row["library"] == PLAYED_LIBRARY else other
        if row["instrument"] != "violin" or notes is None:
            continue
        audio = read_audio(Path(row["path"]))
        try:
            note = analyse_note(first_stroke(audio) if "figure" in row["articulation"] else audio)
        except StudioError as error:
            print("Passed over:", error)
            continue
        if not row["measured_midi"] or abs(note.midi - float(row["measured_midi"])) < 1:
            notes.append(note)
    return styles, other


def held_notes(styles: dict[Style, list[RecordedNote]]) -> list[RecordedNote]:
    return sorted((n for style in {*LOUD, *ORDINARY} for n in styles[style]), key=lambda n: n.name)


def first_stroke(figure: Audio) -> Audio:
    """Up to the quietest moment before the figure's second note."""
    samples = figure.mono(RATE)
    power = np.convolve(samples**2, np.hanning(RATE // 50), "same")
    onset = int(np.argmax(power > power.max() / 300))
    first, last = (onset + round(time * RATE) for time in FIRST_STROKE_S)
    return Audio(samples[: first + int(np.argmin(power[first:last])), None], RATE, figure.name)


def fit(run: Run) -> None:
    styles, other = analysed(run.recordings)
    folder, random = run.out / "violin", np.random.default_rng(run.seed)
    make_folder(folder)
    played = fit_body(held_notes(styles))
    typical = smooth((played + fit_body(other)) / 2, TYPICAL_SMOOTHING_STEPS)
    for name, level in ((VIOLIN.body, played), (VIOLIN.typical_body, typical)):
        body.BODY_FORMAT.save(body.Body(stored(level)), folder / f"{name}.json")
        forget_folder(folder / f"{name}.json")
    body.forget_bodies()
    for name, wanted in STYLES.items():
        core, support = (
            [n for s in group for n in styles[s]] for group in (wanted.core, wanted.support)
        )
        mark = fit_mark(name, core, fit_mark(name, support), lasting_tone=LASTING_TONE)
        mark = calibrate(wanted.chosen(mark), run, random)
        MARK_FORMAT.save(mark, folder / f"{name}.json")
        forget_folder(folder / f"{name}.json")
        print(
            f"{name}: {len(core)} notes, {len(support)} in support; grip {mark.grip:g}, "
            f"{mark.components:g} components, "
            f"vibrato {mark.vibrato_cents:g} cents at {mark.vibrato_hz:g} Hz"
        )


def figures(source: Source) -> Figures:
    """How many dB off the harmonics of unseen notes are predicted, by a trial fit of the body:
    for notes of the same violin, or of the other."""
    styles, other = analysed(source.run.recordings)
    held = held_notes(styles)
    unseen = held[::UNSEEN_EVERY]
    trial = fit_body([note for index, note in enumerate(held) if index % UNSEEN_EVERY])
    tests = [
        seen
        for note in (other if source.bank.left_out else unseen)
        if len((seen := observe(note))[0])
    ]
    bodies = {"no body": 0 * trial, "the body's broad shape": smooth(trial, 48), "the body": trial}
    return {
        f"dB off, with {name}": float(
            np.mean([np.abs(unexplained(*t, level)).mean() for t in tests])
        )
        for name, level in bodies.items()
    }


def calibrate(measured: Mark, run: Run, random: np.random.Generator) -> Mark:
    """Correct the tables until played notes, analysed like the real ones, measure the same.

    Otherwise whatever the body's ringing and the wavering of pitch add would be counted twice.
    """
    mark = measured
    keys = np.linspace(
        VIOLIN.lowest, VIOLIN.highest, run.examples or VIOLIN.highest - VIOLIN.lowest + 1
    )
    for _ in range(run.steps or CALIBRATION_ROUNDS):
        played = []
        for midi in map(round, keys):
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


def grid_of(instrument: Instrument) -> Array:
    return body.grid_hz(body.GRID_HZ[0] * instrument.scale)


def observe(note: RecordedNote, instrument: Instrument = VIOLIN) -> tuple[np.ndarray, Array]:
    """In steady frames: each harmonic's step of the body's grid, and its level over the ideal."""
    grid = grid_of(instrument)
    steady = slice(note.onset + 15, max(note.end - 5, 0), 2)
    count = max(int(TRUSTED_HZ[1] / note.pitch_hz), 1)
    steps = np.log2(note.frequencies[steady, :count] / grid[0]) * body.STEPS_AN_OCTAVE
    level = decibels((note.harmonics[steady, :count] / helmholtz(np.arange(1.0, count + 1))) ** 2)
    return np.rint(steps).astype(int).clip(0, len(grid) - 1), level


def unexplained(steps: np.ndarray, level: Array, body_db: Array) -> Array:
    """What neither the body nor the frame's loudness accounts for."""
    rest = level - body_db[steps]
    weights = np.arange(1, steps.shape[1] + 1) ** -0.5
    return rest - np.average(rest, axis=1, weights=weights)[:, None]


def fit_body(notes: Sequence[RecordedNote], instrument: Instrument = VIOLIN) -> Array:
    """What all notes share at each frequency, fitted in turn with each frame's loudness."""
    grid = grid_of(instrument)
    observed = [seen for note in notes if len((seen := observe(note, instrument))[0])]
    body_db = np.zeros(len(grid))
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
    known = (grid > LOWEST_HARMONIC_HZ * instrument.scale) & (TRUSTED_HZ[1] * 0.95 > grid)
    body_db = np.interp(grid, grid[known], body_db[known])
    body_db -= 24 * np.log2(np.maximum(grid / TRUSTED_HZ[1], 1))
    return body_db - body_db[(grid > 270 * instrument.scale) & (grid < 4000)].mean()


def forget_folder(path: Path) -> None:
    """A shipped file should not say where it was made, and needs no line for each number."""
    fields = json.loads(path.read_text(encoding="utf-8"))
    del fields["saved_in"]
    path.write_text(json.dumps(fields, separators=(",", ":")) + "\n", encoding="utf-8")
