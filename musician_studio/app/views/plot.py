"""A themed plot with a title, a legend and layers that the pointer can take hold of."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, TypeVar

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QHelpEvent, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QSizePolicy, QToolTip, QWidget

from musician_studio.app.theme import colours
from musician_studio.app.views.canvas import MARGIN_PX, Canvas, Layer
from musician_studio.app.widgets.controls import plain_tip

AXIS_WIDTH_PX = 52  # the same in every plot, so that their times line up
TITLE_HEIGHT_PX = 19
NUMBER_GAP_PX = 20

AnyLayer = TypeVar("AnyLayer", bound=Layer)
Ticks = Sequence[tuple[float, str]]


class _NumberAxis(pg.AxisItem):
    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        least = abs(high - low) * NUMBER_GAP_PX / max(size, 1) or 1
        decade = 10.0 ** math.floor(math.log10(least))
        return [(next(decade * step for step in (1, 2, 5, 10) if decade * step >= least), 0)]


class Plot(pg.PlotWidget):
    """For any horizontal axis. One on the time axis is a `TimeView`."""

    def __init__(self, title: str = "", **axes: pg.AxisItem) -> None:
        super().__init__(enableMenu=False, axisItems={"left": _NumberAxis("left"), **axes})
        self.layers: list[Layer] = []
        self.box = self.plotItem.getViewBox()
        self.box.setMouseEnabled(False, False)
        self.box.disableAutoRange()
        self.plotItem.hideButtons()
        self.plotItem.getAxis("left").setWidth(AXIS_WIDTH_PX)
        small = self.font()
        small.setPointSizeF(small.pointSizeF() * 0.9)
        self.setFont(small)
        self.scene().setFont(small)
        for side in ("left", "bottom"):
            self.plotItem.getAxis(side).setStyle(tickFont=small, tickLength=3, maxTickLevel=0)
        self.set_title(title)
        self.setAcceptDrops(False)  # so that a drop reaches the window
        self.viewport().setAcceptDrops(False)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumHeight(48)
        self.restyle()

    def add(self, layer: AnyLayer) -> AnyLayer:
        """Later layers lie over earlier ones."""
        self.layers.append(layer)
        self.box.addItem(layer, ignoreBounds=True)
        layer.setZValue(len(self.layers))
        return layer

    def set_title(self, title: str, legend: Sequence[tuple[str, str]] = ()) -> None:
        """The legend is pairs of a colour and its meaning."""
        self.title, self.legend = title, legend
        self.setAccessibleName(title)
        self.plotItem.layout.setContentsMargins(0, TITLE_HEIGHT_PX if title else 2, 6, 2)
        self.viewport().update()

    def set_x_range(self, low: float, high: float, ticks: Ticks | None = None) -> None:
        self.box.setXRange(low, high, padding=0)
        self.plotItem.getAxis("bottom").setTicks(None if ticks is None else [list(ticks)])

    def set_y_range(self, low: float, high: float, ticks: Ticks | None = None) -> None:
        """With no `ticks` the axis is numbered."""
        self.box.setYRange(low, high, padding=0)
        self.box.updateMatrix()
        self.plotItem.getAxis("left").setTicks(None if ticks is None else [list(ticks)])

    def restyle(self) -> None:
        theme = colours()
        self.setBackground(theme.window)
        self.box.setBackgroundColor(theme.plot)
        self.box.setBorder(pg.mkPen(theme.grid))
        for side in ("left", "bottom"):
            self.plotItem.getAxis(side).setPen(theme.grid)
            self.plotItem.getAxis(side).setTextPen(theme.muted)

    def point_of(self, time: float, value: float) -> QPointF:
        """Where in the viewport a time and value lie."""
        return self.box.mapViewToScene(QPointF(time, value))

    def value_at(self, point: QPointF) -> QPointF:
        return self.box.mapSceneToView(point)

    def item_at(self, point: QPointF) -> tuple[Layer, int] | None:
        rect = self.box.sceneBoundingRect()
        if not rect.contains(point):
            return None
        self.box.updateMatrix()
        transform = self.box.childGroup.sceneTransform()
        time, margin = self.value_at(point).x(), MARGIN_PX / transform.m11()
        canvas = Canvas(transform, rect, time - margin, time + margin)
        for layer in reversed(self.layers):
            index = layer.hit(point, canvas) if layer.pickable and layer.isVisible() else None
            if index is not None:
                return layer, index
        return None

    def viewportEvent(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            found = self.item_at(QPointF(event.pos()))
            tip = found[0].tip(found[1]) if found else ""
            QToolTip.showText(event.globalPos(), plain_tip(tip), self)
            return True
        return bool(super().viewportEvent(event))

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self.title and event.rect().top() < TITLE_HEIGHT_PX:
            with QPainter(self.viewport()) as painter:
                self._paint_title(painter)

    def _paint_title(self, painter: QPainter) -> None:
        theme, metrics = colours(), self.fontMetrics()
        baseline = TITLE_HEIGHT_PX - 5
        painter.setFont(self.font())
        painter.setPen(QPen(QColor(theme.text)))
        painter.drawText(AXIS_WIDTH_PX, baseline, self.title)
        painter.setPen(QPen(QColor(theme.muted)))
        x = AXIS_WIDTH_PX + metrics.horizontalAdvance(self.title) + 20
        for colour, meaning in self.legend:
            if colour:
                painter.fillRect(QRectF(x, baseline - 8, 8, 8), QColor(colour))
                x += 12
            painter.drawText(x, baseline, meaning)
            x += metrics.horizontalAdvance(meaning) + 14

    def keyPressEvent(self, event: QKeyEvent) -> None:
        event.ignore()  # keys are the tab's

    def mousePressEvent(self, event: QMouseEvent) -> None:
        event.ignore()

    def wheelEvent(self, event: Any) -> None:
        QWidget.wheelEvent(self, event)
