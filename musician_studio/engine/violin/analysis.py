"""The tool's top function: typed notes, a score or a recording, as a performance."""

from __future__ import annotations

from pathlib import Path

from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.score import SCORE_ENDINGS, looks_like_score, read_score
from musician_studio.engine.violin.editing import at_speed
from musician_studio.engine.violin.measuring.note import read_note
from musician_studio.engine.violin.model.controls import Controls
from musician_studio.engine.violin.model.marks import PLAIN_MARK, marks_to_carry, taught_marks
from musician_studio.engine.violin.model.notes import (
    DEFAULT_TEMPO,
    PhraseNote,
    check_tempo,
    require_playable_length,
)
from musician_studio.engine.violin.playing.remake import check_transposition
from musician_studio.engine.violin.reading.from_score import notes_of_score, violin_part
from musician_studio.engine.violin.reading.typed import is_typed, read_typed
from musician_studio.engine.violin.result import ViolinPerformance


def play_violin(
    source: str | Path,
    *,
    mark: str | None = None,
    tempo: float | None = None,
    part: int | None = None,
    transpose: int = 0,
    method: str = "default",
    seed: int = 0,
    bite: float = Controls.bite,
    bow_noise: float = Controls.bow_noise,
    brightness: float = Controls.brightness,
    vibrato_depth: float = Controls.vibrato_depth,
    vibrato_speed: float = Controls.vibrato_speed,
    room: float = Controls.room,
    expression: bool = True,
    attack: bool = True,
    slip_noise: bool = True,
    progress: Progress = ignore,
) -> ViolinPerformance:
    """Bow typed notes such as "G4 A4 B4:2" or a score, or remake a recording of one note.

    `mark` overrides what is written: a mark's name, or a blend such as "feroce=1,dolce=2".
    The result's `render` and `export` make the sound.
    """
    controls = Controls(
        bite, bow_noise, brightness, vibrato_depth, vibrato_speed, room,
        expression, attack, slip_noise, method, seed,
    )  # fmt: skip
    progress(0.0, "Reading")
    text, path = None, None
    if isinstance(source, str) and is_typed(source):
        text, tempo = source, check_tempo(DEFAULT_TEMPO if tempo is None else tempo)
        notes = read_typed(text, tempo, transpose=transpose, taught=taught_marks())
    elif is_score(Path(source)):
        path = str(Path(source).absolute())
        notes, part, tempo = read_phrase(Path(source), part, tempo, transpose)
    else:
        note = read_note(Path(source))
        check_transposition(note, transpose)
        path = str(Path(source).absolute())
        return ViolinPerformance(
            source=path, transpose=transpose, controls=controls, warnings=note.warnings
        )
    require_playable_length(notes, path)
    taught = marks_to_carry([mark, *(note.mark for note in notes)])
    return ViolinPerformance(
        notes, path, text, part, tempo, transpose, mark, PLAIN_MARK, controls, taught
    )


def is_score(path: Path) -> bool:
    return looks_like_score(path) or path.suffix.lower() in SCORE_ENDINGS


def read_phrase(
    path: Path, part: int | None, tempo: float | None = None, transpose: int = 0
) -> tuple[tuple[PhraseNote, ...], int, float]:
    """A score's notes, their part and the opening tempo. A `tempo` scales all written ones."""
    score = read_score(path)
    part = violin_part(score) if part is None else part
    notes = notes_of_score(score, score.part(part), transpose=transpose, taught=taught_marks())
    written = score.tempos[0][1]
    if tempo is None:
        return notes, part or 1, written
    return at_speed(notes, check_tempo(tempo) / written), part or 1, tempo
