"""The tab on the time axis, each fret number under the attack that it stands for."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from PySide6.QtCore import QPointF
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QSizePolicy

from musician_studio.app.tabs.tablature.drawing import describe, paint
from musician_studio.app.timeline import Timeline
from musician_studio.app.views import Canvas, Layer, TimeView
from musician_studio.app.views.plot import TITLE_HEIGHT_PX
from musician_studio.engine.tablature import Tablature
from musician_studio.engine.tablature.notation.bars import Bar, bars_of
from musician_studio.engine.tablature.notation.pages import string_names
from musician_studio.engine.tablature.notation.staff import (
    ABOVE_STAFF,
    BELOW_STAFF,
    STRING_GAP,
    Dot,
    Shape,
    Staff,
)
from musician_studio.engine.tablature.placing.rhythm import TICKS, seconds_at

SCALE = 1.8  # pixels to a point
RULER_PX = 24
LEGIBLE_PX_A_BEAT = 44  # with less, fret numbers would overlap, and dots stand in for them
ROOMY_PX_A_BEAT = 100
BEFORE_BAR_POINTS = 8.0
EDGE_POINTS = 6.0
REACH_PX = 13


class _StaffLayer(Layer):
    tab: Tablature | None = None

    def set_tab(self, tab: Tablature) -> None:
        self.tab, self._bars = tab, bars_of(tab)
        self._onsets = np.array([note.onset for note in tab.notes])
        entries = [entry for bar in self._bars for entry in bar.entries]
        ticks = [entry.start for entry in entries] + [entries[-1].start + entries[-1].ticks]
        self._times = dict(zip(ticks, seconds_at(tab, np.array(ticks) / TICKS).tolist()))
        self._times |= {entry.start: entry.struck.onset for entry in entries if entry.struck}
        self._bar_times = np.array(
            [self._times[t] for t in (*(b.start for b in self._bars), ticks[-1])]
        )
        self.update()

    def draw(self, painter: QPainter, canvas: Canvas) -> None:
        if self.tab:
            scale = canvas.y(1) - canvas.y(0)
            shapes = self._shapes(self.tab, canvas, scale)
            paint(painter, shapes, scale, min(self.selected, default=None))

    def _shapes(self, tab: Tablature, canvas: Canvas, scale: float) -> Iterator[Shape]:
        def x(tick: int) -> float:
            place = float(canvas.x(self._times[tick]) / scale)
            if canvas.start <= 0 <= self._times[tick]:  # a first note at once is not cut in half
                return max(place, canvas.rect.left() / scale + EDGE_POINTS)
            return place

        staff = Staff(canvas.y(0) / scale, len(tab.tuning))
        yield from staff.lines(canvas.rect.left() / scale, canvas.rect.right() / scale)
        pixels_a_beat = canvas.pixels_a_second * 60 / tab.tempo
        every = 1 << int(40 / (pixels_a_beat * tab.quarters_in_bar)).bit_length()
        gap = BEFORE_BAR_POINTS * min(pixels_a_beat / ROOMY_PX_A_BEAT, 1)
        first, last = np.searchsorted(self._bar_times, (canvas.start, canvas.end))
        bars: list[Bar] = self._bars[max(first - 1, 0) : last]
        for bar in bars:
            if (bar.number - 1) % every == 0:
                yield staff.bar_line(x(bar.start) - gap)
                yield staff.bar_number(x(bar.start) - gap, bar.number)
            if pixels_a_beat >= LEGIBLE_PX_A_BEAT:
                yield from staff.bar(bar, lambda e: x(e.start), lambda e: x(e.start + e.ticks))
        yield staff.bar_line(canvas.x(self._bar_times[-1]) / scale, 2.2)
        if pixels_a_beat < LEGIBLE_PX_A_BEAT:
            first, last = np.searchsorted(self._onsets, (canvas.start, canvas.end))
            for note in tab.notes[first - first % every : last : every]:
                ink = "doubt" if note.doubtful else note.stroke or "ink"
                yield Dot(canvas.x(note.onset) / scale, staff.y(note.string), 1.3, ink)

    def hit(self, point: QPointF, canvas: Canvas) -> int | None:
        if not self.tab or not self.tab.notes:
            return None
        distances = np.abs(canvas.x(self._onsets) - point.x())
        nearest = np.flatnonzero(distances == distances.min()).tolist()  # two, for a double stop
        heights = [canvas.y(STRING_GAP * (self.tab.notes[index].string - 1)) for index in nearest]
        chosen = nearest[np.abs(np.subtract(heights, point.y())).argmin()]
        return chosen if distances.min() <= REACH_PX else None

    def tip(self, index: int) -> str:
        return describe(self.tab, self.tab.notes[index]) if self.tab else ""


class StaffView(TimeView):
    """Its vertical axis counts points down from the highest string."""

    def __init__(self, timeline: Timeline) -> None:
        super().__init__(timeline, "Tab")
        self.box.invertY(True)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.notes = self.add(_StaffLayer())
        self.staff = Staff(0, 4)

    def set_tab(self, tab: Tablature) -> None:
        self.staff = Staff(0, len(tab.tuning))
        names = [(STRING_GAP * index, name) for index, name in enumerate(string_names(tab))]
        low, high = -ABOVE_STAFF, self.staff.bottom + BELOW_STAFF
        self.set_y_range(low, high, names)
        self.setFixedHeight(round((high - low) * SCALE) + TITLE_HEIGHT_PX + RULER_PX)
        self.notes.set_tab(tab)
