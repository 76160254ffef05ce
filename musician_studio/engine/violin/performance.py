"""The tool's top function and its result."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Annotated

from msgspec import Meta

from musician_studio.engine.audio import Audio, open_audio, read_audio, write_audio
from musician_studio.engine.documents import DocumentFormat
from musician_studio.engine.errors import StudioError, cannot_read, quoted
from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.score import SCORE_ENDINGS, looks_like_score, read_score
from musician_studio.engine.violin.analysis import RecordedNote, analyse_note, require_short
from musician_studio.engine.violin.controls import Controls
from musician_studio.engine.violin.fitting import fit_mark
from musician_studio.engine.violin.marks import (
    BUILT_IN_MARKS,
    PLAIN_MARK,
    Mark,
    blend_weights,
    built_in,
    check_name,
    find_mark,
    taught_marks,
)
from musician_studio.engine.violin.motion import RATE
from musician_studio.engine.violin.phrase import (
    LONGEST_PHRASE_S,
    PhraseNote,
    at_speed,
    check_tempo,
    notes_of_score,
    violin_part,
)
from musician_studio.engine.violin.playing import play_phrase
from musician_studio.engine.violin.remake import check_transposition, remake_note
from musician_studio.engine.violin.typed import DEFAULT_TEMPO, STRINGS, is_typed, read_typed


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
            _require_playable_length(self.notes, self.source)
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
    _require_playable_length(notes, path)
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


def read_note(path: Path) -> RecordedNote:
    """Remembered while the file stays as it is, so that remaking it again is quick."""
    try:
        status = path.stat()
    except OSError as error:
        raise cannot_read(path, error) from error
    return _analysed(path.absolute(), status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=4)
def _analysed(path: Path, *stamp: int) -> RecordedNote:
    require_short(path.name, open_audio(path).duration)
    return analyse_note(read_audio(path))


def teach_mark(name: str, notes: Sequence[RecordedNote]) -> Mark:
    return fit_mark(check_name(name), notes, built_in(PLAIN_MARK))


def marks_to_carry(names: Iterable[str | None], held: Sequence[Mark] = ()) -> tuple[Mark, ...]:
    """The marks among these that another computer would not know. Refuses an unknown name."""
    known = {mark.name.casefold(): mark for mark in held}
    used = {name for name in names if name is not None}
    parts = {part for name in used for part in (blend_weights(name) if "=" in name else [name])}
    marks = {mark.name: mark for mark in (find_mark(part, known) for part in sorted(parts))}
    return tuple(mark for name, mark in marks.items() if name not in BUILT_IN_MARKS)


def _require_playable_length(notes: Sequence[PhraseNote], source: str | None) -> None:
    length = max(max(note.end for note in notes), sum(note.duration for note in notes) / STRINGS)
    if length > LONGEST_PHRASE_S:
        raise StudioError(
            f"{quoted(source) if source else 'The phrase'} would last {length / 60:.0f} minutes, "
            f"and the limit is {LONGEST_PHRASE_S / 60:.0f}. Use a part of it, or a faster tempo."
        )
