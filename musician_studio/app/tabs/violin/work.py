"""The Violin tab's jobs. They run in the worker, so there is no Qt here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import median

from musician_studio.app.media import Remarked, cached_audio
from musician_studio.engine.audio import Audio
from musician_studio.engine.dsp.spectrogram import Spectrogram, spectrogram
from musician_studio.engine.files import safe_name
from musician_studio.engine.progress import Progress, ignore, portion
from musician_studio.engine.score import read_score
from musician_studio.engine.violin import ViolinPerformance, play_violin
from musician_studio.engine.violin.measuring.mark_fit import teach_mark
from musician_studio.engine.violin.measuring.note import read_note
from musician_studio.engine.violin.model.controls import Controls
from musician_studio.engine.violin.model.marks import (
    BUILT_IN_MARKS,
    PAPER_MARKS,
    Mark,
    built_in,
    keep_mark,
)
from musician_studio.engine.violin.model.motion import HIGHEST_MIDI, LOWEST_MIDI
from musician_studio.engine.violin.model.notes import PhraseNote, out_of_range
from musician_studio.engine.violin.plots import Curve, envelope, expression_curve, recorded_curve
from musician_studio.engine.violin.reading.from_score import violin_part

AS_MARKED, ORIGINAL, REMADE, TRANSPOSED = "As marked", "Original", "Remade", "Transposed"
PAPER_INTERVAL = 3
KEY_NOTE_S = 0.7


@dataclass(frozen=True, eq=False)
class Take:
    """One version of the music. Only those that are shown side by side have pictures."""

    name: str
    audio: Audio
    spectrogram: Spectrogram | None = None
    envelope: Curve | None = None


@dataclass(frozen=True, eq=False)
class Rendering:
    takes: tuple[Take, ...]
    functions: dict[str, Curve]  # by the mark's name
    midi: float  # the pitch that they are drawn for


def open_score(path: Path) -> ViolinPerformance:
    """The violin's part, or else the first that a violin can play."""
    score = read_score(path)
    if part := violin_part(score):
        return play_violin(path, part=part)
    for number, written in enumerate(score.parts, 1):
        if not any(out_of_range(note.midi) for note in written.notes):
            return play_violin(path, part=number)
    return play_violin(path, part=1)  # which points at the first note that is out of range


def change_part(old: ViolinPerformance, part: int) -> ViolinPerformance:
    new = play_violin(Path(str(old.source)), part=part, tempo=old.tempo)
    taught = tuple({mark.name: mark for mark in (*new.taught, *old.taught)}.values())
    return replace(old, notes=new.notes, part=part, transpose=0, taught=taught)


def open_recording(path: Path) -> ViolinPerformance | Remarked:
    too_high = out_of_range(round(read_note(path).midi) + PAPER_INTERVAL)
    result = play_violin(path, transpose=-PAPER_INTERVAL if too_high else PAPER_INTERVAL)
    return Remarked(result, " ".join(result.warnings)) if result.warnings else result


def transpose_recording(old: ViolinPerformance, transpose: int) -> ViolinPerformance:
    play_violin(Path(str(old.source)), transpose=transpose)  # refuses what leaves the range
    return replace(old, transpose=transpose)


def versions(result: ViolinPerformance) -> dict[str, ViolinPerformance]:
    if result.notes:
        notes = tuple(replace(note, mark=None) for note in result.notes)
        bare = ViolinPerformance(notes, result.source, controls=result.controls)
        under_each = {mark.capitalize(): replace(bare, mark=mark) for mark in PAPER_MARKS}
        return under_each | {AS_MARKED: result}
    return {REMADE: replace(result, transpose=0), TRANSPOSED: result}


_latest: dict[
    str, tuple[ViolinPerformance, Take]
] = {}  # marking a note changes one version of four


def render(result: ViolinPerformance, *, progress: Progress = ignore) -> Rendering:
    takes = [] if result.notes else [_take(ORIGINAL, cached_audio(str(result.source)))]
    wanted = versions(result)
    for index, (name, version) in enumerate(wanted.items()):
        share = portion(progress, index / len(wanted), (index + 1) / len(wanted))
        if not result.notes or name not in _latest or _latest[name][0] != version:
            _latest[name] = (version, _take(name, version.render(progress=share)))
        takes.append(_latest[name][1])
    marks = [built_in(name) for name in PAPER_MARKS]
    if result.notes:
        midi, own = median(note.midi for note in result.notes), {}
        marks += result.taught
    else:
        note = read_note(Path(str(result.source)))
        midi, own = note.midi, {ORIGINAL: recorded_curve(note)}
    functions = {mark.name: expression_curve(mark, midi) for mark in marks}
    return Rendering(tuple(takes), functions | own, midi)


def _take(name: str, audio: Audio) -> Take:
    if name == AS_MARKED:
        return Take(name, audio)
    return Take(name, audio, spectrogram(audio), envelope(audio))


@dataclass(frozen=True)
class KeySound:
    """How the keyboard's notes are bowed."""

    mark: str = BUILT_IN_MARKS[0]
    controls: Controls = field(default_factory=Controls)
    taught: tuple[Mark, ...] = ()

    def play(self, midi: int) -> Audio:
        note = PhraseNote(0.0, KEY_NOTE_S, midi, mark=self.mark)
        controls = replace(self.controls, seed=self.controls.seed + midi)
        return ViolinPerformance((note,), controls=controls, taught=self.taught).render()

    def play_all(self, *, progress: Progress = ignore) -> dict[int, Audio]:
        sounds = {}
        for midi in range(LOWEST_MIDI, HIGHEST_MIDI + 1):
            progress(0.0, "")  # where more urgent work can cancel this
            sounds[midi] = self.play(midi)
        return sounds


def teach(name: str, recordings: Sequence[str], *, progress: Progress = ignore) -> Mark:
    notes = []
    for index, path in enumerate(recordings):
        progress(index / len(recordings), "Listening")
        notes.append(read_note(Path(path)))
    mark = teach_mark(name, notes)
    keep_mark(mark, replace=True)
    return mark


def export_all(
    result: ViolinPerformance, stem: str, folder: Path, *, progress: Progress = ignore
) -> None:
    wanted = versions(result)
    for index, (name, version) in enumerate(wanted.items()):
        share = portion(progress, index / len(wanted), (index + 1) / len(wanted))
        version.export(folder / f"{safe_name(stem)} {name.lower()}.wav", progress=share)
