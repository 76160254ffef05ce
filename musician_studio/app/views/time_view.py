"""A plot on the shared time axis: click to seek, drag to select, turn the wheel to zoom."""

from __future__ import annotations

from collections.abc import Sequence

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QWheelEvent
from PySide6.QtWidgets import QApplication

from musician_studio.app.theme import colours, translucent
from musician_studio.app.timeline import Timeline, clock
from musician_studio.app.views.canvas import Canvas, Layer
from musician_studio.app.views.plot import Plot

TICK_STEPS_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800)
TICK_GAP_PX = 70
ZOOM_A_NOTCH = 1.25
NOTCH = 120  # Qt's measure of one click of a wheel


class _TimeAxis(pg.AxisItem):
    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        least = (high - low) * TICK_GAP_PX / max(size, 1)
        return [(next((step for step in TICK_STEPS_S if step >= least), 3600), 0)]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        return [clock(value, (spacing < 1) + (spacing < 0.1)) for value in values]


class _SelectionLayer(Layer):
    span: tuple[float, float] | None = None

    def draw(self, painter: QPainter, canvas: Canvas) -> None:
        if self.span:
            left, right = (canvas.x(time) for time in self.span)
            rect = QRectF(left, canvas.rect.top(), right - left, canvas.rect.height())
            painter.fillRect(rect & canvas.rect, translucent(colours().accent, 0.16))


class TimeView(Plot):
    """`clicked` and `double_clicked` give the time and value of a click that hit no item."""

    clicked = Signal(float, float)
    double_clicked = Signal(float, float)
    selecting = Signal(object)

    def __init__(self, timeline: Timeline, title: str = "", **axes: pg.AxisItem) -> None:
        self._playhead = pg.InfiniteLine(0)
        super().__init__(title, bottom=_TimeAxis("bottom"), **axes)
        self.timeline = timeline
        self._press: QPointF | None = None
        self._grabbed: tuple[Layer, int] | None = None
        self._dragging = False
        self._selection = _SelectionLayer()
        for depth, item in enumerate((self._selection, self._playhead), 1000):
            self.box.addItem(item, ignoreBounds=True)
            item.setZValue(depth)
        timeline.range_changed.connect(self._follow_range)
        timeline.playhead_moved.connect(self._follow_playhead)
        timeline.selection_changed.connect(self._follow_selection)
        self._follow_range()
        self._follow_selection()

    def show_ruler(self, shown: bool) -> None:
        self.plotItem.showAxis("bottom", shown)

    def show_span(self, span: tuple[float, float] | None) -> None:
        """Shade a span, as a selection is shaded while it is being dragged."""
        self._selection.span = span
        self._selection.update()

    def restyle(self) -> None:
        super().restyle()
        ink = translucent(colours().text, 0.55)
        self._playhead.setPen(pg.mkPen(ink, width=2 * self.devicePixelRatioF()))

    def _follow_range(self) -> None:
        self.box.setXRange(self.timeline.start, self.timeline.end, padding=0)
        self.box.updateMatrix()  # left until the next paint, it would cause a second one

    def _follow_playhead(self, time: float) -> None:
        self._playhead.setPos(time)

    def _follow_selection(self) -> None:
        self.show_span(self.timeline.selection)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._press, self._dragging = event.position(), False
            self._grabbed = self.item_at(event.position())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._press is None:
            found = self.item_at(event.position())
            shape = Qt.CursorShape.PointingHandCursor if found else Qt.CursorShape.ArrowCursor
            movable = found and found[0].draggable
            self.viewport().setCursor(Qt.CursorShape.SizeHorCursor if movable else shape)
            return
        distance = (event.position() - self._press).manhattanLength()
        held = self._grabbed if self._grabbed and self._grabbed[0].draggable else None
        self._dragging |= distance >= (2 if held else QApplication.startDragDistance())
        start, now = self.value_at(self._press), self.value_at(event.position())
        if self._dragging and held:
            held[0].held = (held[1], now.x() - start.x(), now.y() - start.y())
            held[0].update()
        elif self._dragging:
            self.show_span((start.x(), now.x()))
            self.selecting.emit((start.x(), now.x()))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._press is None or event.button() != Qt.MouseButton.LeftButton:
            return
        self.mouseMoveEvent(event)
        start, end = self.value_at(self._press), self.value_at(event.position())
        self._press = None
        layer, index = self._grabbed or (None, 0)
        if layer is not None and layer.held:
            held, layer.held = layer.held, None
            layer.update()
            layer.dragged.emit(*held)
        elif self._dragging:
            self.timeline.select((start.x(), end.x()))
            self._follow_selection()
            self.selecting.emit(self.timeline.selection)
        else:
            self._click(start)
            if layer is None:
                self.clicked.emit(start.x(), start.y())
            else:
                layer.clicked.emit(index)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if found := self.item_at(event.position()):
            found[0].double_clicked.emit(found[1])
        else:
            place = self.value_at(event.position())
            self.double_clicked.emit(place.x(), place.y())

    def _click(self, place: QPointF) -> None:
        selection = self.timeline.selection
        if selection and not selection[0] <= place.x() <= selection[1]:
            self.timeline.select(None)
        self.timeline.seek(place.x())

    def wheelEvent(self, event: QWheelEvent) -> None:
        across, along = event.angleDelta().x() / NOTCH, event.angleDelta().y() / NOTCH
        if event.modifiers() & Qt.KeyboardModifier.ShiftModifier or abs(across) > abs(along):
            self.timeline.scroll(-(across or along) * self.timeline.width / 10)
        else:
            self.timeline.zoom(ZOOM_A_NOTCH**along, self.value_at(event.position()).x())
        event.accept()
