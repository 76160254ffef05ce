"""A score as a row of events."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from musician_studio.engine.score import Note, Score, paced

TOGETHER_S = 0.025
FEWEST_TRILL_NOTES, TRILL_QUARTERS, TRILL_S = 4, 0.17, 0.1  # each at most this long
ROLLED_S, ROLLED_SHARE = (
    0.09,
    0.4,
)  # a chord that was played in by hand: its spread, and of its length


@dataclass(frozen=True)
class Event:
    """Notes that begin together. `seconds` is when, at the tempos and with the rit. written."""

    notes: tuple[Note, ...]
    held: tuple[int, ...]  # earlier pitches that still sound
    seconds: float
    place: tuple[int, float, int]  # on the page: both passes of a repeat share it
    trills: tuple[tuple[int, int], ...] = ()  # its pitches in a written-out trill, and the other

    @property
    def start(self) -> float:
        return self.notes[0].start

    @property
    def grace(self) -> bool:
        return self.notes[0].grace

    @cached_property
    def pitches(self) -> tuple[int, ...]:
        return tuple(sorted({note.midi for note in self.notes}))

    @cached_property
    def decorations(self) -> tuple[int, ...]:
        """The other pitches of its trills, turns and mordents. Any of them may come first."""
        others = {midi for note in self.notes for midi in note.neighbours or ()}
        return tuple(sorted(others | {other for _, other in self.trills}))

    def is_optional(self, midi: int) -> bool:
        """A trill has as many notes as the player likes, however many a MIDI file gives it."""
        return any(midi == own for own, _ in self.trills)

    @property
    def restruck(self) -> bool:
        """It has attacks after its first: an ornament or a tremolo."""
        return bool(self.decorations) or any(note.tremolo for note in self.notes)


def events_of(score: Score, notes: Sequence[Note]) -> list[Event]:
    """`notes` may come from several parts of the score."""
    clock, by_hand = paced(score), played_in(notes)
    groups: list[list[Note]] = []
    for note in sorted(notes, key=lambda note: (note.start, not note.grace)):
        if groups and _joins(score, groups[-1], note, by_hand):
            groups[-1].append(note)
        else:
            groups.append([note])
    partners = _written_out_trills(score, notes)
    events: list[Event] = []
    sounding: list[Note] = []
    for group in groups:
        start = group[0].start
        sounding = [note for note in sounding if note.end > start + min(0.1 * note.length, 0.1)]
        bar, beat = score.bar_and_beat(start)
        rank = events[-1].place[2] + 1 if events and events[-1].start == start else 0
        held = tuple(sorted({note.midi for note in sounding}))
        place = (bar.written, round(beat, 3), rank)
        trills = tuple((note.midi, partners[id(note)]) for note in group if id(note) in partners)
        events.append(Event(tuple(group), held, clock.seconds(start), place, trills))
        sounding += group
    return events


def played_in(notes: Sequence[Note]) -> bool:
    """Whether a MIDI file was recorded from a player: then hardly two of its steps are alike."""
    starts = sorted({note.start for note in notes})
    steps = [round(after - before, 3) for before, after in pairwise(starts[:65])]
    on_a_grid = sum(abs(24 * start - round(24 * start)) < 0.02 for start in starts)
    return len(steps) >= 12 and len(set(steps)) > 0.45 * len(steps) and on_a_grid < len(starts) / 2


def _written_out_trills(score: Score, notes: Sequence[Note]) -> dict[int, int]:
    """By the identity of each note of one, the pitch that it alternates with."""
    runs: list[list[Note]] = []
    partners: dict[int, int] = {}
    for note in sorted(notes, key=lambda note: note.start):
        if (
            note.grace
            or note.length > TRILL_QUARTERS
            or note.length * 60 / score.tempo_at(note.start) > TRILL_S
        ):
            continue
        runs = [run for run in runs if note.start - run[-1].end < run[-1].length]
        for run in runs:
            if 0 < abs(note.midi - run[-1].midi) <= 2 and (
                len(run) == 1 or note.midi == run[-2].midi
            ):
                run.append(note)
                if len(run) >= FEWEST_TRILL_NOTES:
                    for one, other in pairwise(run[-FEWEST_TRILL_NOTES:]):
                        partners |= {id(one): other.midi, id(other): one.midi}
                break
        else:
            runs.append([note])
    return partners


def _joins(score: Score, chord: list[Note], note: Note, by_hand: bool) -> bool:
    first = chord[0]
    if first.grace or note.grace:
        return first.grace and first.start == note.start and "grace-chord" in note.signs
    begins = score.seconds(first.start)
    late = score.seconds(note.start) - begins
    if late < TOGETHER_S:
        return True
    held = min(score.seconds(each.end) for each in chord) - begins
    return by_hand and late < min(ROLLED_S, ROLLED_SHARE * held)
