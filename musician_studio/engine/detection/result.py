"""What the detector found, and its stored form."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta

from musician_studio.engine.documents import DocumentFormat

Method = Literal["default", "paper"]
Chance = Annotated[float, Meta(ge=0, le=1)]
Seconds = Annotated[float, Meta(ge=0, le=1e6)]


@dataclass(frozen=True)
class Instrument:
    """`confidence` is the chance that it plays; with the paper's method, its share of the votes."""

    name: str
    confidence: Chance
    present: bool
    spans: tuple[tuple[Seconds, Seconds], ...] = ()  # when it plays, if it is present
    could_be: str | None = None  # what it may well have been mistaken for
    taught_as: str | None = None  # the user's own instrument that it sounds like


@dataclass(frozen=True, slots=True)
class DetectedNote:
    """`instrument` is one that is present, or None; `confidence` is the chance that it is right."""

    onset: Seconds
    end: Seconds
    midi: Annotated[int, Meta(ge=0, le=127)]
    instrument: str | None
    confidence: Chance


@dataclass(frozen=True)
class Detection:
    """Who plays in `source` from `start` to `end`, in seconds; the likeliest comes first."""

    source: str
    method: Method
    start: Seconds
    end: Seconds
    summary: str
    instruments: tuple[Instrument, ...]
    notes: tuple[DetectedNote, ...]
    among: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def present(self) -> tuple[Instrument, ...]:
        return tuple(instrument for instrument in self.instruments if instrument.present)

    def save(self, path: str | Path) -> None:
        DETECTION.save(self, Path(path))

    @staticmethod
    def load(path: str | Path) -> Detection:
        return DETECTION.load(Path(path))


DETECTION = DocumentFormat("detect", 1, Detection)
