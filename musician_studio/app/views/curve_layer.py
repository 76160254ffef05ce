"""A line on a plot."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QLineF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from musician_studio.app.theme import colours, translucent
from musician_studio.app.views.canvas import MARGIN_PX, Canvas, Layer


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
