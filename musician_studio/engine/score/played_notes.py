"""One MusicXML part's notes in playing order: ties joined, dynamics and words applied."""

from __future__ import annotations

import itertools
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from musician_studio.engine.score.dynamics import Dynamics
from musician_studio.engine.score.measures import TICKS, Chord, Measure
from musician_studio.engine.score.model import UNMEASURED_TREMOLO, Note
from musician_studio.engine.score.notations import WrittenNote
from musician_studio.engine.score.words import signs_for_one_note, techniques_after

WIDEST_TIE_GAP_TICKS = 4 * TICKS  # a broken chord ties its notes across those in between


@dataclass(frozen=True)
class Visit:
    """One playing of a written bar, in ticks. `jumped` if not reached from the bar before."""

    written: int
    start: int
    length: int
    jumped: bool


def played(measures: list[Measure], visits: list[Visit]) -> Iterator[tuple[Visit, Measure]]:
    return ((visit, measures[visit.written]) for visit in visits if visit.written < len(measures))


def apply_words(measures: list[Measure], movement_starts: set[int]) -> None:
    """Give each chord the ways of playing that hold at its place on the page."""
    in_force: frozenset[str] = frozenset()
    for index, measure in enumerate(measures):
        in_force = frozenset() if index in movement_starts else in_force
        due = sorted([*measure.plucking, *measure.words], key=lambda entry: entry[0])[::-1]
        chords = sorted(measure.chords, key=lambda chord: chord.offset)
        for offset, together in itertools.groupby(chords, key=lambda chord: chord.offset):
            once: set[str] = set()
            while due and due[-1][0] <= offset:
                text = due.pop()[1]
                in_force, once = techniques_after(text, in_force), once | signs_for_one_note(text)
            for chord in together:
                chord.signs |= in_force | once
        for _, text in reversed(due):
            in_force = techniques_after(text, in_force)


def notes_of(measures: list[Measure], visits: list[Visit]) -> tuple[Note, ...]:
    dynamics = Dynamics(
        [
            ((visit.start + offset) / TICKS, mark)
            for visit, measure in played(measures, visits)
            for offset, mark in measure.dynamics
        ]
    )
    notes: list[Note] = []
    open_ties: dict[int, tuple[int, int]] = {}  # by pitch: the note's index, and its end in ticks
    for visit, measure in played(measures, visits):
        for chord in sorted(measure.chords, key=lambda chord: (chord.offset, not chord.grace)):
            tick = visit.start + chord.offset
            start = tick / TICKS
            after_jump = visit.jumped and chord.offset == 0
            for written in chord.notes:
                note = _note(written, chord, start, dynamics)
                index, tie_end = open_ties.get(written.midi, (len(notes), None))
                if tie_end is not None and _is_tied(tick - tie_end, written.tie_stop, after_jump):
                    del open_ties[written.midi]
                    notes[index] = _tied(notes[index], note, (tick + written.length) / TICKS)
                else:
                    index = len(notes)
                    if (stress := dynamics.stress(start)) and not chord.grace:
                        note = replace(note, signs=note.signs | {stress})
                    notes.append(replace(note, slurred=False) if after_jump else note)
                if written.tie_start and not chord.grace:
                    open_ties[written.midi] = (index, tick + written.length)
    swelled = [
        replace(note, swell=swell) if (swell := dynamics.swell(note.start, note.end)) else note
        for note in notes
    ]
    return with_slides(_in_order(swelled))


def _note(written: WrittenNote, chord: Chord, start: float, dynamics: Dynamics) -> Note:
    signs = frozenset(written.signs | chord.signs)
    return Note(
        start, written.length / TICKS, written.midi, dynamics.velocity(start), chord.grace,
        chord.slurred, signs,
        name=written.pitch.name(written.shift),
        written=written.pitch.name(),
        ids=written.ids,
        dynamic=dynamics.mark(start),
        neighbours=written.neighbours,
        tremolo=chord.tremolo or UNMEASURED_TREMOLO * ("tremolo" in signs),
        takes=chord.takes,
    )  # fmt: skip


def _tied(first: Note, second: Note, end: float) -> Note:
    return replace(
        first,
        length=end - first.start,
        signs=first.signs | second.signs,
        ids=first.ids + second.ids,
        neighbours=first.neighbours or second.neighbours,
        tremolo=first.tremolo or second.tremolo,
    )


def _is_tied(gap: int, has_stop: bool, after_jump: bool) -> bool:
    """Some programs leave out a tie's stop; after a jump, only a stop shows that it holds."""
    return 0 <= gap <= WIDEST_TIE_GAP_TICKS if has_stop else gap == 0 and not after_jump


def _in_order(notes: Sequence[Note]) -> list[Note]:
    """Sorted, with one note where two voices, or a staff and its tablature, share a pitch."""
    sounded: dict[tuple[float, int], Note] = {}
    for note in sorted((note for note in notes if not note.grace), key=lambda n: n.length):
        twin = sounded.get((note.start, note.midi))
        sounded[note.start, note.midi] = replace(note, ids=note.ids + twin.ids) if twin else note
    graces = [note for note in notes if note.grace]
    return sorted([*graces, *sounded.values()], key=lambda n: (n.start, -1 if n.grace else n.midi))


def with_slides(notes: list[Note]) -> tuple[Note, ...]:
    """A slide leads to the note that follows it; in chords, to the one as far from the top."""
    starts = [note.start for note in notes]

    def chord_at(position: float) -> range:
        return range(bisect_left(starts, position - 1e-6), bisect_left(starts, position + 1e-6))

    for index, note in enumerate(notes):
        if note.signs.isdisjoint(("glissando", "slide", "portamento")):
            continue
        if goals := [notes[i].midi for i in chord_at(note.end) if i > index]:
            above = chord_at(note.start).stop - 1 - index
            goal = goals[0] if note.grace else goals[max(len(goals) - 1 - above, 0)]
            notes[index] = replace(note, slide_to=goal)
    return tuple(notes)
