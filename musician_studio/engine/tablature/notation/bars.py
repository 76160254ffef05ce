"""A tab as bars of written notes and rests, with ties and triplets. Every export starts here."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from musician_studio.engine.tablature.line.notes import (
    LEGATO,
    BassLine,
    TabNote,
    is_compound,
    second_note,
)
from musician_studio.engine.tablature.placing.rhythm import TICKS, triplet_quarters, writable

WHOLE = 4 * TICKS
LENGTHS = (144, 96, 72, 48, 36, 24, 18, 12, 9, 6, 3)  # plain and dotted, in ticks
TRIPLET_LENGTHS = (16, 8, 4)
MARKS = {"thumb": "T", "pull": "P"}
SWING_WORDS = {0: "", 8: "Swing eighths", 16: "Swing sixteenths"}


@dataclass(frozen=True)
class Entry:
    """One written note, or a rest. `index` is the note's place in the tab."""

    start: int
    ticks: int
    note: TabNote | None = None
    index: int | None = None
    tied_from: bool = False
    tied_to: bool = False
    leads_to: TabNote | None = None  # the note that a hammer-on, pull-off or slide makes of it
    second: TabNote | None = None  # of a double stop; it follows `note` in the tab

    @property
    def triplet(self) -> bool:
        return self.ticks in TRIPLET_LENGTHS

    @property
    def dotted(self) -> bool:
        return self.ticks % 9 == 0

    @property
    def value(self) -> int:
        """4 for a quarter, 8 for an eighth, and so on."""
        return round(WHOLE / self.ticks * (1.5 if self.dotted else 2 / 3 if self.triplet else 1))

    @property
    def beams(self) -> int:
        return max(self.value.bit_length() - 3, 0)

    @property
    def struck(self) -> TabNote | None:
        """The note, if it starts here."""
        return None if self.tied_from else self.note

    @property
    def notes(self) -> tuple[TabNote, ...]:
        return tuple(note for note in (self.note, self.second) if note)

    @property
    def mark(self) -> str:
        """T, P or nothing."""
        strokes = [note.stroke for note in self.notes if note.stroke and not self.tied_from]
        return MARKS[strokes[0]] if strokes else ""


@dataclass(frozen=True)
class Bar:
    number: int
    start: int
    ticks: int
    pulse: int
    entries: tuple[Entry, ...]

    @property
    def empty(self) -> bool:
        return not any(entry.note for entry in self.entries)

    def beats(self) -> list[list[Entry]]:
        """The entries, grouped by the beat in which they start."""
        grouped = groupby(self.entries, lambda entry: (entry.start - self.start) // self.pulse)
        return [list(entries) for _, entries in grouped]

    def beamed(self) -> list[list[Entry]]:
        """Runs of flagged notes within one beat. A run may be a single note."""
        return [
            list(run)
            for beat in self.beats()
            for flagged, run in groupby(beat, lambda entry: bool(entry.note and entry.beams))
            if flagged
        ]


def program(tab: BassLine) -> int:
    """The General MIDI sound, counted from 0: slap bass or fingered bass."""
    return 36 if any(note.stroke for note in tab.notes) else 33


def bars_of(tab: BassLine) -> list[Bar]:
    """Whole bars from the first to the one in which the last note ends; at least one."""
    length = round(tab.quarters_in_bar * TICKS)
    pulse = 36 if is_compound(tab.metre) else TICKS
    firsts = [(index, note) for index, note in enumerate(tab.notes) if not note.with_previous]
    starts = writable([note.beat for _, note in firsts], tab)
    triplets = triplet_quarters(starts)

    def pieces(start: int, stop: int, rest: bool) -> list[tuple[int, int]]:
        return list(_pieces(start, stop, rest, length, pulse, triplets))

    entries: list[Entry] = []
    now = 0
    for place, ((index, note), start) in enumerate(zip(firsts, starts)):
        entries += [Entry(*piece) for piece in pieces(now, start, True)]
        following = firsts[place + 1][1] if place + 1 < len(starts) else None
        leads_to = following if following and following.technique in LEGATO else None
        now = start + max(round(note.beats * TICKS), 1)
        now += -now % (4 if now // TICKS in triplets else 3)
        if following:
            now = starts[place + 1] if leads_to else min(now, starts[place + 1])
        written = pieces(start, now, False)
        if note.midi is None:  # a ghost does not ring, so it is never tied
            written, now = written[:1], sum(written[0])
        for at, ticks in written:
            last = at + ticks == now
            entries.append(
                Entry(
                    at,
                    ticks,
                    note,
                    index,
                    at > start,
                    not last,
                    leads_to if last else None,
                    second_note(tab.notes, index),
                )
            )
    entries += [Entry(*piece) for piece in pieces(now, max(now + -now % length, length), True)]
    return [
        Bar(number + 1, number * length, length, pulse, tuple(in_bar))
        for number, in_bar in groupby(entries, lambda entry: entry.start // length)
    ]


def _pieces(
    start: int, stop: int, rest: bool, bar: int, pulse: int, triplets: set[int]
) -> Iterator[tuple[int, int]]:
    """A span as starts and lengths that can be written, and that leave the beats in view."""
    while start < stop:
        place = start % bar
        room = min(stop - start, bar - place)
        lengths: tuple[int, ...] = LENGTHS
        if start // TICKS in triplets:
            room, lengths = min(room, TICKS - start % TICKS), TRIPLET_LENGTHS
        elif place % pulse:
            room = min(room, pulse - place % pulse, 3 if place % 6 else room)
            room = min(room, 6) if rest and place % 12 else room
        elif room > pulse:
            if (start + room) // TICKS in triplets:
                room -= (start + room) % TICKS
            if pulse != TICKS:
                lengths = (144, 72, 36)
            elif rest:
                lengths = (24,) if place % 48 else (96, 48, 24)
        ticks = next(ticks for ticks in lengths if ticks <= room)
        yield start, ticks
        start += ticks
