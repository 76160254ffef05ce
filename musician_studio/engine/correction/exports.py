"""The notes as a table."""

from __future__ import annotations

from pathlib import Path

from musician_studio.engine.correction.result import Correction
from musician_studio.engine.correction.wording.phrases import played_name, written_name
from musician_studio.engine.files import write_csv

COLUMNS = (
    "bar", "beat", "note", "status", "played_instead", "onset_s", "corrected_s", "slip_ms",
    "cents", "tempo_bpm", "confidence", "passage", "pinned", "flags", "level_db",
)  # fmt: skip


def write_notes_csv(result: Correction, path: Path) -> None:
    rows = (
        (
            note.bar, note.beat, written_name(note), note.status,
            note.played_midi and played_name(note),
            note.onset and round(note.onset, 3), note.intended and round(note.intended, 3),
            note.slip_ms, note.cents, note.tempo, note.onset and note.confidence,
            note.passage + 1, "yes" if note.pinned else "", " ".join(note.flags), note.db,
        )
        for note in result.notes
    )  # fmt: skip
    write_csv(path, COLUMNS, rows)
