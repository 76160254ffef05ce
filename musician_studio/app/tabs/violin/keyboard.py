"""A piano keyboard over the instrument's range, for the pointer and for the arrow keys."""

from __future__ import annotations

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QEnterEvent, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from musician_studio.app.theme import DARK, LIGHT, colours
from musician_studio.app.views.pitch_views import BLACK_KEYS
from musician_studio.engine.pitches import note_name
from musician_studio.engine.violin.model.instruments import VIOLIN, Instrument

HEIGHT_PX = 46


class Keyboard(QWidget):
    pressed = Signal(int)
    approached = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._current, self._down = VIOLIN.strings[2], False
        self.set_instrument(VIOLIN)
        self.setFixedHeight(HEIGHT_PX)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAccessibleName("Keyboard: the arrows choose a note, and Enter plays it")

    def set_instrument(self, instrument: Instrument) -> None:
        self._instrument, pitches = instrument, range(instrument.lowest, instrument.highest + 1)
        self._white = [midi for midi in pitches if midi % 12 not in BLACK_KEYS]
        self._black = [midi for midi in pitches if midi % 12 in BLACK_KEYS]
        self._current = min(max(self._current, instrument.lowest), instrument.highest)
        self.update()

    def key_rect(self, midi: int) -> QRectF:
        width = (self.width() - 1) / len(self._white)
        if midi in self._white:
            return QRectF(self._white.index(midi) * width, 0, width, self.height() - 1)
        return QRectF(
            (self._white.index(midi + 1) - 0.3) * width, 0, 0.6 * width, 0.58 * self.height()
        )

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = colours()
        ivory = DARK.text if theme is DARK else LIGHT.plot
        with QPainter(self) as painter:
            font = painter.font()
            font.setPointSizeF(0.8 * font.pointSizeF())
            painter.setFont(font)
            painter.setPen(QColor(LIGHT.muted))
            for midi in self._white + self._black:
                lit = midi == self._current and (self._down or self.hasFocus())
                plain = ivory if midi in self._white else LIGHT.text
                painter.setBrush(QColor(DARK.accent if lit else plain))
                painter.drawRect(self.key_rect(midi))
                if midi % 12 == 0 or midi in self._instrument.strings:
                    place = Qt.AlignmentFlag.AlignBottom | Qt.AlignmentFlag.AlignHCenter
                    painter.drawText(self.key_rect(midi), place, note_name(midi))

    def enterEvent(self, event: QEnterEvent) -> None:
        self.approached.emit()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        midi = self._key_at(event.position())
        if midi is not None and event.button() == Qt.MouseButton.LeftButton:
            self._current, self._down = midi, True
            self.pressed.emit(midi)
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._down = False
        self.update()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        steps = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1, Qt.Key.Key_Down: -12, Qt.Key.Key_Up: 12}
        key = Qt.Key(event.key())
        if key in steps:
            self._current = min(
                max(self._current + steps[key], self._instrument.lowest), self._instrument.highest
            )
            self.update()
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.pressed.emit(self._current)
        else:
            event.ignore()

    def _key_at(self, point: QPointF) -> int | None:
        return next(
            (midi for midi in self._black + self._white if self.key_rect(midi).contains(point)),
            None,
        )
