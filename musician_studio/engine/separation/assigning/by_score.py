"""With a score: its notes at the times when they were played, checked against what is heard."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from musician_studio.engine.alignment import RATE, Alignment, align, listen
from musician_studio.engine.audio import AudioStream
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.listener import INSTRUMENTS, Hearing, known_instrument
from musician_studio.engine.progress import Progress, portion
from musician_studio.engine.score import Part, Score
from musician_studio.engine.separation.assigning.hidden_notes import chance_of
from musician_studio.engine.separation.assigning.note_table import NoteTable
from musician_studio.engine.separation.assigning.parts import PartNote

# General MIDI, from 0. Pianos are left out: that is what a file says when it says nothing.
PROGRAMS = dict(zip((40, 41, 42, 43, 73, 68, 71, 70, 65, 56, 60, 57, 58), INSTRUMENTS))
PROGRAMS |= dict.fromkeys((64, 66, 67), "saxophone") | dict.fromkeys(range(24, 29), "guitar")
GRACE_S = 0.08
SAME_KEY = 0.6  # semitones
HEARD_SHARE = 0.3  # of a written note's length
FAINTLY_HEARD = 0.08  # the listener's chance; a note on another's harmonic gets little more
PLAYING_SHARE = 0.35  # of a part's notes must be heard
OTHER_OCTAVE = 0.4  # and so many more, to believe that it is played in another octave
FEWEST_TO_JUDGE, MOST_TO_JUDGE = 6, 500
SURE_NOTE, STRAY_S = 0.7, 0.2  # an unwritten note must be this sure and long to be believed
UNWRITTEN_PLAYER = 0.15  # of the heard sound: so much is someone who is not in the score
FURTHEST_WRONG = 4.5  # semitones between a wrong note and the written one
NEAREST_ONSET_S = 0.1
LINGER_S = 0.8  # a player may hold a note, or come in, this far from where the others are


def instrument_of(part: Part) -> str | None:
    return known_instrument(part.name) or PROGRAMS.get(part.program or 0)


def is_named(part: Part) -> bool:
    """Not by a program that only counted its tracks."""
    return not re.fullmatch(r"(?i)(instrument|track|part|channel|staff)?\W*\d*", part.name)


def written_notes(source: AudioStream, score: Score, progress: Progress) -> list[PartNote]:
    """In every passage that was played. Raises StudioError if this is not that piece."""
    mono = np.concatenate(list(source.mono_blocks(RATE)))
    evidence = listen(mono, progress=portion(progress, 0, 0.4))
    notes = [note for part in score.parts for note in part.notes]
    alignment = align(evidence, score, notes, progress=portion(progress, 0.4, 1))
    if not alignment.matches:
        raise mismatch(source, score, "too few of the written notes are heard in their order")
    return _timed(alignment, score)


def mismatch(source: AudioStream, score: Score, reason: str) -> StudioError:
    return StudioError(
        f"{quoted(source.path)} does not match {quoted(score.name)}: {reason}. "
        "Check that it is the score of this piece, or go on without one."
    )


def _timed(alignment: Alignment, score: Score) -> list[PartNote]:
    # Two parts may hold equal notes, so they are told apart by identity.
    part_of = {id(note): index for index, part in enumerate(score.parts) for note in part.notes}
    shift, notes = alignment.transposition + alignment.tuning, []
    for passage in alignment.passages:
        events = alignment.events[passage[0].event : passage[-1].event + 1]
        anchors = {alignment.events[heard.event].start: heard.onset.time for heard in passage}
        ends = {alignment.events[heard.event].start: heard.end for heard in passage}
        last = max(note.end for note in events[-1].notes)
        positions, times = np.array([*anchors.items(), (last + 1e-6, passage[-1].end)]).T
        for note in (note for event in events for note in event.notes):
            onset, end = np.interp([note.start, note.end], positions, times).tolist()
            if note.grace:
                onset, end = onset - GRACE_S, onset + GRACE_S
            elif (final := positions[positions < note.end - 1e-6].max(initial=-1)) in ends:
                end = min(end, ends[final] + LINGER_S)  # all may pause before going on
            notes.append(PartNote.at(onset, end, note.midi + shift, part_of[id(note)]))
    return notes


def reconcile(written: Sequence[PartNote], hearing: Hearing, parts: int) -> list[PartNote]:
    """Parts that nobody plays go, parts in another octave move, and wrong notes are followed."""
    heard = NoteTable.of(hearing.notes)
    notes = [note for part in range(parts) for note in _as_played(part, written, hearing)]
    spare = _unwritten(notes, heard)
    for place, note in enumerate(notes):
        overlap, apart = _overlap(note, heard), np.abs(heard.pitch - note.pitch)
        if overlap @ (apart < SAME_KEY) > HEARD_SHARE:
            notes[place] = _as_heard(note, heard, overlap * (apart < SAME_KEY))
            continue
        instead = overlap * spare * (apart < FURTHEST_WRONG)
        notes[place] = replace(note, doubtful=chance_of(note, hearing) < FAINTLY_HEARD)
        if instead.max() > 0.5:
            notes[place] = heard.note(int(instead.argmax()), note.part, doubtful=True)
            spare[instead.argmax()] = False
    if heard.length @ spare > UNWRITTEN_PLAYER * heard.length.sum():
        return notes + [heard.note(i, None, doubtful=False) for i in np.flatnonzero(spare).tolist()]
    written_ones = ~_unwritten(notes, heard) & (heard.confidence > SURE_NOTE)
    left = [i for i in np.flatnonzero(spare).tolist() if not heard.is_harmonic(i, written_ones)]
    table = _table(notes)
    return notes + [heard.note(i, _owner(heard, i, notes, table), doubtful=True) for i in left]


def _owner(
    heard: NoteTable, index: int, notes: Sequence[PartNote], table: np.ndarray
) -> int | None:
    """The part that has this pitch at about this time: it is that note, early or late."""
    onset, end, pitch = table
    gaps = np.maximum(onset - heard.end[index], heard.onset[index] - end)
    near = np.flatnonzero((np.abs(pitch - heard.pitch[index]) < SAME_KEY) & (gaps < LINGER_S))
    return notes[near[gaps[near].argmin()]].part if len(near) else None


def share_heard(notes: Sequence[PartNote], hearing: Hearing) -> float:
    """Of these notes, if only faintly."""
    return sum(chance_of(note, hearing) > FAINTLY_HEARD for note in notes) / max(len(notes), 1)


def _as_played(part: int, written: Sequence[PartNote], hearing: Hearing) -> list[PartNote]:
    """Only notes that no other part has at that pitch can show whether this one plays."""
    own = [note for note in written if note.part == part]
    onset, end, pitch = _table([note for note in written if note.part != part])

    def alone(note: PartNote) -> bool:
        together = np.minimum(end, note.end) - np.maximum(onset, note.onset) > 0.05
        return not np.any(together & (np.abs(pitch - note.pitch) < SAME_KEY))

    choices = []
    for octave in (0, -12, 12):
        moved = [PartNote.at(n.onset, n.end, n.pitch + octave, part) for n in own]
        telling = [note for note in moved[:: len(own) // MOST_TO_JUDGE + 1] if alone(note)]
        if len(telling) >= FEWEST_TO_JUDGE:
            choices.append((share_heard(telling, hearing) - OTHER_OCTAVE * bool(octave), moved))
        elif not octave:
            return own
    share, moved = max(choices, key=lambda choice: choice[0])
    return moved if share > PLAYING_SHARE else []


def _table(notes: Sequence[PartNote]) -> np.ndarray:
    return np.array([(note.onset, note.end, note.pitch) for note in notes]).reshape(-1, 3).T


def _unwritten(notes: Sequence[PartNote], heard: NoteTable) -> np.ndarray:
    covered = np.zeros(len(heard))
    for note in notes:
        same = np.abs(heard.pitch - note.pitch) < SAME_KEY
        covered += same * _overlap(note, heard) * (note.end - note.onset)
    sure = (heard.confidence > SURE_NOTE) & (heard.length > STRAY_S)
    return sure & (covered < HEARD_SHARE * heard.length)


def _as_heard(note: PartNote, heard: NoteTable, overlap: np.ndarray) -> PartNote:
    """Players do not all change notes at the same instant."""
    index = int(overlap.argmax())
    onset, end = (
        time if abs(time - written) < NEAREST_ONSET_S else written
        for time, written in ((heard.onset[index], note.onset), (heard.end[index], note.end))
    )
    return PartNote.at(onset, end, heard.pitch[index], note.part)


def _overlap(note: PartNote, heard: NoteTable) -> np.ndarray:
    """The share of the note's time during which each heard note sounds."""
    together = np.minimum(heard.end, note.end) - np.maximum(heard.onset, note.onset)
    return np.maximum(together, 0) / (note.end - note.onset)
