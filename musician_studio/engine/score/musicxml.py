"""MusicXML as it is played: bars in playing order, ties joined, dynamics applied."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree.ElementTree import Element

from musician_studio.engine.score import limits
from musician_studio.engine.score.document import read_tree
from musician_studio.engine.score.dynamics import Dynamics
from musician_studio.engine.score.measures import (
    TICKS,
    BadValue,
    Measure,
    PartReader,
    number_in,
    text_of,
)
from musician_studio.engine.score.model import (
    DEFAULT_TEMPO,
    Bar,
    Note,
    Part,
    Score,
    tempo_changes,
)
from musician_studio.engine.score.repeats import Route, playing_order

DRUM_CHANNEL = 10
WIDEST_TIE_GAP_TICKS = 4 * TICKS  # a broken chord ties its notes across those in between
MOST_PLAYED_MARKS = 3_000_000  # bars, rests and directions of all parts, with repeats unfolded


@dataclass(frozen=True)
class _Visit:
    """One playing of a written bar, in ticks. `jumped` if not reached from the bar before."""

    written: int
    start: int
    length: int
    jumped: bool


def read_musicxml(path: Path) -> Score:
    root = read_tree(path)
    written = [(entry, _measures(bars, path.name)) for entry, bars in _written_parts(root)]
    limits.check_size(path.name, parts=len(written))
    columns = [
        [measure for measure in column if measure]
        for column in itertools.zip_longest(*(measures for _, measures in written))
    ]
    visits = _visits(columns, path.name)
    parts: list[Part] = []
    for entry, measures in written:
        if not _is_drums(entry) and (notes := _notes(measures, visits)):
            name = _part_name(entry) or f"Part {len(parts) + 1}"
            parts.append(Part(name, notes, _program(entry), _words(measures, visits)))
    if not parts:
        has_drums = any(root.find(f".//{tag}") is not None for tag in ("unpitched", "pitch"))
        raise limits.nothing_to_play(path.name, has_drums=has_drums)
    bars = tuple(_bar(visit, columns[visit.written][0]) for visit in visits)
    tempos = tempo_changes(_tempo_marks(columns, visits))
    return Score(path.name, _title(root) or path.stem, tuple(parts), bars, tempos)


def _written_parts(root: Element) -> Iterator[tuple[Element, list[tuple[str, Element]]]]:
    """Each part's entry in the part list, and its numbered bars, in the order of that list."""
    bars: dict[str, list[tuple[str, Element]]] = {}
    entries = {entry.get("id", ""): entry for entry in root.iterfind("part-list/score-part")}
    names = list(entries)
    if root.tag == "score-partwise":
        for index, part in enumerate(root.iterfind("part")):
            name = part.get("id") or "".join(names[index : index + 1])
            name = f"{name} {index}" if name in bars or not name else name
            bars[name] = [(bar.get("number", ""), bar) for bar in part.iterfind("measure")]
    else:
        for bar in root.iterfind("measure"):
            for part in bar.iterfind("part"):
                bars.setdefault(part.get("id", ""), []).append((bar.get("number", ""), part))
    for name in dict.fromkeys([*names, *bars]):
        if name in bars:
            yield entries.get(name, Element("score-part")), bars[name]


def _measures(bars: list[tuple[str, Element]], name: str) -> list[Measure]:
    limits.check_size(name, bars=len(bars))
    reader = PartReader()
    measures = []
    for index, (number, element) in enumerate(bars, 1):
        try:
            measures.append(reader.read(number.strip() or str(index), element))
        except BadValue as error:
            raise limits.damaged(name, f"bar {number or index}: {error}") from error
    for before, measure in itertools.pairwise(measures):
        if measure.number.startswith("X"):  # the uncounted rest of a bar that a repeat sign splits
            measure.number = before.number
        if "forward-next" in before.route.signs:
            measure.route.signs.add("forward")
    return measures


def _visits(columns: list[list[Measure]], name: str) -> list[_Visit]:
    lengths = [_length(column) for column in columns]
    notes = [sum(len(c.notes) for m in column for c in m.chords) for column in columns]
    marks = [
        sum(1 + len(m.chords) + len(m.words) + len(m.dynamics) + len(m.tempos) for m in column)
        for column in columns
    ]
    visits: list[_Visit] = []
    start = note_count = mark_count = 0
    for index in playing_order([_shared_route(column) for column in columns]):
        jumped = bool(visits) and visits[-1].written != index - 1
        visits.append(_Visit(index, start, lengths[index], jumped))
        start += lengths[index]
        note_count += notes[index]
        mark_count += marks[index]
        limits.check_size(name, notes=note_count, bars=len(visits))
        if mark_count > MOST_PLAYED_MARKS:
            raise limits.too_large(name, f"{MOST_PLAYED_MARKS:,} rests and directions")
    return visits


def _length(column: list[Measure]) -> int:
    """What the fullest part holds; an empty bar lasts as its metre says."""
    count, unit = column[0].metre
    return max(measure.length for measure in column) or 4 * TICKS * count // unit


