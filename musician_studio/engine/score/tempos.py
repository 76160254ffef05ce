"""The tempos of a MusicXML score, from its numbers and from its words."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from musician_studio.engine.score.limits import TEMPO_RANGE
from musician_studio.engine.score.measures import TICKS, Measure
from musician_studio.engine.score.model import DEFAULT_TEMPO, Bar, Movement, TempoKind, TempoWord
from musician_studio.engine.score.words import Pace, beat_quarters, is_first_tempo, pace_in

GRADUAL_BARS = 2  # how long a "rit." lasts if nothing ends it
ENDED_WITHIN_BARS = 8  # an "a tempo" further off than this ends something else
LAST_BARS = 4  # a "rit." this near the end of a movement lasts to the end


@dataclass
class BarTempo:
    """One written bar. Offsets are in quarters."""

    on_entry: float
    swings_on_entry: bool
    marks: list[tuple[float, float]] = field(default_factory=list)
    words: list[tuple[float, TempoKind, str]] = field(default_factory=list)
    swing: list[tuple[float, bool]] = field(default_factory=list)


def tempos_on_page(
    columns: Sequence[Sequence[Measure]], movements: Sequence[range]
) -> list[BarTempo]:
    page: list[BarTempo] = []
    tempo = DEFAULT_TEMPO
    for movement in movements:
        page += _in_movement(columns, movement, tempo)
        tempo = next((bar.marks[-1][1] for bar in reversed(page) if bar.marks), tempo)
    return page


def _in_movement(
    columns: Sequence[Sequence[Measure]], movement: range, tempo: float
) -> list[BarTempo]:
    """For each bar of a movement that starts at `tempo`. A number overrules the words beside it."""
    page: list[BarTempo] = []
    named: dict[float, float] = {}  # a word that returns has the tempo that it had
    first = steady = tempo
    is_bending = swings = False
    for index in movement:
        column = columns[index]
        bar = BarTempo(tempo, swings)
        numbers = _numbers(column)
        paces = _paces(column)
        if index == movement.start and not numbers and len(movement) > 1 and _is_pickup(column):
            numbers = [(0.0, number) for _, number in _numbers(columns[index + 1])[:1]] * bool(
                paces
            )
        bar.marks += numbers
        for offset, pace, text in paces:
            if pace.kind == "tempo" and numbers:
                named[pace.beats], is_bending = numbers[-1][1], False
                continue
            if pace.kind == "tempo":
                guess = steady * pace.step or named.get(pace.beats) or _customary(pace, column[0])
                bar.marks.append((offset, guess))
            elif pace.kind == "resume" and not any(at >= offset for at, _ in numbers):
                bar.marks.append((offset, first if is_first_tempo(text) else steady))
            is_bending = pace.kind in ("slower", "faster", "free")
            bar.words.append((offset, pace.kind, text))
        bar.marks.sort(key=lambda mark: mark[0])
        tempo = bar.marks[-1][1] if bar.marks else tempo
        steady = steady if is_bending else tempo
        first = tempo if index - movement.start < 2 and not is_bending else first
        bar.swing = sorted((at / TICKS, on) for measure in column for at, on in measure.swing)
        swings = bar.swing[-1][1] if bar.swing else swings
        page.append(bar)
    return page


def _is_pickup(column: Sequence[Measure]) -> bool:
    count, unit = column[0].metre
    return column[0].length < 4 * TICKS * count / unit


def _numbers(column: Sequence[Measure]) -> list[tuple[float, float]]:
    slowest, fastest = TEMPO_RANGE
    marks = [(at / TICKS, t) for bar in column for at, t in bar.tempos if slowest <= t <= fastest]
    return sorted(marks, key=lambda mark: mark[0])


def _paces(column: Sequence[Measure]) -> list[tuple[float, Pace, str]]:
    """Once each, however many parts carry the words."""
    found: dict[TempoKind, tuple[float, Pace, str]] = {}
    for offset, text in (entry for measure in column for entry in measure.words):
        if pace := pace_in(text):
            found.setdefault(pace.kind, (offset / TICKS, pace, text))
    return sorted(found.values(), key=lambda entry: entry[0])


def _customary(pace: Pace, measure: Measure) -> float:
    """A longer beat is taken somewhat slower, so its length counts only in part."""
    return round(pace.beats * beat_quarters(measure.metre) ** 0.5)


def _jumped(bars: Sequence[Bar], index: int) -> bool:
    return index > 0 and bars[index - 1].written != bars[index].written - 1


def played_tempos(page: Sequence[BarTempo], bars: Sequence[Bar]) -> Iterator[tuple[float, float]]:
    """A jump returns to the tempo that its bar has on the page."""
    for index, bar in enumerate(bars):
        if _jumped(bars, index):
            yield bar.start, page[bar.written].on_entry
        for offset, tempo in page[bar.written].marks:
            yield bar.start + min(offset, bar.length), tempo


def played_words(
    page: Sequence[BarTempo], bars: Sequence[Bar], movements: Sequence[Movement]
) -> tuple[TempoWord, ...]:
    """A gradual change lasts until the next word or number about tempo, or the next jump back."""
    found = [(bar, bar.start + at, k, t) for bar in bars for at, k, t in page[bar.written].words]
    stops = {start for _, start, _, _ in found}
    stops |= {bar.start + at for bar in bars for at, _ in page[bar.written].marks}
    stops |= {b.start for a, b in pairwise(bars) if b.written <= a.written}
    ordered = [*sorted(stops), float("inf")]
    words = []
    for bar, start, kind, text in found:
        end = start
        if kind not in ("tempo", "resume"):
            whole_bar = 4 * bar.metre[0] / bar.metre[1]
            last = movements[bisect_right(movements, bar.start, key=lambda m: m.start) - 1].end
            end = ordered[bisect_right(ordered, start)]
            if end > min(start + ENDED_WITHIN_BARS * whole_bar, last):
                is_final = last - start <= LAST_BARS * whole_bar
                end = max(last, start) if is_final else start + GRADUAL_BARS * whole_bar
        words.append(TempoWord(start, end, kind, text))
    return tuple(words)


def played_swing(page: Sequence[BarTempo], bars: Sequence[Bar]) -> tuple[tuple[float, float], ...]:
    spans: list[tuple[float, float]] = []
    for bar in bars:
        changes = [(0.0, page[bar.written].swings_on_entry), *page[bar.written].swing]
        for (offset, swings), (until, _) in zip(changes, [*changes[1:], (bar.length, False)]):
            start, end = bar.start + offset, bar.start + until
            if swings and end > start:
                joins = bool(spans) and start - spans[-1][1] < 1e-6
                spans.append((spans.pop()[0] if joins else start, end))
    return tuple(spans)
