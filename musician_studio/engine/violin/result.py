"""The result: a phrase and how to bow it, or a recording to remake."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from msgspec import Meta

from musician_studio.engine.audio import Audio, Samples, write_audio
from musician_studio.engine.documents import DocumentFormat
from musician_studio.engine.errors import StudioError
from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.violin.measuring.line import RecordedLine, read_recording
from musician_studio.engine.violin.model.controls import Controls
from musician_studio.engine.violin.model.marks import PLAIN_MARK, Mark, find_mark
from musician_studio.engine.violin.model.motion import RATE
from musician_studio.engine.violin.model.notes import (
    DEFAULT_TEMPO,
    PhraseNote,
    require_playable_length,
)
from musician_studio.engine.violin.playing.remake import remake_line, remake_note
from musician_studio.engine.violin.rendering import play_phrase


@dataclass(frozen=True)
class ViolinPerformance:
    """A phrase and how to bow it, or the recording in `source` to remake.

    It holds no samples: `render` makes them, the same every time.
    """

    notes: tuple[PhraseNote, ...] = ()
    source: str | None = None  # the score or the recording
    text: str | None = None  # the notes as they were typed
    part: int | None = None
    tempo: Annotated[float, Meta(gt=0)] = DEFAULT_TEMPO  # at the start; the notes' times include it
    transpose: int = 0  # the notes' pitches include it
    mark: str | None = None  # for every note, whatever its own
    unmarked: str = PLAIN_MARK  # for notes without one
    controls: Controls = field(default_factory=Controls)
    taught: tuple[Mark, ...] = field(default=(), repr=False)  # so that it plays on any computer
    warnings: tuple[str, ...] = ()  # about the recording, or what the score has that is not played
    remake: bool = False  # a recorded phrase keeps its own tone, rather than being bowed anew
    score: str | None = None  # of a recorded phrase

    @property
    def is_recorded(self) -> bool:
        return not self.notes or any(note.bend for note in self.notes)

    def render(self, *, progress: Progress = ignore) -> Audio:
        """One channel at 44,100 Hz."""
        if self.notes and not self.remake:
            require_playable_length(self.notes, self.source)
            samples = play_phrase(self.notes, marks_of(self), self.controls, progress)
        elif self.source:
            samples = _remade(Path(self.source), self.transpose, self.controls)
        else:
            raise StudioError("There is nothing to play. Give some notes, a score or a recording.")
        return Audio(samples[:, None], RATE, "violin")

    def export(self, path: str | Path, *, progress: Progress = ignore) -> None:
        """Write the sound as WAV, FLAC or MP3, by the name's ending."""
        write_audio(Path(path), self.render(progress=progress))

    def save(self, path: str | Path) -> None:
        FORMAT.save(self, Path(path))

    @staticmethod
    def load(path: str | Path) -> ViolinPerformance:
        return FORMAT.load(Path(path))


FORMAT = DocumentFormat("violin", 1, ViolinPerformance, paths=("source", "score"))


def marks_of(performance: ViolinPerformance) -> list[Mark]:
    """One for each note."""
    names = [performance.mark or note.mark or performance.unmarked for note in performance.notes]
    known = {mark.name.casefold(): mark for mark in performance.taught}
    marks = {name: find_mark(name, known) for name in set(names)}
    return [marks[name] for name in names]


def _remade(path: Path, transpose: int, controls: Controls) -> Samples:
    recording = read_recording(path, controls.bowed)
    if isinstance(recording, RecordedLine):
        return remake_line(recording, transpose, controls)
    return remake_note(recording, transpose, controls)


def render_span(
    performance: ViolinPerformance, start_s: float, end_s: float, progress: Progress = ignore
) -> Samples:
    """Part of what `render` gives for bowed notes, in a time that follows the part's length."""
    span = slice(round(start_s * RATE), round(end_s * RATE))
    notes, controls = performance.notes, performance.controls
    return play_phrase(notes, marks_of(performance), controls, progress, span)
