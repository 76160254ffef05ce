"""The parts, and which of them plays each note."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Annotated, Literal

from msgspec import Meta

from musician_studio.engine.listener.sources import Source

Method = Literal["default", "paper"]
Seconds = Annotated[float, Meta(ge=0, le=1e5)]
MOST_PARTS = 12
SHORTEST_NOTE_S = 0.04
RESIDUAL = "Everything else"


@dataclass(frozen=True)
class SeparatedPart:
    """`instrument` is a built-in or taught name, if known. `file` is set by the command.

    `sound` is the listener's source whose sound it takes, beside that of its notes.
    """

    name: str
    instrument: str | None
    file: str | None = None
    sound: Source | None = None
    score_part: Annotated[int, Meta(ge=1)] | None = None  # its number in the score


@dataclass(frozen=True, slots=True)
class PartNote:
    """`part` is a place in `Separation.parts`, or None for a note of the residual."""

    onset: Seconds
    end: Seconds
    pitch: Annotated[float, Meta(ge=12, le=120)]  # a fractional MIDI number, with A4 at 440
    part: Annotated[int, Meta(ge=0)] | None
    doubtful: bool = False
    moved: bool = False  # by the user

    @classmethod
    def at(
        cls, onset: float, end: float, pitch: float, part: int | None, doubtful: bool = False
    ) -> PartNote:
        """From measured numbers: rounded, and brought within what can be stored."""
        onset = round(max(float(onset), 0), 3)
        end = round(max(float(end), onset + SHORTEST_NOTE_S), 3)
        return cls(onset, end, round(min(max(float(pitch), 12), 120), 2), part, bool(doubtful))


@dataclass(frozen=True)
class Assignment:
    """The notes of `source`, each with its part: all that the parts' sound is made from."""

    source: str
    method: Method
    duration: Seconds  # as the file's header gives it
    parts: Annotated[tuple[SeparatedPart, ...], Meta(min_length=1, max_length=MOST_PARTS)]
    notes: tuple[PartNote, ...]
    other_sounds: tuple[Source, ...] = field(default=(), kw_only=True)  # the residual's

    def __post_init__(self) -> None:
        if len({part.name for part in self.parts} - {RESIDUAL}) < len(self.parts):
            raise ValueError("two parts have one name")
        if any((n.part or 0) >= len(self.parts) or n.end <= n.onset for n in self.notes):
            raise ValueError("a note has no length, or is in a part that does not exist")
