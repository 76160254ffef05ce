"""The Violin tab's jobs. They run in the worker, so there is no Qt here."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from statistics import median

from musician_studio.app.media import Remarked, cached_audio
from musician_studio.engine.audio import Audio
from musician_studio.engine.dsp.spectrogram import Spectrogram, spectrogram
from musician_studio.engine.errors import StudioError
from musician_studio.engine.files import safe_name
from musician_studio.engine.progress import Progress, ignore, portion
from musician_studio.engine.score import read_score
from musician_studio.engine.violin import ViolinPerformance, play_violin
from musician_studio.engine.violin.measuring.line import (
    RecordedLine,
    read_recording,
    recorded_notes,
)
from musician_studio.engine.violin.measuring.mark_fit import teach_mark
from musician_studio.engine.violin.model.controls import NATURAL_PHRASING, Controls
from musician_studio.engine.violin.model.instruments import INSTRUMENTS
from musician_studio.engine.violin.model.marks import PAPER_MARKS, Mark, built_in, keep_mark
from musician_studio.engine.violin.model.notes import PhraseNote
from musician_studio.engine.violin.model.techniques import coloured
from musician_studio.engine.violin.plots import Curve, envelope, expression_curve, recorded_curve
from musician_studio.engine.violin.reading.from_score import first_playable_part

AS_MARKED, ORIGINAL, REMADE, TRANSPOSED = "As marked", "Original", "Remade", "Transposed"
PAPER_INTERVAL = 3
KEY_NOTE_S = 0.7


@dataclass(frozen=True, eq=False)
class Rendering:
    """What is made whole: a recording and its remakes. Bowed versions are made by `Takes`."""

    sounds: dict[str, Audio]
    functions: dict[str, Curve]  # by the mark's name
    midi: float  # the pitch that they are drawn for


@dataclass(frozen=True, eq=False)
class Picture:
    spectrogram: Spectrogram
    envelope: Curve


def open_score(path: Path) -> ViolinPerformance:
    return play_violin(path, part=first_playable_part(read_score(path)), phrasing=NATURAL_PHRASING)


def change_part(old: ViolinPerformance, part: int) -> ViolinPerformance:
    new = play_violin(Path(str(old.source)), part=part, tempo=old.tempo)
    taught = tuple({mark.name: mark for mark in (*new.taught, *old.taught)}.values())
    controls = replace(old.controls, instrument=new.controls.instrument)
    return replace(new, unmarked=old.unmarked, controls=controls, taught=taught)


def open_recording(path: Path, score: Path | None = None) -> ViolinPerformance | Remarked:
    """On the first instrument that can have played it."""
    part = first_playable_part(read_score(score)) if score else None
    refusals = []
    for instrument in [None] if score else INSTRUMENTS:
        try:
            result = play_violin(path, score=score, part=part, instrument=instrument)
        except StudioError as error:
            refusals.append(error)
            continue
        bowed = result.controls.bowed
        recording = read_recording(path, bowed)
        if not isinstance(recording, RecordedLine):
            too_high = bowed.out_of_range(round(recording.midi) + PAPER_INTERVAL)
            result = replace(result, transpose=-PAPER_INTERVAL if too_high else PAPER_INTERVAL)
        remark = f"This is too low for a violin, and is taken for a {bowed.name}."
        return Remarked(result, remark) if refusals else result
    raise refusals[0]


def transpose_recording(old: ViolinPerformance, transpose: int) -> ViolinPerformance:
    """Refuses what leaves the range."""
    play_violin(Path(str(old.source)), transpose=transpose, instrument=old.controls.instrument)
    return replace(old, transpose=transpose)


def bowed_versions(result: ViolinPerformance) -> dict[str, ViolinPerformance]:
    if not result.notes:
        return {}
    bowed = replace(result, remake=False)
    return {m.capitalize(): replace(bowed, mark=m) for m in PAPER_MARKS} | {AS_MARKED: bowed}


def remade_versions(result: ViolinPerformance) -> dict[str, ViolinPerformance]:
    if not result.is_recorded:
        return {}
    bare = ViolinPerformance(
        source=result.source, transpose=result.transpose, controls=result.controls
    )
    return (
        {REMADE: bare} if result.notes else {REMADE: replace(bare, transpose=0), TRANSPOSED: bare}
    )


def versions(result: ViolinPerformance) -> dict[str, ViolinPerformance]:
    return bowed_versions(result) | remade_versions(result)


def render(result: ViolinPerformance) -> Rendering:
    instrument, path = result.controls.bowed, Path(str(result.source))
    sounds, own = {}, {}
    midi = median(note.midi for note in result.notes) if result.notes else 0.0
    if result.is_recorded and (path.exists() or not result.notes):
        recording = read_recording(path, instrument)
        notes = recorded_notes(recording)
        midi = midi or notes[0].midi
        sounds = {
            name: _remade(each, id(recording)) for name, each in remade_versions(result).items()
        }
        original = {ORIGINAL: cached_audio(str(path))}
        sounds = sounds | original if result.notes else original | sounds
        own = {ORIGINAL: recorded_curve(notes, midi, instrument)}
    marks = [*map(built_in, PAPER_MARKS), *result.taught]
    functions = {
        m.name: expression_curve(coloured(m, instrument, ()), midi, instrument) for m in marks
    }
    return Rendering(sounds, functions | own, midi)


@lru_cache(maxsize=2)
def _remade(performance: ViolinPerformance, analysis: int) -> Audio:
    """Marking a note changes no remake."""
    return performance.render()


def pictures(sounds: Mapping[str, Audio]) -> dict[str, Picture]:
    return {name: Picture(spectrogram(audio), envelope(audio)) for name, audio in sounds.items()}


@dataclass(frozen=True)
class KeySound:
    """How the keyboard's notes are bowed."""

    mark: str = PAPER_MARKS[0]
    controls: Controls = field(default_factory=Controls)
    taught: tuple[Mark, ...] = ()

    def play(self, midi: int) -> Audio:
        note = PhraseNote(0.0, KEY_NOTE_S, midi, mark=self.mark)
        controls = replace(self.controls, seed=self.controls.seed + midi, phrasing=0.0)
        return ViolinPerformance((note,), controls=controls, taught=self.taught).render()

    def play_all(self, *, progress: Progress = ignore) -> dict[int, Audio]:
        sounds, instrument = {}, self.controls.bowed
        for midi in range(instrument.lowest, instrument.highest + 1):
            progress(0.0, "")  # where more urgent work can cancel this
            sounds[midi] = self.play(midi)
        return sounds


def teach(
    name: str, recordings: Sequence[str], instrument: str, *, progress: Progress = ignore
) -> Mark:
    notes = []
    for index, path in enumerate(recordings):
        progress(index / len(recordings), "Listening")
        notes += recorded_notes(read_recording(Path(path), INSTRUMENTS[instrument]))
    mark = teach_mark(name, notes, INSTRUMENTS[instrument])
    keep_mark(mark, replace=True)
    return mark


def export_all(
    result: ViolinPerformance, stem: str, folder: Path, *, progress: Progress = ignore
) -> None:
    wanted = versions(result)
    for index, (name, version) in enumerate(wanted.items()):
        share = portion(progress, index / len(wanted), (index + 1) / len(wanted))
        version.export(folder / f"{safe_name(stem)} {name.lower()}.wav", progress=share)
