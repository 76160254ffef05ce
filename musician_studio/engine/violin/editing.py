"""Changing a phrase: its speed, its pitch and its marks."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from difflib import SequenceMatcher

from musician_studio.engine.errors import StudioError
from musician_studio.engine.violin.model.body import RING_S
from musician_studio.engine.violin.model.instruments import Instrument
from musician_studio.engine.violin.model.marks import Mark
from musician_studio.engine.violin.model.notes import PhraseNote
from musician_studio.engine.violin.playing.bowing import LONGEST_RING_S
from musician_studio.engine.violin.rendering import TAIL_S
from musician_studio.engine.violin.result import ViolinPerformance

NEIGHBOURS_S = 0.6  # how far a mark reaches: into the joins, the timing and the limiter


def at_speed(notes: Iterable[PhraseNote], speed: float) -> tuple[PhraseNote, ...]:
    return tuple(replace(n, onset=n.onset / speed, duration=n.duration / speed) for n in notes)


def transposed(
    notes: Sequence[PhraseNote], semitones: int, instrument: Instrument
) -> tuple[PhraseNote, ...]:
    if why := unplayable(notes, instrument, semitones):
        raise StudioError(f"The phrase cannot be moved that far: {why}.")
    return tuple(
        replace(n, midi=n.midi + semitones, slide_to=n.slide_to and n.slide_to + semitones)
        for n in notes
    )


def unplayable(
    notes: Sequence[PhraseNote], instrument: Instrument, semitones: int = 0
) -> str | None:
    """Why the first note that is out of range is, if any."""
    reasons = (
        instrument.out_of_range(note.midi + semitones, harmonic="harmonic" in note.techniques)
        for note in notes
    )
    return next(filter(None, reasons), None)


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


def on_instrument(performance: ViolinPerformance, name: str) -> ViolinPerformance:
    """Moved by octaves, if the notes do not fit where they are."""
    controls = replace(performance.controls, instrument=name)
    shifts = (
        s for s in (0, -12, 12, -24, 24) if not unplayable(performance.notes, controls.bowed, s)
    )
    if (shift := next(shifts, None)) is None:
        why = unplayable(performance.notes, controls.bowed)
        raise StudioError(f"A {name} cannot play this in any octave: {why}.")
    notes = transposed(performance.notes, shift, controls.bowed)
    return replace(
        performance, notes=notes, transpose=performance.transpose + shift, controls=controls
    )


def with_renamed_mark(performance: ViolinPerformance, old: str, mark: Mark) -> ViolinPerformance:
    """`old` is the name that `mark` had, in lower case. A typed mark must stay one word."""
    new, text = mark.name.casefold(), performance.text
    typed = re.compile(rf"(?i)(?<![^\s()<>|,]){re.escape(old)}(?![^\s()<>|,])")
    return replace(
        performance,
        notes=tuple(replace(n, mark=new) if n.mark == old else n for n in performance.notes),
        text=text and typed.sub(lambda _: "" if " " in new else new, text),
        unmarked=new if performance.unmarked == old else performance.unmarked,
        taught=tuple(mark if m.name.casefold() == old else m for m in performance.taught),
    )


def changed_span(old: ViolinPerformance, new: ViolinPerformance) -> tuple[float, float] | None:
    """The seconds that sound different after an edit, if any: few, if only some marks changed."""
    whole = 0.0, max(note.end for note in new.notes) + TAIL_S
    kept = {mark.name: mark for mark in old.taught}
    if (
        (old.controls, old.mark, len(old.notes)) != (new.controls, new.mark, len(new.notes))
        or (not new.mark and old.unmarked != new.unmarked)
        or any(kept.get(mark.name, mark) != mark for mark in new.taught)
    ):
        return whole
    changed = [(a, b) for a, b in zip(old.notes, new.notes) if a is not b and a != b]
    if any(replace(a, mark=b.mark) != b for a, b in changed):
        return whole
    if new.mark or not changed:
        return None
    start = min(note.onset for _, note in changed) - NEIGHBOURS_S
    end = max(note.end for _, note in changed) + NEIGHBOURS_S
    near = [note for note in new.notes if note.end > start and note.onset < end]
    first, last = min(note.onset for note in near), max(note.end for note in near)
    return max(first - NEIGHBOURS_S, 0), min(
        last + NEIGHBOURS_S + LONGEST_RING_S + RING_S, whole[1]
    )
