"""Tab wrapped into lines and pages."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from musician_studio.engine.tablature.line.notes import BassLine
from musician_studio.engine.tablature.line.tunings import spelling
from musician_studio.engine.tablature.notation.bars import SWING_WORDS, Bar, Entry, bars_of
from musician_studio.engine.tablature.notation.staff import (
    ABOVE_STAFF,
    BELOW_STAFF,
    MARK_SIZE,
    STRING_GAP,
    Shape,
    Staff,
    Text,
)
from musician_studio.engine.tablature.wording import tuning_text

PAGE_WIDTH, PAGE_HEIGHT = 595.0, 842.0  # A4
MARGIN = 42.0
LAST_Y = 750.0  # so that it prints on US Letter too
BAR_PADDING, METRE_WIDTH = 10.0, 16.0
MOST_BARS_IN_A_LINE = 4
TITLE_CHARACTERS = 50
LEGEND = (
    "T thumb    P pull    x ghost note    h hammer-on    p pull-off    / slide    "
    "arrow: bend    wave: vibrato    ? doubtful"
)


@dataclass
class System:
    """One line of tab. The written place `ticks[i]` lies at `xs[i]`; the last pair is its end."""

    staff: Staff
    shapes: list[Shape]
    ticks: list[int]
    xs: list[float]


@dataclass
class Page:
    heading: list[Shape] = field(default_factory=list)
    systems: list[System] = field(default_factory=list)

    def shapes(self) -> Iterator[Shape]:
        yield from self.heading
        for system in self.systems:
            yield from system.shapes


def subtitle(tab: BassLine) -> str:
    parts = (f"{tab.tempo:.0f} bpm", SWING_WORDS[tab.swing], tuning_text(tab))
    return "    ".join(part for part in parts if part).replace("♭", "b").replace("♯", "#")


def string_names(tab: BassLine) -> list[str]:
    """From string 1 down, in letters that every font has."""
    return spelling(tab.tuning).replace("♭", "b").replace("♯", "#").split()[::-1]


def pages_of(tab: BassLine) -> list[Page]:
    pages, y = [Page()], MARGIN + 8
    for line in textwrap.wrap(
        tab.printable_title, TITLE_CHARACTERS, max_lines=3, placeholder="..."
    ):
        pages[0].heading.append(Text(MARGIN, y, line, 17, centred=False, bold=True))
        y += 22
    pages[0].heading.append(Text(MARGIN, y, subtitle(tab), 9.5, centred=False))
    pages[0].heading.append(Text(MARGIN, y + 14, LEGEND, MARK_SIZE, "faint", centred=False))
    y += 30
    height = ABOVE_STAFF + STRING_GAP * (len(tab.tuning) - 1) + BELOW_STAFF
    lines = list(_lines(bars_of(tab)))
    for bars in lines:
        if y + height > LAST_Y:
            pages.append(Page([Text(PAGE_WIDTH - MARGIN, MARGIN - 10, str(len(pages) + 1), 8)]))
            y = MARGIN
        staff = Staff(y + ABOVE_STAFF, len(tab.tuning))
        pages[-1].systems.append(_system(tab, bars, staff, last=bars is lines[-1]))
        y += height + 6
    return pages


def _room(entry: Entry) -> float:
    """The least width of an entry: longer notes get more, though not in proportion."""
    doubtful = any(note.doubtful for note in entry.notes)
    room = 12.5 * (entry.ticks / 6) ** 0.4 + 3 * (doubtful or entry.leads_to is not None)
    signs = (12 + 8 * bool(n.bend) + 5 * n.bend_released + 12 * n.vibrato for n in entry.notes)
    return max([room, *(width for width in signs if width > 12)])


def _width(bar: Bar) -> float:
    return BAR_PADDING + sum(map(_room, bar.entries))


def _lines(bars: list[Bar]) -> Iterator[list[Bar]]:
    line: list[Bar] = []
    for bar in bars:
        too_wide = sum(map(_width, [*line, bar])) > PAGE_WIDTH - 2 * MARGIN
        if line and (too_wide or len(line) == MOST_BARS_IN_A_LINE):
            yield line
            line = []
        line.append(bar)
    yield line


def _system(tab: BassLine, bars: list[Bar], staff: Staff, last: bool) -> System:
    shapes: list[Shape] = [
        Text(MARGIN - 9, staff.y(string), name, MARK_SIZE, "faint")
        for string, name in enumerate(string_names(tab), 1)
    ]
    left = MARGIN
    if bars[0].number == 1:
        middle = (staff.top + staff.bottom) / 2
        for figure, offset in zip(tab.metre, (-6, 6)):
            shapes.append(Text(MARGIN + 10, middle + offset, str(figure), 13, bold=True))
        left += METRE_WIDTH
    stretch = (PAGE_WIDTH - MARGIN - left) / sum(map(_width, bars))
    stretch = min(stretch, 1.4) if last else stretch
    places: dict[int, float] = {}
    bar_lines, x = [MARGIN], left
    for bar in bars:
        xs = x + stretch * np.cumsum([BAR_PADDING, *map(_room, bar.entries)])
        places.update(zip((entry.start for entry in bar.entries), xs.tolist()))
        x = float(xs[-1])
        bar_lines.append(x)
    places[bars[-1].start + bars[-1].ticks] = x

    shapes = [*staff.lines(MARGIN, x), *shapes, *map(staff.bar_line, bar_lines)]
    if last:
        shapes.append(staff.bar_line(x + 2.5, 2.2))
    for bar, bar_x in zip(bars, bar_lines):
        shapes.append(staff.bar_number(bar_x, bar.number))
        shapes += staff.bar(bar, lambda e: places[e.start], lambda e: places[e.start + e.ticks])
    return System(staff, shapes, list(places), list(places.values()))
