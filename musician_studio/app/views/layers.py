"""Layers of separate items: notes, vertical marks and dots."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from musician_studio.app.theme import colours, translucent
from musician_studio.app.views.canvas import MARGIN_PX, Canvas, Layer

REACH_PX = 5  # how near the pointer must come to a thin thing
MARK_GAPS_PX = (8, 32)  # the least between lines, and between labels
SPECK_PX = 4  # things with less room than this are drawn all at once, as specks

Item = TypeVar("Item")


class _ItemsLayer(Layer, Generic[Item]):
    def __init__(self, **options: bool) -> None:
        super().__init__(**options)
        self.set_items(())

    def span(self, item: Any) -> tuple[float, float]:
        return item.time, item.time

    def value(self, item: Any) -> float:
        return 0.0

    def ink(self, item: Any) -> tuple[str, float]:
        return item.colour, 1.0

    def set_items(self, items: Sequence[Item]) -> None:
        self.items: Sequence[Item] = items
        self._values = np.array([self.value(item) for item in items], float)
        self._inks: dict[tuple[str, float], int] = {}
        numbers = [self._inks.setdefault(self.ink(item), len(self._inks)) for item in items]
        self._ink_numbers = np.array(numbers, int)
        self._starts, self._ends = np.array([self.span(item) for item in items]).reshape(-1, 2).T
        self.update()

    def tip(self, index: int) -> str:
        return str(getattr(self.items[index], "tip", ""))

    def between(self, start: float, end: float) -> NDArray[np.intp]:
        """The indexes of the items that touch a span."""
        return np.flatnonzero((self._ends >= start) & (self._starts <= end))

    def in_sight(self) -> int:
        rect = self.boundingRect()
        return len(self.between(rect.left(), rect.right()))

    def draw_specks(
        self, painter: QPainter, indexes: NDArray[np.intp], x: Any, y: Any, size: float
    ) -> None:
        """Thousands of items in a few calls: one for each colour. `x` and `y` are for all items."""
        x, y = np.broadcast_arrays(x, y)
        for number, ink in enumerate(self._inks):
            if len(same := indexes[self._ink_numbers[indexes] == number]):
                painter.setPen(QPen(translucent(*ink), size))
                painter.drawPointsNp(x[same], y[same])

    def singled_out(self, canvas: Canvas) -> list[int]:
        """The selected items and the one that is held, which are always drawn in full."""
        held = self.held[:1] if self.held else ()
        near = self.between(canvas.start, canvas.end).tolist() if self.selected else ()
        return [*self.selected.intersection(near), *(i for i in held if i < len(self.items))]


@dataclass(frozen=True)
class NoteBox:
    """`pitch` is its middle on the vertical axis. A `doubtful` one is hollow and dashed."""

    start: float
    end: float
    pitch: float
    colour: str
    label: str = ""
    doubtful: bool = False
    tip: str = ""
    height: float = 1.0
    opacity: float = 1.0


class NotesLayer(_ItemsLayer[NoteBox]):
    """Notes, or any boxes: a lane's stretches too. A `halo` sets them off from a picture."""

    halo = False

    def span(self, item: NoteBox) -> tuple[float, float]:
        return item.start, item.end

    def value(self, item: NoteBox) -> float:
        return item.pitch

    def ink(self, item: NoteBox) -> tuple[str, float]:
        return item.colour, item.opacity

    def draw(self, painter: QPainter, canvas: Canvas) -> None:
        theme, indexes = colours(), self.between(canvas.start, canvas.end)
        if canvas.rect.width() < SPECK_PX * self.in_sight():
            narrow = (self._ends - self._starts)[indexes] * canvas.pixels_a_second < SPECK_PX
            x, y = canvas.x(self._starts) + 1, canvas.y(self._values)
            self.draw_specks(painter, indexes[narrow], x, y, SPECK_PX - 1)
            indexes = indexes[~narrow]
        for index in dict.fromkeys([*indexes.tolist(), *self.singled_out(canvas)]):
            note, rect = self.items[index], self._rect(index, canvas)
            if self.halo and note.opacity == 1 and rect.width() > 4:
                painter.fillRect(rect.adjusted(0, -1, 0, 1), QColor(theme.plot))
            painter.fillRect(rect, translucent(note.colour, 0.2 if note.doubtful else note.opacity))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            if note.doubtful:
                painter.setPen(QPen(QColor(note.colour), 1, Qt.PenStyle.DashLine))
                painter.drawRect(rect)
            if index in self.selected:
                painter.setPen(QPen(QColor(theme.text), 2))
                painter.drawRect(rect.adjusted(-1, -1, 1, 1))
            if note.label and painter.fontMetrics().horizontalAdvance(note.label) < rect.width():
                inside = rect.height() >= painter.fontMetrics().height() - 2
                solid = inside and not note.doubtful and note.opacity > 0.6
                painter.setPen(QColor(theme.plot if solid else theme.text))
                middle = rect.center().y() + painter.fontMetrics().capHeight() / 2
                baseline = middle if inside else rect.top() - 3
                painter.drawText(QPointF(rect.left() + 2, baseline), note.label)

    def hit(self, point: QPointF, canvas: Canvas) -> int | None:
        rects = {int(i): self._rect(i, canvas) for i in self.between(canvas.start, canvas.end)}
        near = [i for i, rect in rects.items() if rect.adjusted(-1, -3, 1, 3).contains(point)]
        return min(near, key=lambda i: abs(rects[i].center().y() - point.y()), default=None)

    def _rect(self, index: int, canvas: Canvas) -> QRectF:
        note, (later, higher) = self.items[index], self.shift(index)
        left = max(canvas.x(note.start + later), canvas.rect.left() - MARGIN_PX)
        right = min(canvas.x(note.end + later), canvas.rect.right() + MARGIN_PX)
        height = max(abs(canvas.y(note.height) - canvas.y(0)), 4)
        top = canvas.y(note.pitch + higher) - height / 2
        return QRectF(left, top, max(right - left - 1, 1), height)


