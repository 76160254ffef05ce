"""The tab as its printed pages, with a cursor that follows playback."""

from __future__ import annotations

from bisect import bisect

import numpy as np
from PySide6.QtCore import QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QAbstractScrollArea, QFrame

from musician_studio.app.tabs.tablature.drawing import paint
from musician_studio.app.theme import colours, translucent
from musician_studio.app.timeline import Timeline
from musician_studio.engine.tablature import Tablature
from musician_studio.engine.tablature.notation.pages import (
    LAST_Y,
    PAGE_WIDTH,
    Page,
    System,
    pages_of,
)
from musician_studio.engine.tablature.notation.staff import ABOVE_STAFF, BELOW_STAFF, Text
from musician_studio.engine.tablature.placing.rhythm import TICKS, seconds_at

LARGEST_SCALE = 1.7  # pixels to a point
SHEET_POINTS = LAST_Y + 15  # a page without its empty foot
PITCH_POINTS = SHEET_POINTS + 8
REACH_POINTS = 7.0


class PageView(QAbstractScrollArea):
    """`double_clicked` gives the time and the string of a place that has no note."""

    note_clicked = Signal(int)
    double_clicked = Signal(float, int)

    def __init__(self, timeline: Timeline) -> None:
        super().__init__()
        self._timeline = timeline
        self._sheet = self.viewport()
        self._tab: Tablature | None = None
        self._pages: list[Page] = []
        self._lines: list[tuple[float, System, np.ndarray]] = []  # page's top, line, its times
        self._selected: int | None = None
        self._cursor = QRect()
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the stack of views takes it
        self.setAccessibleName("The tab as pages")
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.verticalScrollBar().setSingleStep(30)
        timeline.playhead_moved.connect(self._follow)

    def set_tab(self, tab: Tablature) -> None:
        if tab is not self._tab:
            self._tab, self._pages, self._lines = tab, pages_of(tab), []
            onsets = {round(note.beat * TICKS): note.onset for note in tab.notes}
            for number, page in enumerate(self._pages):
                for system in page.systems:
                    written = seconds_at(tab, np.array(system.ticks) / TICKS)
                    times = np.maximum.accumulate(
                        [onsets.get(*at) for at in zip(system.ticks, written)]
                    )
                    self._lines.append((number * PITCH_POINTS, system, times))
        self._fit()
        self._sheet.update()

    def select(self, index: int | None) -> None:
        self._selected = index
        self._sheet.update()

    def point_of(self, seconds: float, string: int) -> QPointF:
        """Where in the viewport a time and a string lie."""
        index = bisect(self._lines, seconds, key=lambda line: line[2][0])
        top, system, times = self._lines[max(index - 1, 0)]
        place = QPointF(np.interp(seconds, times, system.xs), top + system.staff.y(string))
        return place * self._scale + self._origin

    @property
    def _scale(self) -> float:
        return min(max(self._sheet.width(), 100) / PAGE_WIDTH, LARGEST_SCALE)

    @property
    def _origin(self) -> QPointF:
        spare = self._sheet.width() - PAGE_WIDTH * self._scale
        return QPointF(spare // 2, -self.verticalScrollBar().value())

    def _fit(self) -> None:
        if self._lines:
            top, system, _ = self._lines[-1]
            height = (top + system.staff.bottom + 2 * BELOW_STAFF) * self._scale
            self.verticalScrollBar().setRange(0, max(round(height) - self._sheet.height(), 0))
            self.verticalScrollBar().setPageStep(self._sheet.height())

    def _cursor_at(self, seconds: float) -> QRect:
        assert self._tab
        top, bottom = (self.point_of(seconds, s) for s in (1, len(self._tab.tuning)))
        reach = QPointF(4 * self._scale, 7 * self._scale)
        return QRectF(top - reach, bottom + reach).toRect()

    def _follow(self) -> None:
        """The page scrolls when the cursor comes to another line, with the next one in sight."""
        if not self._lines or not self.isVisible():
            return
        old, self._cursor = self._cursor, self._cursor_at(self._timeline.playhead)
        room = round((ABOVE_STAFF + BELOW_STAFF) * self._scale)
        ahead = 2 * room + self._cursor.height()
        in_sight = room / 2 < self._cursor.top() < self._sheet.height() - ahead
        if old.top() != self._cursor.top() and not in_sight:
            bar = self.verticalScrollBar()
            bar.setValue(bar.value() + self._cursor.top() - room)
        self._sheet.update(old.united(self._cursor).adjusted(-1, -1, 1, 1))

    def scrollContentsBy(self, dx: int, dy: int) -> None:
        self._cursor.translate(dx, dy)
        self._sheet.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        event.ignore()  # keys are the tab's

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, scale = colours(), self._scale
        with QPainter(self._sheet) as painter:
            painter.fillRect(event.rect(), QColor(theme.window))
            for number, page in enumerate(self._pages):
                corner = self._origin + QPointF(0, number * PITCH_POINTS * scale)
                sheet = QRectF(corner.x(), corner.y(), PAGE_WIDTH * scale, SHEET_POINTS * scale)
                if not sheet.intersects(QRectF(event.rect())):
                    continue
                painter.fillRect(sheet, QColor(theme.plot))
                painter.translate(corner)
                paint(painter, page.heading, scale, None)
                top, bottom = (
                    (y - corner.y()) / scale for y in (event.rect().top(), event.rect().bottom())
                )
                for system in page.systems:
                    if (
                        top - BELOW_STAFF < system.staff.bottom
                        and system.staff.top < bottom + ABOVE_STAFF
                    ):
                        paint(painter, system.shapes, scale, self._selected)
                painter.resetTransform()
            if self._lines:
                self._cursor = self._cursor_at(self._timeline.playhead)
                painter.fillRect(self._cursor, translucent(theme.accent, 0.25))

    def _under(self, event: QMouseEvent) -> tuple[float, int, int | None]:
        """The time, the string and the note at the pointer."""
        place = (event.position() - self._origin) / self._scale
        top, system, times = min(
            self._lines, key=lambda line: abs(line[0] + line[1].staff.bottom - place.y())
        )
        frets = (s for s in system.shapes if isinstance(s, Text) and s.note is not None)
        distances = {(abs(fret.x - place.x()), fret.note) for fret in frets}
        distance, note = min(distances, default=(np.inf, None))
        return (
            float(np.interp(place.x(), system.xs, times)),
            system.staff.string_at(place.y() - top),
            note if distance <= REACH_POINTS else None,
        )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._tab and event.button() == Qt.MouseButton.LeftButton:
            seconds, _, note = self._under(event)
            seconds = seconds if note is None else self._tab.notes[note].onset
            self._cursor = self._cursor_at(seconds)  # so that the page stays under the pointer
            self._timeline.seek(seconds)
            self._sheet.update()
            if note is not None:
                self.note_clicked.emit(note)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self._tab:
            seconds, string, note = self._under(event)
            if note is None:
                self.double_clicked.emit(seconds, string)
