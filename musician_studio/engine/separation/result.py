"""Who plays which note, its stored form, and the parts that follow from it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from musician_studio.engine.audio import Audio
from musician_studio.engine.documents import DocumentFormat
from musician_studio.engine.errors import StudioError
from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.separation.assigning.parts import Assignment
from musician_studio.engine.separation.exports import export_parts
from musician_studio.engine.separation.rendering.in_memory import render_tracks


@dataclass(frozen=True)
class Separation(Assignment):
    """The notes of `source`, each with its part. The sound is made from them when asked for."""

    score: str | None = None
    residual: str | None = None  # a file, set by the command
    warnings: tuple[str, ...] = ()

    @property
    def summary(self) -> str:
        *others, last = (part.name for part in self.parts)
        if not others:
            return f"Separated {last} from everything else."
        return f"Split into {len(self.parts)} parts: {', '.join(others)} and {last}."

    def move(self, notes: Iterable[int], part: int | None) -> Separation:
        """With the notes at these places in another part; None is the residual."""
        chosen = set(notes)
        if part is not None and not 0 <= part < len(self.parts):
            raise StudioError(f"There is no part {part}. Choose 0 to {len(self.parts) - 1}.")
        if not chosen <= set(range(len(self.notes))):
            raise StudioError(f"There are {len(self.notes)} notes. Choose among them, from 0.")
        moved = (
            replace(note, part=part, doubtful=False, moved=True) if index in chosen else note
            for index, note in enumerate(self.notes)
        )
        parts = tuple(replace(each, file=None) for each in self.parts)  # those are out of date
        return replace(self, notes=tuple(moved), parts=parts, residual=None)

    def render(self, *, progress: Progress = ignore) -> tuple[Audio, ...]:
        """Each part and then the residual, in memory. They add up to the recording."""
        return render_tracks(self, progress=progress).audio

    def export(self, folder: str | Path, *, progress: Progress = ignore) -> tuple[Path, ...]:
        """Write each part and then the residual as WAV, under names that are not yet taken."""
        return export_parts(self, Path(folder), progress=progress)

    def save(self, path: str | Path) -> None:
        SEPARATION.save(self, Path(path))

    @staticmethod
    def load(path: str | Path) -> Separation:
        return SEPARATION.load(Path(path))


SEPARATION = DocumentFormat("separate", 1, Separation, paths=("source", "score"))
