"""Giving the notes of a recorded phrase what its score says about them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import groupby

from musician_studio.engine.violin.model.instruments import LOWEST_OF_ALL
from musician_studio.engine.violin.model.notes import PhraseNote

FEWEST_MATCHED = 0.5  # of the time that was played
SHIFTS = (0, -1, 1, -12, 12)  # the player's tuning or octave
HEARD_ALREADY = frozenset({"tremolo", "portamento", "from-above"})


def with_score(
    played: Sequence[PhraseNote], written: Sequence[PhraseNote]
) -> tuple[PhraseNote, ...] | None:
    """With the score's slurs, marks and ways of playing, and the rest of each double stop.

    None if the recording is of something else.
    """
    chords = [list(chord) for _, chord in groupby(written, key=lambda note: round(note.onset, 3))]
    pairs = max((_pairs(played, chords, shift) for shift in SHIFTS), key=len)
    if sum(played[i].duration for i in pairs) < FEWEST_MATCHED * sum(n.duration for n in played):
        return None
    notes: list[PhraseNote] = []
    for index, heard in enumerate(played):
        if index not in pairs:
            notes.append(replace(heard, mark=notes[-1].mark if notes else None))
            continue
        chord = chords[pairs[index]]
        for note in chord:
            own = {name for name in heard.techniques if not note.slurred}
            own |= set(note.techniques) - HEARD_ALREADY
            midi = heard.midi + note.midi - chord[-1].midi
            if midi < LOWEST_OF_ALL:
                continue
            notes.append(
                replace(
                    heard, midi=midi, mark=note.mark, slurred=note.slurred, accent=note.accent,
                    techniques=tuple(sorted(own)), stress=note.stress, written=note.written,
                )
            )  # fmt: skip
    return tuple(notes)


def _pairs(
    played: Sequence[PhraseNote], chords: Sequence[Sequence[PhraseNote]], shift: int
) -> dict[int, int]:
    """From the index of a played note to that of its chord, by the chord's highest note."""
    heard, tops = [note.midi - shift for note in played], [chord[-1].midi for chord in chords]
    blocks = SequenceMatcher(None, heard, tops, autojunk=False).get_matching_blocks()
    shortest = 2 if len(played) > 3 else 1  # one pitch alone is found anywhere
    return {
        first + step: other + step
        for first, other, count in blocks
        if count >= shortest
        for step in range(count)
    }
