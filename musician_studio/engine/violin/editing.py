"""Changing a phrase: its speed, its pitch and its marks."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from difflib import SequenceMatcher

from musician_studio.engine.errors import StudioError
from musician_studio.engine.violin.model.notes import PhraseNote, out_of_range


def at_speed(notes: Iterable[PhraseNote], speed: float) -> tuple[PhraseNote, ...]:
    return tuple(replace(n, onset=n.onset / speed, duration=n.duration / speed) for n in notes)


def transposed(notes: Sequence[PhraseNote], semitones: int) -> tuple[PhraseNote, ...]:
    for note in notes:
        if why := out_of_range(note.midi + semitones):
            raise StudioError(f"The phrase cannot be moved that far: {why}.")
    return tuple(replace(note, midi=note.midi + semitones) for note in notes)


def keep_marks(
    new: Sequence[PhraseNote], typed: Sequence[PhraseNote], marked: Sequence[PhraseNote]
) -> tuple[PhraseNote, ...]:
    """The text has changed: marks that were since given to the old, `typed`, notes stay on."""
    notes = list(new)
    old_pitches, new_pitches = ([note.midi for note in phrase] for phrase in (typed, new))
    matches = SequenceMatcher(None, old_pitches, new_pitches, autojunk=False).get_matching_blocks()
    for old_first, new_first, count in matches if len(typed) == len(marked) else ():
        for old, index in zip(range(old_first, old_first + count), range(new_first, len(new))):
            if new[index].mark == typed[old].mark:
                notes[index] = replace(new[index], mark=marked[old].mark)
    return tuple(notes)
