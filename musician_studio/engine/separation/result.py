"""Who plays which note, its stored form, and the parts that follow from it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta

from musician_studio.engine.audio import Audio
from musician_studio.engine.documents import DocumentFormat
from musician_studio.engine.errors import StudioError
from musician_studio.engine.progress import Progress, ignore

Method = Literal["default", "paper"]
Seconds = Annotated[float, Meta(ge=0, le=1e5)]
MOST_PARTS = 12
SHORTEST_NOTE_S = 0.04
RESIDUAL = "Everything else"


@dataclass(frozen=True)
class SeparatedPart:
    """`instrument` is a built-in or taught name, if known. `file` is set by the command."""

    name: str
    instrument: str | None
    file: str | None = None


@dataclass(frozen=True, slots=True)
class PartNote:
    """`part` is a place in `Separation.parts`, or None for a note of the residual."""

    onset: Seconds
    end: Seconds
    pitch: Annotated[float, Meta(ge=12, le=120)]  # a fractional MIDI number, with A4 at 440
    part: Annotated[int, Meta(ge=0)] | None
    doubtful: bool = False

    @classmethod
    def at(
        cls, onset: float, end: float, pitch: float, part: int | None, doubtful: bool = False
    ) -> PartNote:
        """From measured numbers: rounded, and brought within what can be stored."""
        onset = round(max(float(onset), 0), 3)
        end = round(max(float(end), onset + SHORTEST_NOTE_S), 3)
        return cls(onset, end, round(min(max(float(pitch), 12), 120), 2), part, bool(doubtful))


@dataclass(frozen=True)
class Separation:
    """The notes of `source`, each with its part. The sound is made from them when asked for."""

    source: str
    method: Method
    duration: Seconds  # as the file's header gives it
    parts: Annotated[tuple[SeparatedPart, ...], Meta(min_length=1, max_length=MOST_PARTS)]
    notes: tuple[PartNote, ...]
    score: str | None = None
    residual: str | None = None  # a file, set by the command
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if len({part.name for part in self.parts} - {RESIDUAL}) < len(self.parts):
            raise ValueError("two parts have one name")
        if any((n.part or 0) >= len(self.parts) or n.end <= n.onset for n in self.notes):
            raise ValueError("a note has no length, or is in a part that does not exist")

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
            replace(note, part=part, doubtful=False) if index in chosen else note
            for index, note in enumerate(self.notes)
        )
        parts = tuple(replace(each, file=None) for each in self.parts)  # those are out of date
        return replace(self, notes=tuple(moved), parts=parts, residual=None)

    def render(self, *, progress: Progress = ignore) -> tuple[Audio, ...]:
        """Each part and then the residual, in memory. They add up to the recording."""
        from musician_studio.engine.separation.held import hold

        held = hold(self, progress=progress)
        names = [*(part.name for part in self.parts), RESIDUAL]
        return tuple(Audio(track, held.rate, name) for track, name in zip(held.tracks, names))

    def export(self, folder: str | Path, *, progress: Progress = ignore) -> tuple[Path, ...]:
        """Write each part and then the residual as WAV, under names that are not yet taken."""
        from musician_studio.engine.separation.exports import export_parts

        return export_parts(self, Path(folder), progress=progress)

    def save(self, path: str | Path) -> None:
        SEPARATION.save(self, Path(path))

    @staticmethod
    def load(path: str | Path) -> Separation:
        return SEPARATION.load(Path(path))


SEPARATION = DocumentFormat("separate", 1, Separation, paths=("source", "score"))