def _shared_route(column: list[Measure]) -> Route:
    """Jumps and endings are often printed over the top part only."""
    routes = [measure.route for measure in column]
    return Route(
        set().union(*(route.signs for route in routes)),
        max(route.times for route in routes),
        next((route.ending for route in routes if route.ending), frozenset()),
    )


def _bar(visit: _Visit, measure: Measure) -> Bar:
    start, length = visit.start / TICKS, visit.length / TICKS
    return Bar(start, length, measure.number, visit.written, measure.metre)


def _played(measures: list[Measure], visits: list[_Visit]) -> Iterator[tuple[_Visit, Measure]]:
    return ((visit, measures[visit.written]) for visit in visits if visit.written < len(measures))


def _notes(measures: list[Measure], visits: list[_Visit]) -> tuple[Note, ...]:
    dynamics = Dynamics(
        [
            ((visit.start + offset) / TICKS, mark)
            for visit, measure in _played(measures, visits)
            for offset, mark in measure.dynamics
        ]
    )
    notes: list[Note] = []
    open_ties: dict[int, tuple[int, int]] = {}  # by pitch: the note's index, and its end in ticks
    for visit, measure in _played(measures, visits):
        for chord in sorted(measure.chords, key=lambda chord: (chord.offset, not chord.grace)):
            tick = visit.start + chord.offset
            start = tick / TICKS
            after_jump = visit.jumped and chord.offset == 0
            for length, written in chord.notes:
                signs = frozenset(written.signs | chord.signs)
                index, tie_end = open_ties.get(written.midi, (len(notes), None))
                if tie_end is not None and _is_tied(tick - tie_end, written.tie_stop, after_jump):
                    del open_ties[written.midi]
                    first = notes[index]
                    joined = (tick + length) / TICKS - first.start
                    notes[index] = replace(first, length=joined, signs=first.signs | signs)
                else:
                    index = len(notes)
                    if (stress := dynamics.stress(start)) and not chord.grace:
                        signs |= {stress}
                    slurred, velocity = chord.slurred and not after_jump, dynamics.velocity(start)
                    notes.append(
                        Note(
                            start,
                            length / TICKS,
                            written.midi,
                            velocity,
                            chord.grace,
                            slurred,
                            signs,
                        )
                    )
                if written.tie_start and not chord.grace:
                    open_ties[written.midi] = (index, tick + length)
    return _in_order([replace(note, swell=dynamics.swell(note.start, note.end)) for note in notes])


def _is_tied(gap: int, has_stop: bool, after_jump: bool) -> bool:
    """Some programs leave out a tie's stop; after a jump, only a stop shows that it holds."""
    return 0 <= gap <= WIDEST_TIE_GAP_TICKS if has_stop else gap == 0 and not after_jump


def _in_order(notes: Sequence[Note]) -> tuple[Note, ...]:
    """Sorted, with one note where two voices, or a staff and its tablature, share a pitch."""
    longest_last = sorted((note for note in notes if not note.grace), key=lambda n: n.length)
    sounded = {(note.start, note.midi): note for note in longest_last}
    graces = [note for note in notes if note.grace]
    return tuple(
        sorted([*graces, *sounded.values()], key=lambda n: (n.start, -1 if n.grace else n.midi))
    )


def _words(measures: list[Measure], visits: list[_Visit]) -> tuple[tuple[float, str], ...]:
    words = (
        ((visit.start + offset) / TICKS, text)
        for visit, measure in _played(measures, visits)
        for offset, text in measure.words
    )
    return tuple(sorted(words, key=lambda entry: entry[0]))


def _tempo_marks(
    columns: list[list[Measure]], visits: list[_Visit]
) -> Iterator[tuple[float, float]]:
    """A jump returns to the tempo that its bar has on the page."""
    marks = [
        sorted((mark for measure in column for mark in measure.tempos), key=lambda mark: mark[0])
        for column in columns
    ]
    on_entry = [DEFAULT_TEMPO]
    for in_bar in marks:
        on_entry.append(in_bar[-1][1] if in_bar else on_entry[-1])
    for visit in visits:
        if visit.jumped:
            yield visit.start / TICKS, on_entry[visit.written]
        for offset, tempo in marks[visit.written]:
            yield (visit.start + offset) / TICKS, tempo


def _title(root: Element) -> str:
    places = ("work/work-title", "movement-title", "credit[credit-type='title']/credit-words")
    return next(filter(None, (text_of(root.find(place)) for place in places)), "")


def _part_name(entry: Element) -> str:
    names = (text_of(entry.find(tag)) for tag in ("part-name", "score-instrument/instrument-name"))
    return next((name for name in names if name not in ("", "MusicXML Part")), "")


def _program(entry: Element) -> int | None:
    program = round(number_in(entry.findtext("midi-instrument/midi-program"))) - 1
    return program if 0 <= program < 128 else None


def _is_drums(entry: Element) -> bool:
    return number_in(entry.findtext("midi-instrument/midi-channel")) == DRUM_CHANNEL
