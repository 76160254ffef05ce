"""Notes to be played, and how a score becomes them."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

from msgspec import Meta

from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.pitches import note_name
from musician_studio.engine.score import Note, Part, Score
from musician_studio.engine.violin.marks import BUILT_IN_MARKS
from musician_studio.engine.violin.motion import HIGHEST_MIDI, LOWEST_MIDI

LONGEST_PHRASE_S = 3600.0
TEMPOS = (10.0, 600.0)
LEGATO_OVERLAP_S = (0.004, 0.12)
GRACE_S = 0.07
ACCENTS = frozenset(
    {"accent", "strong-accent", "sf", "sfz", "sffz", "fz", "rf", "rfz", "fp", "sfp"}
)
SHORTENED = frozenset({"staccato", "staccatissimo", "spiccato"})
SHORT_WORDS = {"marc": "marcato", "dol": "dolce", "dolcissimo": "dolce", "marcatissimo": "marcato"}
PLAIN_WORDS = ("ord", "normale", "naturale", "nat")
VIOLIN_PROGRAM = 40

Seconds = Annotated[float, Meta(ge=0, le=100 * LONGEST_PHRASE_S)]
Velocity = Annotated[int, Meta(ge=0, le=127)]


@dataclass(frozen=True)
class PhraseNote:
    """`swell` holds (share of the length, velocity) along a hairpin. `mark` None is unmarked."""

    onset: Seconds
    duration: Seconds
    midi: Annotated[int, Meta(ge=LOWEST_MIDI, le=HIGHEST_MIDI)]
    velocity: Velocity = 80
    swell: tuple[tuple[float, Velocity], ...] = ()
    mark: str | None = None
    slurred: bool = False  # joined to the note before it
    accent: bool = False
    staccato: bool = False

    @property
    def end(self) -> float:
        return self.onset + self.duration


def at_speed(notes: Iterable[PhraseNote], speed: float) -> tuple[PhraseNote, ...]:
    return tuple(replace(n, onset=n.onset / speed, duration=n.duration / speed) for n in notes)


def transposed(notes: Sequence[PhraseNote], semitones: int) -> tuple[PhraseNote, ...]:
    for note in notes:
        if why := out_of_range(note.midi + semitones):
            raise StudioError(f"The phrase cannot be moved that far: {why}.")
    return tuple(replace(note, midi=note.midi + semitones) for note in notes)


def check_tempo(tempo: float) -> float:
    if not TEMPOS[0] <= tempo <= TEMPOS[1]:
        raise StudioError(
            f"The tempo cannot be {tempo:g}. Choose {TEMPOS[0]:g} to {TEMPOS[1]:g} beats a minute."
        )
    return tempo


def out_of_range(midi: int) -> str | None:
    """Why a violin cannot play this note, if it cannot."""
    if midi < LOWEST_MIDI:
        return f"{note_name(midi)} is below the violin's lowest note, G3"
    if midi > HIGHEST_MIDI:
        return f"{note_name(midi)} is above the highest note that can be played, E7"
    return None


def violin_part(score: Score) -> int | None:
    """The number of the only part that calls itself a violin, if there is one."""
    named = [i for i, p in enumerate(score.parts, 1) if re.match(r"violin|vln", p.name, re.I)]
    found = named or [i for i, p in enumerate(score.parts, 1) if p.program == VIOLIN_PROGRAM]
    return found[0] if len(found) == 1 else None


def notes_of_score(
    score: Score, part: Part, *, transpose: int = 0, taught: Collection[str] = ()
) -> tuple[PhraseNote, ...]:
    """The part at its written tempos, each note with the mark in force where it stands."""
    _require_playable(score, part, transpose)
    changes = [(at, m) for at, words in part.words if (m := _mark_in(words, taught)) is not None]
    changes.sort(key=lambda change: change[0])
    graces: list[Note] = []
    notes: list[PhraseNote] = []
    for note in part.notes:
        if note.grace:
            graces.append(note)
            continue
        index = bisect_right(changes, note.start + 1e-6, key=lambda change: change[0])
        onset = score.seconds(note.start)
        played = PhraseNote(
            onset,
            score.seconds(note.end) - onset,
            note.midi + transpose,
            note.velocity,
            note.swell,
            changes[index - 1][1] or None if index else None,
            note.slurred,
            accent=bool(note.signs & ACCENTS),
            staccato=bool(note.signs & SHORTENED),
        )
        notes += _with_graces(played, [grace.midi + transpose for grace in graces])
        graces = []
    if not notes:
        raise StudioError(f"{quoted(score.name)} has only grace notes. Choose another score.")
    return _slur_overlaps(sorted(notes, key=lambda note: (note.onset, note.midi)))


def _slur_overlaps(notes: list[PhraseNote]) -> tuple[PhraseNote, ...]:
    """MIDI has no slurs. There, legato is a note that starts just before the last one ends."""
    for index in range(1, len(notes)):
        before, note = notes[index - 1 : index + 1]
        longest_s = min(LEGATO_OVERLAP_S[1], before.duration / 3, note.duration / 3)
        if LEGATO_OVERLAP_S[0] < before.end - note.onset < longest_s:
            notes[index - 1] = replace(before, duration=note.onset - before.onset)
            notes[index] = replace(note, slurred=True)
    return tuple(notes)


def _with_graces(note: PhraseNote, pitches: list[int]) -> list[PhraseNote]:
    """Grace notes take their time from the note that they lead to, in the same bow."""
    if not pitches:
        return [note]
    each = min(GRACE_S, note.duration / 2 / len(pitches))
    graces = [
        PhraseNote(note.onset + i * each, each, midi, note.velocity, (), note.mark, i > 0)
        for i, midi in enumerate(pitches)
    ]
    graces[0] = replace(graces[0], slurred=note.slurred, accent=note.accent)
    onset = graces[-1].end
    return [*graces, replace(note, onset=onset, duration=note.end - onset, slurred=True)]


def _mark_in(words: str, taught: Collection[str]) -> str | None:
    """The mark that a direction asks for, "" if it ends one, and None if it is about neither."""
    text = words.casefold()
    meanings = {name: name for name in (*taught, *BUILT_IN_MARKS)}
    meanings |= SHORT_WORDS | dict.fromkeys(PLAIN_WORDS, "")
    for word, mark in meanings.items():
        if found := re.search(rf"(?<!\w)(non |senza )?{re.escape(word)}(?!\w)", text):
            return "" if found[1] else mark
    return None


def _require_playable(score: Score, part: Part, transpose: int) -> None:
    unplayable = [
        (note, why) for note in part.notes if (why := out_of_range(note.midi + transpose))
    ]
    if unplayable:
        note, why = unplayable[0]
        bar, beat = score.bar_and_beat(note.start)
        others = f" {len(unplayable)} notes are out of range." * (len(unplayable) > 1)
        raise StudioError(
            f"{quoted(score.name)}, bar {bar.number}, beat {round(beat, 2):g}: {why}.{others} "
            "Transpose the music, or choose another part."
        )
