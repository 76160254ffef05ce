"""The result of `transcribe_bass`."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from musician_studio.engine.documents import DocumentFormat, Fields
from musician_studio.engine.tablature.exports import export
from musician_studio.engine.tablature.line.checks import check_stored
from musician_studio.engine.tablature.line.notes import BassLine
from musician_studio.engine.tablature.wording import sentences, tuning_text


@dataclass(frozen=True)
class Tablature(BassLine):
    """A bass line that can be described, saved and exported. `BassLine` has its fields."""

    def sentences(self) -> tuple[str, str]:
        """What was played, and the details."""
        return sentences(self)

    def tuning_text(self) -> str:
        return tuning_text(self)

    def save(self, path: str | Path) -> None:
        DOCUMENT.save(self, Path(path))

    @classmethod
    def load(cls, path: str | Path) -> Tablature:
        return check_stored(DOCUMENT.load(Path(path)), Path(path))

    def export(self, path: str | Path) -> None:
        """Write .txt, .gp5, .musicxml, .mid or .pdf, or the tab played as .wav, .flac or .mp3."""
        export(self, Path(path))


def _from_version_1(fields: Fields) -> Fields:
    """Neither tuning nor metre was found by ear then, so both stay as they are."""
    tuning, metre = fields.get("tuning", BassLine.tuning), fields.get("metre", BassLine.metre)
    return fields | {"chosen_tuning": tuning, "chosen_metre": metre}


DOCUMENT = DocumentFormat("tab", 2, Tablature, migrations={1: _from_version_1})
