"""MusicXML as it is played: its parts, and their bars in playing order."""

from __future__ import annotations

import itertools
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

from musician_studio.engine.score import limits
from musician_studio.engine.score.elements import BadValue, number_in, text_of
from musician_studio.engine.score.measures import (
    TICKS,
    Measure,
    PartReader,
)
from musician_studio.engine.score.model import (
    Bar,
    Movement,
    Part,
    Score,
    tempo_changes,
)
from musician_studio.engine.score.movements import find_movements, title_of
from musician_studio.engine.score.played_notes import Visit, apply_words, notes_of, played
from musician_studio.engine.score.repeats import Route, playing_order
from musician_studio.engine.score.strings import OPEN_STRINGS, bowed_instrument
from musician_studio.engine.score.tempos import (
    played_swing,
    played_tempos,
    played_words,
    tempos_on_page,
)

DRUM_CHANNEL = 10
MOST_PLAYED_MARKS = 3_000_000  # bars, rests and directions of all parts, with repeats unfolded


def read_musicxml(root: Element, path: Path) -> Score:
    written = [(entry, _measures(entry, bars, path.name)) for entry, bars in _written_parts(root)]
    limits.check_size(path.name, parts=len(written))
    columns = [
        [measure for measure in column if measure]
        for column in itertools.zip_longest(*(measures for _, measures in written))
    ]
    routes = [_shared_route(column) for column in columns]
    spans = find_movements(columns, routes)
    order = (s.start + index for s in spans for index in playing_order(routes[s.start : s.stop]))
    visits = _visits(columns, order, path.name)
    parts: list[Part] = []
    for entry, measures in written:
        apply_words(measures, {span.start for span in spans})
        if not _is_drums(entry) and (notes := notes_of(measures, visits)):
            number = len(parts) + 1
            name = _part_name(entry) or f"Part {number}"
            parts.append(Part(name, notes, _program(entry), _words(measures, visits), number))
    if not parts:
        has_drums = any(root.find(f".//{tag}") is not None for tag in ("unpitched", "pitch"))
        raise limits.nothing_to_play(path.name, has_drums=has_drums)
    bars = tuple(_bar(visit, columns[visit.written][0]) for visit in visits)
    movements = _movements(spans, columns, bars)
    page = tempos_on_page(columns, spans)
    return Score(
        path.name,
        _title(root) or path.stem,
        tuple(parts),
        bars,
        tempo_changes(played_tempos(page, bars)),
        played_words(page, bars, movements),
        _fermatas(columns, visits),
        played_swing(page, bars),
        _keys(next(m for entry, m in written if not _is_drums(entry)), visits),
        movements,
    )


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


def _measures(entry: Element, bars: list[tuple[str, Element]], name: str) -> list[Measure]:
    limits.check_size(name, bars=len(bars))
    instrument = bowed_instrument(_part_name(entry), _program(entry))
    reader = PartReader(OPEN_STRINGS.get(instrument or "", ()))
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


def _visits(columns: list[list[Measure]], order: Iterable[int], name: str) -> list[Visit]:
    lengths = [_length(column) for column in columns]
    notes = [sum(len(c.notes) for m in column for c in m.chords) for column in columns]
    marks = [
        sum(1 + len(m.chords) + len(m.words) + len(m.dynamics) + len(m.tempos) for m in column)
        for column in columns
    ]
    visits: list[Visit] = []
    start = note_count = mark_count = 0
    for index in order:
        jumped = bool(visits) and visits[-1].written != index - 1
        visits.append(Visit(index, start, lengths[index], jumped))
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


def _bar(visit: Visit, measure: Measure) -> Bar:
    start, length = visit.start / TICKS, visit.length / TICKS
    return Bar(start, length, measure.number, visit.written, measure.metre)


def _movements(
    spans: list[range], columns: list[list[Measure]], bars: Sequence[Bar]
) -> tuple[Movement, ...]:
    firsts = [span.start for span in spans]
    movements = []
    for number, own in itertools.groupby(bars, key=lambda bar: bisect_right(firsts, bar.written)):
        own_bars = list(own)
        first, last = own_bars[0], own_bars[-1]
        title = title_of(columns[firsts[number - 1]])
        movements.append(Movement(first.start, last.start + last.length, title))
    return tuple(movements)


def _fermatas(columns: list[list[Measure]], visits: list[Visit]) -> tuple[tuple[float, float], ...]:
    """Where fermatas of several parts overlap, the time that they share is held once."""
    spans: list[tuple[int, int]] = []
    for visit in visits:
        chords = (chord for measure in columns[visit.written] for chord in measure.chords)
        held = {
            (c.offset, c.offset + c.length) for c in chords if c.length and "fermata" in c.signs
        }
        for start, end in sorted((visit.start + a, visit.start + b) for a, b in held):
            if spans and start < spans[-1][1]:
                end = min(end, spans.pop()[1])
            spans.append((start, end))
    return tuple((start / TICKS, end / TICKS) for start, end in spans)


def _keys(measures: list[Measure], visits: list[Visit]) -> tuple[tuple[float, int], ...]:
    on_entry = [0]
    for measure in measures:
        on_entry.append(measure.keys[-1][1] if measure.keys else on_entry[-1])
    marks = {0.0: 0}
    for visit, measure in played(measures, visits):
        for offset, key in [(0, on_entry[visit.written]), *measure.keys]:
            marks[(visit.start + offset) / TICKS] = key
    changes = itertools.groupby(sorted(marks.items()), key=lambda mark: mark[1])
    return tuple(next(same) for _, same in changes)


def _words(measures: list[Measure], visits: list[Visit]) -> tuple[tuple[float, str], ...]:
    words = (
        ((visit.start + offset) / TICKS, text)
        for visit, measure in played(measures, visits)
        for offset, text in measure.words
    )
    return tuple(sorted(words, key=lambda entry: entry[0]))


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
