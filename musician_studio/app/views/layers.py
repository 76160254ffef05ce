"""What is drawn on a plot: notes, vertical marks, dots and curves.

A layer paints in pixels, and only what is in sight, so a long piece costs no more than a short one.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike, NDArray
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPen, QTransform

from musician_studio.app.theme import colours, translucent

REACH_PX = 5  # how near the pointer must come to a thin thing
MARGIN_PX = 60  # labels and dots reach this far from their own time
MARK_GAPS_PX = (8, 32)  # the least between lines, and between labels
MOST_ITEMS = 700  # beyond these a view shows a sample: they would be a pixel wide

Item = TypeVar("Item")


@dataclass(frozen=True)
class Canvas:
    """From a plot's values, numbers or arrays, to pixels. `start` to `end` needs painting."""

    transform: QTransform
    rect: QRectF
    start: float
    end: float

    def x(self, time: Any) -> Any:
        return time * self.transform.m11() + self.transform.dx()

    def y(self, value: Any) -> Any:
        return value * self.transform.m22() + self.transform.dy()

    @property
    def pixels_a_second(self) -> float:
        return self.transform.m11()


class Layer(pg.GraphicsObject):
    """Subclasses give `draw`, and `hit` if the pointer can take hold of their items."""

    clicked = Signal(int)
    double_clicked = Signal(int)
    dragged = Signal(int, float, float)  # the item, and how far it went in time and in value

    def __init__(self, *, draggable: bool = False, pickable: bool = True) -> None:
        super().__init__()
        self.draggable, self.pickable = draggable, pickable
        self.selected: frozenset[int] = frozenset()
        self.held: tuple[int, float, float] | None = None  # a drag under way, as in `dragged`
        self.setFlag(self.GraphicsItemFlag.ItemUsesExtendedStyleOption)

    def draw(self, painter: QPainter, canvas: Canvas) -> None:
        raise NotImplementedError

    def hit(self, point: QPointF, canvas: Canvas) -> int | None:
        return None

    def tip(self, index: int) -> str:
        return ""

    def select(self, indexes: Collection[int]) -> None:
        self.selected = frozenset(indexes)
        self.update()

    def shift(self, index: int) -> tuple[float, float]:
        return self.held[1:] if self.held and self.held[0] == index else (0.0, 0.0)

    def boundingRect(self) -> QRectF:
        box = self.getViewBox()
        return box.viewRect() if isinstance(box, pg.ViewBox) else QRectF()

    def viewRangeChanged(self) -> None:
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, option: Any, widget: Any = None) -> None:
        transform, exposed = painter.transform(), option.exposedRect
        if transform.m11() <= 0:
            return
        margin = MARGIN_PX / transform.m11()
        rect = transform.mapRect(self.boundingRect())
        painter.resetTransform()
        self.draw(
            painter, Canvas(transform, rect, exposed.left() - margin, exposed.right() + margin)
        )
        painter.setTransform(transform)


