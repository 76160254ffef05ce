"""From an alignment to the notes of a result: played, wrong, missing or never reached."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from musician_studio.engine.alignment import Alignment, Event, Evidence, Heard
from musician_studio.engine.alignment.events import played_in
from musician_studio.engine.alignment.verdicts import LIKELY, SURE
from musician_studio.engine.correction.notes.findings import (
    CLOSEST_ONSETS_S,
    ExtraNote,
    Status,
    TakeNote,
)
from musician_studio.engine.correction.notes.intonation import cents_off
from musician_studio.engine.correction.notes.parts import movement_at
from musician_studio.engine.dsp.beats import track_beats
from musician_studio.engine.score import Score

FREE_REST_QUARTERS, FREE_REST_S = 1.9, 0.7  # a shorter rest is part of the rhythm
PAUSE_SIGNS = frozenset({"fermata", "breath-mark", "caesura"})


def take_notes(alignment: Alignment, score: Score, evidence: Evidence) -> tuple[TakeNote, ...]:
    """In the order played, with the notes that were not played where they belong."""
    events = alignment.events
    heard_events = {heard.event for passage in alignment.passages for heard in passage}
    heard_places = {events[index].place for index in heard_events}
    written = partial(_written, score, events, _written_times(score, events))
    notes: list[TakeNote] = []
    reached, previous_onset = 0, 0.0

    def pass_over(stop: int, passage: int, skipped: bool) -> None:
        for index in range(reached, stop):
            if index not in heard_events:
                missing = skipped and events[index].place not in heard_places
                status: Status = "missing" if missing else "unplayed"
                notes.extend(written(index, passage, status))

    for number, passage in enumerate(alignment.passages):
        ends = (events[index].start for index in (reached - 1, passage[0].event))
        same_movement = len({movement_at(score, position) for position in ends}) == 1
        pass_over(passage[0].event, number, skipped=number > 0 and same_movement)
        by_event = {heard.event: heard for heard in passage}
        for index in range(passage[0].event, passage[-1].event + 1):
            heard = by_event.get(index)
            onset = max(heard.onset.time, previous_onset + CLOSEST_ONSETS_S) if heard else None
            if heard is None or onset is None or onset >= evidence.duration:
                notes += written(index, number, "missing")
                continue
            chord = list(written(index, number, "played"))
            notes += _as_heard(chord, heard, onset, evidence, alignment.transposition)
            previous_onset = onset
        reached = max(reached, passage[-1].event + 1)
    pass_over(len(events), len(alignment.passages) - 1, skipped=False)
    return tuple(notes)


def _written_times(score: Score, events: Sequence[Event]) -> list[float]:
    """A MIDI file that was played in has slips of its own, so its rhythm is written down anew."""
    seconds = [score.seconds(event.start) for event in events]
    if not played_in([note for event in events for note in event.notes]):
        return seconds
    rhythm = track_beats(seconds, [len(event.notes) for event in events], rubato=True)
    return [float(position) * 60 / rhythm.tempo for position in rhythm.positions]


def _written(
    score: Score,
    events: Sequence[Event],
    times: Sequence[float],
    index: int,
    passage: int,
    status: Status,
) -> Iterator[TakeNote]:
    event = events[index]
    bar, beat = score.bar_and_beat(event.start)
    free = any(note.signs & PAUSE_SIGNS for note in event.notes)
    if index + 1 < len(events) and not events[index + 1].held:
        end, following = max(note.end for note in event.notes), events[index + 1]
        rest_s = score.seconds(following.start) - score.seconds(end)
        free |= following.start - end >= FREE_REST_QUARTERS or rest_s >= FREE_REST_S
    words = [word for word in score.tempo_words if word.start <= event.start]
    in_force = {word.kind for word in words if event.start < word.end}
    new_tempos = sum(word.end <= event.start for word in words)
    before = events[max(index - 1, 0)]
    ornamented = bool(event.decorations or (before.notes[0].takes and not event.grace))
    ornamented |= before.restruck and {*event.pitches} <= {*before.pitches, *before.decorations}
    ornamented |= any("tremolo-stop" in note.signs for note in event.notes)
    # A grace note, or one more stroke on the same pitch, may have been played and not heard.
    around = [each.pitches for each in events[max(index - 1, 0) : index + 2]]
    hard_to_hear = event.grace or around.count(event.pitches) > 1
    for midi, note in {note.midi: note for note in event.notes}.items():
        yield TakeNote(
            midi, note.start, note.length, bar.number, round(beat, 3), times[index], index,
            passage, "unplayed" if status == "missing" and event.is_optional(midi) else status,
            grace=note.grace, free_length=free or "free" in in_force,
            free_onset=ornamented or "free" in in_force,
            tempo_section=new_tempos + movement_at(score, event.start),
            tempo_changing=bool(in_force & {"slower", "faster"}),
            status_unsure=status == "missing" and hard_to_hear,
            swung=any(start <= event.start < end for start, end in score.swing),
        )  # fmt: skip


def _as_heard(
    chord: list[TakeNote], heard: Heard, onset: float, evidence: Evidence, transposition: int
) -> Iterator[TakeNote]:
    end = max(heard.end, onset + CLOSEST_ONSETS_S)
    faults = {fault.midi: fault for fault in heard.faults}
    # Something began here, so the note that is least surely missing stands for the event.
    if all((f := faults.get(note.midi)) and f.likely and f.instead is None for note in chord):
        kept = min(faults.values(), key=lambda fault: fault.chance)
        faults[kept.midi] = replace(kept, chance=LIKELY)
    for note in chord:
        fault = faults.get(note.midi)
        if fault and fault.likely and fault.instead is None:
            yield replace(note, status="missing")
            continue
        played_midi = fault.instead if fault and fault.likely else None
        sounding = (played_midi or note.midi) + transposition + heard.drift
        yield replace(
            note,
            status="played" if played_midi is None else "wrong",
            status_unsure=fault is not None and fault.chance < SURE,
            onset=round(onset, 4),
            end=round(end, 4),
            confidence=round(heard.onset.confidence, 3),
            spread=round(heard.onset.spread, 4),
            played_midi=played_midi,
            cents=cents_off(evidence, sounding, onset, end),
            key_drift=round(heard.drift, 2),
        )


def extra_notes(alignment: Alignment) -> tuple[ExtraNote, ...]:
    return tuple(
        ExtraNote(midi, round(heard.onset.time, 4), heard.event, number)
        for number, passage in enumerate(alignment.passages)
        for heard in passage
        for midi in heard.extra
    )
