"""The result of practice correction, which is also the window's document."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from musician_studio.engine.audio import Audio, read_audio
from musician_studio.engine.correction.expression.flags import flagged_notes
from musician_studio.engine.correction.expression.shaping import with_meant_pitch
from musician_studio.engine.correction.notes.checks import has_possible_values
from musician_studio.engine.correction.notes.findings import Findings
from musician_studio.engine.correction.rendering import corrected_audio
from musician_studio.engine.correction.wording import sentences
from musician_studio.engine.documents import DocumentFormat, damaged
from musician_studio.engine.progress import Progress, ignore


@dataclass(frozen=True)
class Correction(Findings):
    """Where each note of a take was played, and where it was meant to be."""

    def render(self, take: Audio | None = None, *, progress: Progress = ignore) -> Audio:
        """The take without its slips. `take` saves reading `source` again."""
        return corrected_audio(self, take or read_audio(self.source), progress=progress)

    def save(self, path: str | Path) -> None:
        FORMAT.save(self, Path(path), extra={"feedback": sentences(self)})

    @staticmethod
    def load(path: str | Path) -> Correction:
        result = FORMAT.load(Path(path))
        if not has_possible_values(result):
            raise damaged(Path(path), "it holds numbers that no take can have")
        heard = [note for note in result.notes if note.onset is not None]
        needed = ((n.end, n.steady, n.meant, n.intended, n.slip_ms) for n in heard)
        if not heard or any(None in values for values in needed):
            raise damaged(Path(path), "notes have lost their times")
        if any(np.any(np.diff(times) <= 0) for times in result.time_map()):
            raise damaged(Path(path), "its notes are out of order")
        if not any(note.name for note in result.notes):  # saved before notes had names and flags
            result = replace(result, notes=with_meant_pitch(result.notes))
            result = replace(result, notes=flagged_notes(result))
            if not has_possible_values(result):
                raise damaged(Path(path), "notes have lost their times")
        return result


FORMAT = DocumentFormat("correct", 1, Correction, paths=("source", "score", "reference"))
