"""A score as a row of events, and how well each fits each frame of a recording."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from musician_studio.engine.alignment.evidence import Evidence, chord_template
from musician_studio.engine.audio import Samples
from musician_studio.engine.score import Note, Score

TOGETHER_S = 0.025  # notes of a MIDI chord that was played in by hand
ORNAMENTS = frozenset({"trill-mark", "mordent", "inverted-mordent", "turn", "inverted-turn"})

# Scores for one frame. A wrong note is worth a little more than no note, so it keeps its place.
WRONG_NOTE, NO_NOTE, NOTE_IN_SILENCE = -0.55, -0.6, -0.12


@dataclass(frozen=True)
class Event:
    """Notes that begin together. `seconds` is its time at the written tempo."""

    notes: tuple[Note, ...]
    held: tuple[int, ...]  # earlier pitches that still sound
    seconds: float
    place: tuple[int, float, int]  # on the page: both passes of a repeat share it

    @property
    def start(self) -> float:
        return self.notes[0].start

    @property
    def grace(self) -> bool:
        return self.notes[0].grace

    @property
    def pitches(self) -> tuple[int, ...]:
        return tuple(sorted({note.midi for note in self.notes}))

    @property
    def ornamented(self) -> bool:
        return any(note.signs & ORNAMENTS for note in self.notes)


def events_of(score: Score, notes: Sequence[Note]) -> list[Event]:
    """`notes` may come from several parts of the score."""
    groups: list[tuple[float, list[Note]]] = []
    for note in sorted(notes, key=lambda note: (note.start, not note.grace)):
        seconds = score.seconds(note.start)
        joins = groups and not note.grace and not groups[-1][1][0].grace
        if joins and seconds - groups[-1][0] < TOGETHER_S:
            groups[-1][1].append(note)
        else:
            groups.append((seconds, [note]))
    events: list[Event] = []
    sounding: list[Note] = []
    for seconds, group in groups:
        start = group[0].start
        sounding = [note for note in sounding if note.end > start + min(0.1 * note.length, 0.1)]
        bar, beat = score.bar_and_beat(start)
        rank = events[-1].place[2] + 1 if events and events[-1].start == start else 0
        held = tuple(sorted({note.midi for note in sounding}))
        events.append(Event(tuple(group), held, seconds, (bar.written, round(beat, 3), rank)))
        sounding += group
    return events


class Matcher:
    """Scores frames against events that sound `shift` semitones from where they are written."""

    def __init__(self, evidence: Evidence, events: Sequence[Event], shift: int) -> None:
        self.evidence, self.events, self.shift = evidence, events, shift
        rows: dict[tuple[int, ...], int] = {}
        self._sounding = np.array([rows.setdefault(_sounding(e), len(rows)) for e in events])
        self._starting = np.array([rows.setdefault(e.pitches, len(rows)) for e in events])
        self._templates = np.array([chord_template(np.add(chord, shift)) for chord in rows])

    def likeness(self, frames: slice, events: slice) -> Samples:
        """Shape (frames, events): near 1 where an event fits as well as any single pitch does."""
        rows = self._sounding[events], self._starting[events]
        match = np.maximum(*(self._product(self.evidence.partials[frames], row) for row in rows))
        match /= np.maximum(self.evidence.best_match[frames, None], 0.2)
        return match

    def holding(self, frames: slice, events: slice) -> Samples:
        pitched = self.evidence.pitched[frames, None]
        fit = np.clip(self.likeness(frames, events) - 1, WRONG_NOTE, 0.4)
        return (pitched * fit + (1 - pitched) * NOTE_IN_SILENCE).astype(np.float32, copy=False)

    def resting(self, frames: slice) -> Samples:
        return self.evidence.pitched[frames] * NO_NOTE

    def beginning(self, frames: slice, events: slice) -> Samples:
        """0 to 1: how much of the sound that has just grown belongs to each event."""
        return self._product(self.evidence.rises[frames], self._starting[events])

    def _product(self, spectra: Samples, rows: np.ndarray) -> Samples:
        distinct, back = np.unique(rows, return_inverse=True)
        return np.take(spectra @ self._templates[distinct].T, back, axis=1)


def _sounding(event: Event) -> tuple[int, ...]:
    neighbours = [event.pitches[-1] + 1, event.pitches[-1] + 2] if event.ornamented else []
    return tuple(sorted({*event.pitches, *event.held, *neighbours}))
