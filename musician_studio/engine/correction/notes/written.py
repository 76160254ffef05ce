"""From an alignment to the notes of a result: played, wrong, missing or never reached."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from musician_studio.engine.alignment import Alignment, Event, Evidence, Heard
from musician_studio.engine.correction.notes.findings import CLOSEST_ONSETS_S, Status, TakeNote
from musician_studio.engine.correction.notes.intonation import cents_off
from musician_studio.engine.score import Score

FREE_REST_QUARTERS, FREE_REST_S = 1.9, 0.7  # a shorter rest is part of the rhythm
PAUSE_SIGNS = frozenset({"fermata", "breath-mark", "caesura"})


def take_notes(alignment: Alignment, score: Score, evidence: Evidence) -> tuple[TakeNote, ...]:
    """In the order played, with the notes that were not played where they belong."""
    events = alignment.events
    heard_events = {heard.event for passage in alignment.passages for heard in passage}
    heard_places = {events[index].place for index in heard_events}
    notes: list[TakeNote] = []
    reached, previous_onset = 0, 0.0

    def pass_over(stop: int, passage: int, skipped: bool) -> None:
        for index in range(reached, stop):
            if index not in heard_events:
                missing = skipped and events[index].place not in heard_places
                status: Status = "missing" if missing else "unplayed"
                notes.extend(_written(score, events, index, passage, status))

    for number, passage in enumerate(alignment.passages):
        pass_over(passage[0].event, number, skipped=number > 0)
        by_event = {heard.event: heard for heard in passage}
        for index in range(passage[0].event, passage[-1].event + 1):
            heard = by_event.get(index)
            onset = max(heard.onset.time, previous_onset + CLOSEST_ONSETS_S) if heard else None
            if heard is None or onset is None or onset >= evidence.duration:
                notes += _written(score, events, index, number, "missing")
                continue
            chord = list(_written(score, events, index, number, "played"))
            notes += _as_heard(chord, heard, onset, evidence, alignment.transposition)
            previous_onset = onset
        reached = max(reached, passage[-1].event + 1)
    pass_over(len(events), len(alignment.passages) - 1, skipped=False)
    return tuple(notes)


def _written(
    score: Score, events: list[Event], index: int, passage: int, status: Status
) -> Iterator[TakeNote]:
    event = events[index]
    bar, beat = score.bar_and_beat(event.start)
    seconds = score.seconds(event.start)
    free = any(note.signs & PAUSE_SIGNS for note in event.notes)
    if index + 1 < len(events) and not events[index + 1].held:
        end, following = max(note.end for note in event.notes), events[index + 1]
        rest_s = score.seconds(following.start) - score.seconds(end)
        free |= following.start - end >= FREE_REST_QUARTERS or rest_s >= FREE_REST_S
    words = [word for word in score.tempo_words if word.start <= event.start]
    in_force = {word.kind for word in words if event.start < word.end}
    leaning = index > 0 and any(note.takes for note in events[index - 1].notes)
    for midi, note in {note.midi: note for note in event.notes}.items():
        yield TakeNote(
            midi, event.start, note.length, bar.number, round(beat, 3), seconds, index,
            passage, status, grace=note.grace, free_length=free or "free" in in_force,
            free_onset=(leaning and not note.grace) or "free" in in_force,
            tempo_section=sum(word.end <= event.start for word in words),
            tempo_changing=bool(in_force & {"slower", "faster"}),
            swung=any(start <= event.start < end for start, end in score.swing),
        )  # fmt: skip


def _as_heard(
    chord: list[TakeNote], heard: Heard, onset: float, evidence: Evidence, transposition: int
) -> Iterator[TakeNote]:
    end = max(heard.end, onset + CLOSEST_ONSETS_S)
    instead = heard.instead
    wrong = None if instead is None else min(chord, key=lambda note: abs(note.midi - instead))
    for note in chord:
        played_midi = instead if note is wrong else None
        yield replace(
            note,
            status="wrong" if note is wrong else "played",
            onset=round(onset, 4),
            end=round(end, 4),
            confidence=round(heard.onset.confidence, 3),
            spread=round(heard.onset.spread, 4),
            played_midi=played_midi,
            cents=cents_off(evidence, (played_midi or note.midi) + transposition, onset, end),
        )