class _ItemsLayer(Layer, Generic[Item]):
    def __init__(self, **options: bool) -> None:
        super().__init__(**options)
        self.set_items(())

    def span(self, item: Any) -> tuple[float, float]:
        return item.time, item.time

    def set_items(self, items: Sequence[Item]) -> None:
        self.items: Sequence[Item] = items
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

    def to_draw(self, canvas: Canvas) -> list[int]:
        indexes = self.between(canvas.start, canvas.end)
        step = self.in_sight() // MOST_ITEMS + 1
        shown = [i for i in indexes.tolist() if i % step == 0 or i in self.selected]
        return [*shown, self.held[0]] if self.held and self.held[0] not in shown else shown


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

    def draw(self, painter: QPainter, canvas: Canvas) -> None:
        theme = colours()
        for index in self.to_draw(canvas):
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

    def draw(self, painter: QPainter, canvas: Canvas) -> None:
        gap = canvas.rect.width() / max(self.in_sight(), 1)
        line_step, label_step = (1 << int(room / gap).bit_length() for room in MARK_GAPS_PX)
        top, bottom = canvas.rect.top(), canvas.rect.bottom()
        if self.draggable and line_step > 1:  # too close to take hold of, or to see between
            for index in self.to_draw(canvas):
                mark = self.items[index]
                painter.fillRect(QRectF(canvas.x(mark.time), top, 1, 5), QColor(mark.colour))
            return
        muted = QColor(colours().muted)
        for index in {*self.between(canvas.start, canvas.end).tolist(), *self._held()}:
            chosen = index in self.selected or index in self._held()
            if index % line_step and not chosen:
                continue
            mark = self.items[index]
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
        crowded = canvas.rect.width() <= MARK_GAPS_PX[0] * self.in_sight()
        if not self.draggable or crowded or not len(self.items):
            return None
        distances = np.abs(canvas.x(self._starts) - point.x())
        return int(distances.argmin()) if distances.min() <= REACH_PX else None

    def _held(self) -> tuple[int, ...]:
        return self.held[:1] if self.held else ()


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
    def draw(self, painter: QPainter, canvas: Canvas) -> None:
        theme = colours()
        roomy = canvas.rect.width() > 4 * self.in_sight()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, roomy)
        for index in self.to_draw(canvas):
            dot, centre = self.items[index], self._centre(index, canvas)
            colour, radius = QColor(dot.colour), dot.radius * (1 if roomy else 0.4)
            painter.setPen(QPen(colour, 1.5 if roomy else 1))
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


class CurveLayer(Layer):
    """A line through rising `times`, broken at NaN. `fill` shades it down to that value."""

    def __init__(self, *, width: float = 2, dashed: bool = False, fill: float | None = None):
        super().__init__()
        self._width, self._dashed, self._fill = width, dashed, fill
        self.set_curve((), (), colours().text)

    def set_curve(self, times: ArrayLike, values: ArrayLike, colour: str) -> None:
        self.times, self.values = np.asarray(times, float), np.asarray(values, float)
        self.colour = colour
        self.update()

    def draw(self, painter: QPainter, canvas: Canvas) -> None:
        rect = self.boundingRect()
        in_sight = int(np.ptp(np.searchsorted(self.times, (rect.left(), rect.right()))))
        step = max(int(in_sight / max(canvas.rect.width(), 1)), 1)
        span = (rect.left(), rect.right()) if self._dashed else (canvas.start, canvas.end)
        first, last = np.searchsorted(self.times, span)
        part = slice(max(first - 1, 0) // step * step, last + step)
        times, values = self.times[part], self.values[part]
        if len(times) < 2:
            return
        if step > 1:  # the peak under each pixel
            edges = np.arange(0, len(times), step)
            times, values = times[edges], np.fmax.reduceat(values, edges)
        x, y = canvas.x(times), canvas.y(values)
        if self._fill is not None:
            self._shade(painter, x, y, canvas.y(self._fill))
        roomy = in_sight < canvas.rect.width() / 2 or self._width > 1
        style = Qt.PenStyle.DashLine if self._dashed else Qt.PenStyle.SolidLine
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, roomy)
        painter.setPen(QPen(QColor(self.colour), self._width, style))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        if self._dashed or not roomy:
            painter.drawPath(pg.arrayToQPath(x, y, connect="finite"))
        else:  # Qt is slow to outline a long, wide path
            ends = np.column_stack([x[:-1], y[:-1], x[1:], y[1:]])
            painter.drawLines([QLineF(*line) for line in ends[np.isfinite(ends).all(1)].tolist()])

    def _shade(self, painter: QPainter, x: Any, y: Any, floor: float) -> None:
        """Column by column: Qt is slow to fill a jagged outline."""
        columns = np.arange(max(x[0], -MARGIN_PX) // 1, min(x[-1], painter.device().width())) + 0.5
        tops = np.interp(columns, x, np.nan_to_num(y, nan=floor))
        painter.setPen(QPen(translucent(self.colour, 0.25), 1))
        painter.drawLines([QLineF(c, floor, c, t) for c, t in zip(columns.tolist(), tops.tolist())])
