"""The base of all that is drawn on a plot.

A layer paints in pixels, and only what is in sight, so a long piece costs no more than a short one.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Signal
from PySide6.QtGui import QPainter, QTransform

MARGIN_PX = 60  # labels and dots reach this far from their own time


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
