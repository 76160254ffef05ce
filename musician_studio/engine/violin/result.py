"""The result: a phrase and how to bow it, or a recording to remake."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from msgspec import Meta

from musician_studio.engine.audio import Audio, write_audio
from musician_studio.engine.documents import DocumentFormat
from musician_studio.engine.errors import StudioError
from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.violin.measuring.note import read_note
from musician_studio.engine.violin.model.controls import Controls
from musician_studio.engine.violin.model.marks import PLAIN_MARK, Mark, find_mark
from musician_studio.engine.violin.model.motion import RATE
from musician_studio.engine.violin.model.notes import (
    DEFAULT_TEMPO,
    PhraseNote,
    require_playable_length,
)
from musician_studio.engine.violin.playing.remake import remake_note
from musician_studio.engine.violin.rendering import play_phrase


@dataclass(frozen=True)
class ViolinPerformance:
    """A phrase and how to bow it, or, with no `notes`, the recorded note in `source` to remake.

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
    warnings: tuple[str, ...] = ()  # about the recording's file

    def render(self, *, progress: Progress = ignore) -> Audio:
        """One channel at 44,100 Hz."""
        if self.notes:
            require_playable_length(self.notes, self.source)
            samples = play_phrase(self.notes, self._marks(), self.controls, progress)
        elif self.source:
            samples = remake_note(read_note(Path(self.source)), self.transpose, self.controls)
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

    def _marks(self) -> list[Mark]:
        names = [self.mark or note.mark or self.unmarked for note in self.notes]
        known = {mark.name.casefold(): mark for mark in self.taught}
        marks = {name: find_mark(name, known) for name in set(names)}
        return [marks[name] for name in names]


FORMAT = DocumentFormat("violin", 1, ViolinPerformance)
