"""Planning the bow: when each note sounds, and how it is joined to its neighbours."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from musician_studio.engine.violin.model.marks import Mark
from musician_studio.engine.violin.model.motion import OPEN_STRINGS
from musician_studio.engine.violin.model.notes import PhraseNote

TOUCHING_S = 0.04  # notes with less between them follow on without a rest
LONGEST_GAP_S = 0.11
STACCATO_SHARE = 0.5
SHORTEST_STROKE_S = 0.03
CHORD_BREAK_S = 0.08  # a bow reaches two strings at a time, so larger chords start from below


@dataclass
class Stroke:
    """One note under the bow. `before` and `after` are the pitches that it touches, if any."""

    note: PhraseNote
    mark: Mark
    onset: float
    duration: float
    voices: int = 1
    before: int | None = None
    after: int | None = None
    slurred_in: bool = False
    slurred_out: bool = False
    bow_age_s: float = 0.0  # how long the same bow has been moving when the note starts


def string_of(midi: int) -> int:
    """Each note is taken on the highest string that reaches it."""
    return bisect_right(OPEN_STRINGS, midi) - 1


def plan_strokes(notes: Sequence[PhraseNote], marks: Sequence[Mark]) -> list[Stroke]:
    strokes = [Stroke(note, mark, note.onset, note.duration) for note, mark in zip(notes, marks)]
    strokes.sort(key=lambda stroke: (stroke.onset, stroke.note.midi))
    _join(strokes)
    for _, together in groupby(strokes, key=lambda stroke: round(stroke.onset, 3)):
        _spread(list(together))
    for stroke in strokes:
        if stroke.note.staccato:
            stroke.duration *= STACCATO_SHARE
        elif not stroke.slurred_out and stroke.after is not None:
            stroke.duration -= min(stroke.mark.gap * stroke.duration, LONGEST_GAP_S)
        stroke.duration = max(stroke.duration, SHORTEST_STROKE_S)
    return strokes


def _join(strokes: list[Stroke]) -> None:
    """Each note follows on from the nearest pitch that ends where it starts."""
    by_end = sorted(strokes, key=lambda stroke: stroke.note.end)
    ends = [stroke.note.end for stroke in by_end]
    for stroke in strokes:
        first, last = (bisect_left(ends, stroke.onset + side) for side in (-TOUCHING_S, TOUCHING_S))
        near = [s for s in by_end[first:last][-8:] if s.after is None and s.onset < stroke.onset]
        if not near:
            continue
        before = min(
            near, key=lambda s: (-round(s.note.end, 2), abs(s.note.midi - stroke.note.midi))
        )
        before.after, stroke.before = stroke.note.midi, before.note.midi
        if stroke.note.slurred and not before.note.staccato:
            before.slurred_out = stroke.slurred_in = True
            before.duration = stroke.onset - before.onset
            stroke.bow_age_s = before.bow_age_s + before.duration


def _spread(chord: list[Stroke]) -> None:
    for stroke in chord:
        stroke.voices = min(len(chord), 2)
    if len(chord) <= 2:
        return
    delay = min(CHORD_BREAK_S, min(stroke.duration for stroke in chord) / 3)
    for stroke in chord[:-2]:
        if stroke.duration <= chord[-1].duration:  # a longer note is a voice of its own
            stroke.duration, stroke.after, stroke.slurred_out = 2 * delay, None, False
    for stroke in chord[2:]:
        stroke.onset += delay
        stroke.duration -= delay
