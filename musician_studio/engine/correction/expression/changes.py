"""What is done to the pitch and the loudness of each note. Only flagged notes are touched."""

from __future__ import annotations

from bisect import bisect_right

import numpy as np

from musician_studio.engine.correction.expression.flags import crowded_notes
from musician_studio.engine.correction.notes.findings import Findings, TakeNote
from musician_studio.engine.dsp.reshaping import Change
from musician_studio.engine.pitches import midi_of

RELEASE_S = 0.25  # before a rest, the note's echo is changed with it
MOST_DB = 12.0  # beyond this, a lift brings up more of the room than of the note
FURTHEST_WRONG = 7  # semitones: a note moved further no longer sounds like the instrument


def note_changes(result: Findings) -> list[Change]:
    """In order of time, for `dsp.reshaping`."""
    in_chords, held_over = crowded_notes(result), crowded_notes(result, by_own_chord=False)
    onsets = sorted({note.onset for note in result.notes if note.onset is not None})
    offset = result.transposition + float(midi_of(result.tuning_hz)) - 69
    changes = {}
    for index, note in enumerate(result.notes):
        if note.onset is None or note.end is None or result.accompanied:
            continue
        semitones = 0.0 if index in in_chords else _retuning(note, result.intonation)
        gain_db = 0.0
        if {"loud", "soft"} & set(note.flags) and index not in held_over:
            gain_db = -result.dynamics * float(np.clip(note.slip_db or 0, -MOST_DB, MOST_DB))
        if semitones or gain_db:
            following = onsets[bisect_right(onsets, note.onset) :][:1]
            end = min(note.end + RELEASE_S, result.duration, *following)
            sounding = (note.played_midi or note.midi) + offset + note.key_drift
            pitch = sounding + (note.cents or 0) / 100
            changes[note.onset] = Change(note.onset, end, pitch, semitones, gain_db)
    return [changes[onset] for onset in sorted(changes)]


def can_put_right(result: Findings, index: int) -> bool:
    """A wrong note that we are sure of, and that sounds alone."""
    note = result.notes[index]
    return (
        note.played_midi is not None
        and abs(note.played_midi - note.midi) <= FURTHEST_WRONG
        and not (note.unsure or result.accompanied or index in crowded_notes(result))
    )


def _retuning(note: TakeNote, strength: float) -> float:
    """In semitones."""
    if note.put_right and note.played_midi is not None:
        return note.midi - note.played_midi - (note.cents or 0) / 100
    is_off = {"sharp", "flat"} & set(note.flags)
    return -strength * (note.slip_cents or 0) / 100 if is_off else 0.0