@dataclass(frozen=True)
class Mark:
    """A vertical line: an onset or a bar line. A `doubtful` one is dashed."""

    time: float
    colour: str
    label: str = ""
    doubtful: bool = False
    tip: str = ""


class MarksLayer(_ItemsLayer[Mark]):
    """Lines and labels are thinned out where they would crowd."""

    @property
    def crowded(self) -> bool:
        return bool(self.getViewBox().width() <= MARK_GAPS_PX[0] * self.in_sight())

    def draw(self, painter: QPainter, canvas: Canvas) -> None:
        gap = canvas.rect.width() / max(self.in_sight(), 1)
        line_step, label_step = (1 << int(room / gap).bit_length() for room in MARK_GAPS_PX)
        top, bottom = canvas.rect.top(), canvas.rect.bottom()
        indexes, singled_out = self.between(canvas.start, canvas.end), self.singled_out(canvas)
        if self.draggable and self.crowded:  # too close to take hold of, or to see between
            for y in range(1, 5):
                self.draw_specks(painter, indexes, canvas.x(self._starts), top + y, 1)
            indexes = indexes[:0]
        muted = QColor(colours().muted)
        for index in {*indexes[indexes % line_step == 0].tolist(), *singled_out}:
            mark, chosen = self.items[index], index in singled_out
            x = canvas.x(mark.time + self.shift(index)[0])
            style = Qt.PenStyle.DashLine if mark.doubtful else Qt.PenStyle.SolidLine
            painter.setPen(QPen(QColor(mark.colour), 3 if chosen else 1, style))
            painter.drawLine(QLineF(x, top, x, bottom))
            if self.draggable:
                painter.fillRect(QRectF(x - 3, top, 7, 7), QColor(mark.colour))
            if mark.label and index % label_step == 0:
                painter.setPen(muted)
                painter.drawText(QPointF(x + 4, top + painter.fontMetrics().ascent()), mark.label)

    def hit(self, point: QPointF, canvas: Canvas) -> int | None:
        if not self.draggable or self.crowded or not len(self.items):
            return None
        distances = np.abs(canvas.x(self._starts) - point.x())
        return int(distances.argmin()) if distances.min() <= REACH_PX else None


@dataclass(frozen=True)
class Dot:
    """A stem joins it to the value `stem`. A `doubtful` one is hollow."""

    time: float
    value: float
    colour: str
    stem: float | None = None
    doubtful: bool = False
    square: bool = False
    tip: str = ""
    radius: float = 3.5


class DotsLayer(_ItemsLayer[Dot]):
    def value(self, item: Dot) -> float:
        return item.value

    def draw(self, painter: QPainter, canvas: Canvas) -> None:
        theme, indexes = colours(), self.between(canvas.start, canvas.end)
        if canvas.rect.width() < SPECK_PX * self.in_sight():
            x, y = canvas.x(self._starts), canvas.y(self._values)
            self.draw_specks(painter, indexes, x, y, round(self.items[0].radius * 0.8))
            indexes = indexes[:0]
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for index in dict.fromkeys([*indexes.tolist(), *self.singled_out(canvas)]):
            dot, centre = self.items[index], self._centre(index, canvas)
            colour, radius = QColor(dot.colour), dot.radius
            painter.setPen(QPen(colour, 1.5))
            if dot.stem is not None:
                painter.drawLine(centre, QPointF(centre.x(), canvas.y(dot.stem)))
            painter.setBrush(QColor(theme.plot) if dot.doubtful else colour)
            rect = QRectF(centre.x() - radius, centre.y() - radius, 2 * radius, 2 * radius)
            painter.drawRect(rect) if dot.square else painter.drawEllipse(rect)
            if index in self.selected:
                painter.setPen(QPen(QColor(theme.text), 2))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawEllipse(centre, radius + 4, radius + 4)

    def hit(self, point: QPointF, canvas: Canvas) -> int | None:
        distances = {
            int(index): QLineF(self._centre(index, canvas), point).length()
            for index in self.between(canvas.start, canvas.end)
        }
        near = (index for index, distance in distances.items() if distance <= 2 * REACH_PX)
        return min(near, key=distances.__getitem__, default=None)

    def _centre(self, index: int, canvas: Canvas) -> QPointF:
        """One that is off the scale stays at the edge."""
        dot, rect = self.items[index], canvas.rect
        y = min(max(canvas.y(dot.value), rect.top() + dot.radius), rect.bottom() - dot.radius)
        return QPointF(canvas.x(dot.time), y)
