"""The tool's top function: typed notes, a score or a recording, as a performance."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.score import SCORE_ENDINGS, looks_like_score, read_score
from musician_studio.engine.violin.editing import at_speed, transposed
from musician_studio.engine.violin.measuring.line import RecordedLine, read_recording
from musician_studio.engine.violin.model.controls import Controls
from musician_studio.engine.violin.model.instruments import VIOLIN
from musician_studio.engine.violin.model.marks import marks_to_carry, taught_marks
from musician_studio.engine.violin.model.notes import (
    DEFAULT_TEMPO,
    check_tempo,
    require_playable_length,
)
from musician_studio.engine.violin.playing.remake import check_transposition
from musician_studio.engine.violin.reading.from_score import (
    instrument_for,
    notes_of_score,
    own_part,
)
from musician_studio.engine.violin.reading.matching import with_score
from musician_studio.engine.violin.reading.typed import is_typed, read_typed
from musician_studio.engine.violin.result import ViolinPerformance
from musician_studio.engine.violin.wording import not_played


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
    phrasing: float = Controls.phrasing,
    instrument: str | None = None,
    score: str | Path | None = None,
    progress: Progress = ignore,
) -> ViolinPerformance:
    """Bow typed notes such as "G4 A4 B4:2" or a score, or remake a recorded note or phrase.

    `mark` overrides what is written: a mark's name, or a blend such as "feroce=1,dolce=2".
    A recorded phrase, which may come with its `score`, is bowed anew under a `mark`.
    `phrasing` goes from exact (0) to free (1). The `instrument` is the part's own, or a violin.
    The result's `render` and `export` make the sound.
    """
    controls = Controls(
        bite, bow_noise, brightness, vibrato_depth, vibrato_speed, room,
        expression, attack, slip_noise, method, seed, phrasing, instrument or VIOLIN.name,
    )  # fmt: skip
    progress(0.0, "Reading")
    asked = ViolinPerformance(part=part, transpose=transpose, mark=mark, controls=controls)
    is_text = isinstance(source, str) and is_typed(source)
    if score is not None and (is_text or is_score(Path(source))):
        raise StudioError("A score goes with a recorded phrase. Give a recording, or leave it out.")
    if is_text:
        played = _from_text(asked, str(source), tempo)
    elif is_score(Path(source)):
        played = _from_score(asked, Path(source), tempo, instrument)
    else:
        played = _from_recording(asked, Path(source), score, instrument)
    if played.notes:
        require_playable_length(played.notes, played.source)
    return replace(played, taught=marks_to_carry([played.mark, *(n.mark for n in played.notes)]))


def _from_text(asked: ViolinPerformance, text: str, tempo: float | None) -> ViolinPerformance:
    tempo = check_tempo(DEFAULT_TEMPO if tempo is None else tempo)
    notes = read_typed(
        text,
        tempo,
        instrument=asked.controls.bowed,
        transpose=asked.transpose,
        taught=taught_marks(),
    )
    return replace(asked, notes=notes, text=text, tempo=tempo)


def _from_score(
    asked: ViolinPerformance, path: Path, tempo: float | None, instrument: str | None
) -> ViolinPerformance:
    """A `tempo` scales all written ones."""
    score, taught = read_score(path), taught_marks()
    part = score.part(own_part(score, instrument) if asked.part is None else asked.part)
    bowed = asked.controls.bowed if instrument else instrument_for(part, asked.transpose)
    notes = notes_of_score(score, part, bowed, transpose=asked.transpose, taught=taught)
    written = score.tempos[0][1]
    return replace(
        asked,
        notes=notes if tempo is None else at_speed(notes, check_tempo(tempo) / written),
        source=str(path.absolute()),
        part=part.number,
        tempo=float(written if tempo is None else tempo),
        controls=replace(asked.controls, instrument=bowed.name),
        warnings=not_played(score, part, taught),
    )


def _from_recording(
    asked: ViolinPerformance, path: Path, score: str | Path | None, instrument: str | None
) -> ViolinPerformance:
    written = None
    if score is not None:
        written = _from_score(replace(asked, transpose=0), Path(score), None, instrument)
    controls = (written or asked).controls
    recording = read_recording(path, controls.bowed)
    played = replace(
        asked,
        source=str(path.absolute()),
        part=None,
        controls=controls,
        warnings=recording.warnings,
    )
    if not isinstance(recording, RecordedLine):
        check_transposition(path.name, [round(recording.midi)], asked.transpose, controls.bowed)
        return replace(played, mark=None)
    notes = recording.notes
    check_transposition(path.name, [note.midi for note in notes], asked.transpose, controls.bowed)
    if written:
        if not (matched := with_score(notes, written.notes)):
            raise StudioError(
                f"{quoted(path)} does not match {quoted(str(score))}. "
                "Choose another score or part, or leave the score out."
            )
        notes, played = matched, replace(played, score=written.source, part=written.part)
    notes = transposed(notes, asked.transpose, controls.bowed) if asked.transpose else notes
    return replace(played, notes=notes, remake=asked.mark is None)


def is_score(path: Path) -> bool:
    return looks_like_score(path) or path.suffix.lower() in SCORE_ENDINGS
