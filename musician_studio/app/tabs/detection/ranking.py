"""The answer at a glance: ranked bars for one recording, and a table for many."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from musician_studio.app.theme import colours, translucent
from musician_studio.app.timeline import clock
from musician_studio.engine.detection import Detection
from musician_studio.engine.detection.result import Instrument
from musician_studio.engine.listener import INSTRUMENTS, display_name

FEWEST_BARS, BAR_PX = 5, 22
NAME_SHARE, FIGURE_PX = 0.38, 40
MOST_TABLE_ROWS = 5  # more are reached by scrolling


def title_of(name: str) -> str:
    return display_name(name).capitalize() if name in INSTRUMENTS else name


class Bars(QWidget):
    """All that are present, in their colours, and the likeliest of the rest in grey."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Instruments, the likeliest first")
        self.show_instruments((), {})

    def show_instruments(self, ranked: Sequence[Instrument], inks: Mapping[str, str]) -> None:
        count = max(FEWEST_BARS, sum(instrument.present for instrument in ranked))
        self.rows = [each for each in ranked[:count] if each.confidence > 0]
        self._inks = inks
        self.setFixedHeight(count * BAR_PX)
        spoken = (f"{title_of(each.name)} {each.confidence:.0%}" for each in self.rows)
        self.setAccessibleDescription(", ".join(spoken))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, left = colours(), round(NAME_SHARE * self.width())
        middle, room = Qt.AlignmentFlag.AlignVCenter, self.width() - left - FIGURE_PX
        with QPainter(self) as painter:
            for place, instrument in enumerate(self.rows):
                line = QRectF(0, place * BAR_PX, self.width(), BAR_PX)
                name = title_of(instrument.name)
                name = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, left - 4)
                painter.setPen(QColor(theme.text if instrument.present else theme.muted))
                painter.drawText(line, middle, name)
                figure = f"{min(instrument.confidence, 0.99):.0%}"
                painter.drawText(line, middle | Qt.AlignmentFlag.AlignRight, figure)
                bar = QRectF(left, line.top() + 5, room, BAR_PX - 10)
                painter.fillRect(bar, translucent(theme.grid, 0.6))
                bar.setWidth(room * instrument.confidence)
                ink = self._inks.get(instrument.name, theme.accent)
                painter.fillRect(bar, QColor(ink if instrument.present else theme.neutral))


class Table(QTableWidget):
    """A row for each open recording."""

    def __init__(self) -> None:
        super().__init__(0, 4)
        self.setAccessibleName("Recordings")
        self.setHorizontalHeaderLabels(["Recording", "Length", "Who plays", "Confidence"])
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setSelectionMode(self.SelectionMode.SingleSelection)
        self.setEditTriggers(self.EditTrigger.NoEditTriggers)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(BAR_PX)
        header = self.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        header.setHighlightSections(False)
        header.setSectionResizeMode(2, QHeaderView.ResizeMode.Stretch)
        for column, width in ((0, 260), (1, 70), (3, 190)):
            self.setColumnWidth(column, width)

    def show_rows(self, rows: Sequence[tuple[str, Detection]], current: int) -> None:
        self.setVisible(len(rows) > 1)
        self.blockSignals(True)
        self.setRowCount(len(rows))
        for place, (name, result) in enumerate(rows):
            figures = ", ".join(f"{min(each.confidence, 0.99):.0%}" for each in result.present)
            cells = (name, clock(result.end - result.start), result.summary, figures)
            for column, text in enumerate(cells):
                if (item := self.item(place, column)) is None or item.text() != text:
                    self.setItem(place, column, QTableWidgetItem(text))
        if self.currentRow() != current:
            self.setCurrentCell(current, 0)
        self.blockSignals(False)
        shown_px = min(len(rows), MOST_TABLE_ROWS) * self.verticalHeader().defaultSectionSize()
        self.setFixedHeight(self.horizontalHeader().sizeHint().height() + shown_px + 4)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            super().keyPressEvent(event)
        else:
            event.ignore()  # the other keys are the tab's
