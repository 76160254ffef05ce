"""From a part of a score to the notes that are played."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Collection
from dataclasses import replace

from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.score import Note, Part, Score
from musician_studio.engine.violin.model.marks import BUILT_IN_MARKS
from musician_studio.engine.violin.model.notes import PhraseNote, out_of_range

LEGATO_OVERLAP_S = (0.004, 0.12)
GRACE_S = 0.07
ACCENTS = frozenset(
    {"accent", "strong-accent", "sf", "sfz", "sffz", "fz", "rf", "rfz", "fp", "sfp"}
)
SHORTENED = frozenset({"staccato", "staccatissimo", "spiccato"})
SHORT_WORDS = {"marc": "marcato", "dol": "dolce", "dolcissimo": "dolce", "marcatissimo": "marcato"}
PLAIN_WORDS = ("ord", "normale", "naturale", "nat")
VIOLIN_PROGRAM = 40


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
