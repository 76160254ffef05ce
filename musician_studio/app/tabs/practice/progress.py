"""The takes of a piece side by side: three trends, and every bar of each take."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QVBoxLayout, QWidget

from musician_studio.app import dialogs
from musician_studio.app.tabs.practice.takes import take_names
from musician_studio.app.theme import blend, colours
from musician_studio.app.views.note_marks import draw_sign
from musician_studio.app.widgets import Choice, button, row
from musician_studio.engine.correction.takes.comparing import (
    FAILING_TROUBLE,
    extent,
    failing_bars,
    figures,
    trouble,
)
from musician_studio.engine.correction.takes.history import History

# Each figure's title, its wording, and the least span of its chart. Upwards is always better.
TRENDS = {
    "slip_ms": ("Timing", "{:.0f} ms off", 20),
    "cents": ("Tuning", "{:.0f} cents off", 10),
    "right_percent": ("Right notes", "{:.0f}%", 10),
}
MOST_POINTS = 12
MARGIN_PX, TRENDS_PX, ROW_PX, NAMES_PX, WIDEST_BAR_PX = 16, 170, 22, 170, 44
LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
MIDDLE = Qt.AlignmentFlag.AlignCenter


class Chart(QWidget):
    bar_clicked = Signal(float)  # its position

    def __init__(self) -> None:
        super().__init__()
        self.history = History()
        self.columns: dict[float, QRectF] = {}  # as last drawn, by the bar's position
        self.setAccessibleName("Progress from take to take")

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, self.columns = colours(), {}
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self.rect(), QColor(theme.plot))
            if not self.history.takes:
                self._write(
                    painter, QRectF(self.rect()), "No takes of this piece are kept.", MIDDLE
                )
                return
            width = (self.width() - MARGIN_PX) / len(TRENDS)
            for place, name in enumerate(TRENDS):
                box = QRectF(MARGIN_PX + place * width, MARGIN_PX, width - MARGIN_PX, TRENDS_PX)
                self._draw_trend(painter, box, name)
            top = TRENDS_PX + 2 * MARGIN_PX
            self._draw_bars(painter, QRectF(self.rect()).adjusted(MARGIN_PX, top, -MARGIN_PX, -4))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for position, column in self.columns.items():
            if column.contains(event.position()):
                self.bar_clicked.emit(position)
                break

    def _write(
        self, painter: QPainter, box: QRectF, text: str, align: Qt.AlignmentFlag, strong: str = ""
    ) -> None:
        """Muted, or bold in the colour `strong`."""
        font = self.font()
        font.setBold(bool(strong))
        painter.setFont(font)
        painter.setPen(QColor(strong or colours().muted))
        painter.drawText(box, align, text)

    def _draw_trend(self, painter: QPainter, box: QRectF, name: str) -> None:
        theme, history, (title, wording, least) = colours(), self.history, TRENDS[name]
        painter.setPen(QColor(theme.grid))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRoundedRect(box, 6, 6)
        head = QRectF(box.left() + 10, box.top() + 6, box.width() - 20, ROW_PX)
        self._write(painter, head, title, LEFT, theme.text)
        every = {i: getattr(figures(take), name) for i, take in enumerate(history.takes)}
        values = dict(
            [(i, value) for i, value in every.items() if value is not None][-MOST_POINTS:]
        )
        if not values:
            self._write(painter, box, "not judged", MIDDLE)
            return
        latest = every.get(history.current or 0) if history.current is not None else None
        if latest is not None:
            right = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
            self._write(painter, head, wording.format(latest), right, theme.accent)
        area = box.adjusted(8, 58, -8, -34)
        low, high, step = min(values.values()), max(values.values()), area.width() / len(values)
        upwards = (1 if name == "right_percent" else -1) * area.height() / max(high - low, least)
        points = {
            index: QPointF(
                area.left() + (place + 0.5) * step,
                area.center().y() - upwards * (value - (low + high) / 2),
            )
            for place, (index, value) in enumerate(values.items())
        }
        whole = [index for index in points if not extent(history.takes[index], history)]
        painter.setPen(QPen(QColor(theme.neutral), 1.5))
        for first, second in pairwise(whole):
            painter.drawLine(points[first], points[second])
        for index, point in points.items():
            ink = theme.accent if index == history.current else theme.neutral
            painter.setPen(QPen(QColor(ink), 2))
            painter.setBrush(QColor(ink if index in whole else theme.plot))
            painter.drawEllipse(point, 4, 4)
            if step > 24 or index in (min(points), max(points)):
                over = QRectF(point.x() - 20, point.y() - 26, 40, 20)
                self._write(painter, over, f"{values[index]:.0f}", MIDDLE)
            if step > 48 or index in (min(points), max(points)):
                under = QRectF(point.x() - 30, box.bottom() - 24, 60, 20)
                self._write(painter, under, f"take {index + 1}", MIDDLE)

    def _draw_bars(self, painter: QPainter, box: QRectF) -> None:
        theme, history = colours(), self.history
        numbers = dict(sorted({(b.position, b.number) for t in history.takes for b in t.bars}))
        line = QRectF(box.left(), box.top(), box.width(), ROW_PX)
        if not history.takes[0].score or not numbers:
            self._write(painter, line, "Add the score to follow each bar from take to take.", LEFT)
            return
        self._write(painter, line, "Bar by bar", LEFT, theme.text)
        hint = "Redder is worse. Click a bar to go there."
        self._write(painter, line.adjusted(NAMES_PX, 0, 0, 0), hint, LEFT)
        names = list(take_names(history).items())[: max(int(box.height() // ROW_PX) - 2, 1)]
        width = min((box.width() - NAMES_PX) / len(numbers), WIDEST_BAR_PX)
        left, top = box.left() + NAMES_PX, line.bottom()
        self.columns = {
            position: QRectF(left + place * width, top, width, (len(names) + 1) * ROW_PX)
            for place, position in enumerate(numbers)
        }
        failing, labelled = [bar.position for bar in failing_bars(history.takes)], list[float]()
        for position in (*failing, *numbers):
            x = self.columns[position].center().x()
            if all(abs(x - other) >= 26 for other in labelled):
                labelled.append(x)
                over, ink = QRectF(x - 20, top, 40, ROW_PX), theme.wrong * (position in failing)
                self._write(painter, over, numbers[position], MIDDLE, ink)
        for place, (index, name) in enumerate(names, 1):
            y, ink = top + place * ROW_PX, theme.accent * (index == history.current)
            self._write(painter, QRectF(box.left(), y, NAMES_PX - 4, ROW_PX), name, LEFT, ink)
            for bar in history.takes[index].bars:
                cell = QRectF(self.columns[bar.position].left(), y, width - (width > 4), ROW_PX - 2)
                share = trouble(bar)
                fill = (theme.wrong, 0.1 + 0.55 * share) if share else (theme.good, 0.2)
                painter.fillRect(cell, QColor(blend(theme.plot, *fill)))
                if share >= FAILING_TROUBLE and width > 11:
                    draw_sign(painter, "wrong", cell.center(), 7, replace(theme, wrong=theme.text))


class ProgressView(QWidget):
    open_asked = Signal(object)  # a take
    forget_asked = Signal(object)  # a take, or None for all of them

    def __init__(self) -> None:
        super().__init__()
        self.chart, self.take = Chart(), Choice({})
        self.take.setAccessibleName("Take")
        self.export = button("Export history…", tip="As a table, with a row for each take")
        self._controls = row(
            self.take,
            button(
                "Open it", lambda: self.open_asked.emit(self.chart.history.takes[self.take.value])
            ),
            button("Forget it", self._forget, "Take it out of the history. The recording stays."),
            self.export,
            button("Delete history…", self._delete),
            stretch=self.take,
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.chart, 1)
        layout.addWidget(self._controls)

    def show_history(self, history: History) -> None:
        self.chart.history = history
        self.chart.update()
        self.take.set_options(take_names(history))
        self.take.set_value(history.current)
        self._controls.setEnabled(bool(history.takes))

    def _forget(self) -> None:
        take = self.chart.history.takes[self.take.value]
        question = f"Forget take {self.take.value + 1}? Its recording stays where it is."
        if dialogs.ask(self, question, ("Forget",)):
            self.forget_asked.emit(take)

    def _delete(self) -> None:
        question = "Delete the history of this piece? The recordings stay where they are."
        if dialogs.ask(self, question, ("Delete",)):
            self.forget_asked.emit(None)
