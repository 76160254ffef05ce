"""A piano keyboard over the violin's range, for the pointer and for the arrow keys."""

from __future__ import annotations

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QEnterEvent, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from musician_studio.app.theme import DARK, LIGHT, colours
from musician_studio.app.views.pitch_views import BLACK_KEYS
from musician_studio.engine.pitches import note_name
from musician_studio.engine.violin.model.motion import HIGHEST_MIDI, LOWEST_MIDI, OPEN_STRINGS

HEIGHT_PX = 46
PITCHES = range(LOWEST_MIDI, HIGHEST_MIDI + 1)
WHITE = [midi for midi in PITCHES if midi % 12 not in BLACK_KEYS]
BLACK = [midi for midi in PITCHES if midi % 12 in BLACK_KEYS]


class Keyboard(QWidget):
    pressed = Signal(int)
    approached = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._current, self._down = OPEN_STRINGS[2], False
        self.setFixedHeight(HEIGHT_PX)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAccessibleName("Keyboard: the arrows choose a note, and Enter plays it")

    def key_rect(self, midi: int) -> QRectF:
        width = (self.width() - 1) / len(WHITE)
        if midi in WHITE:
            return QRectF(WHITE.index(midi) * width, 0, width, self.height() - 1)
        return QRectF((WHITE.index(midi + 1) - 0.3) * width, 0, 0.6 * width, 0.58 * self.height())

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = colours()
        ivory = DARK.text if theme is DARK else LIGHT.plot
        with QPainter(self) as painter:
            font = painter.font()
            font.setPointSizeF(0.8 * font.pointSizeF())
            painter.setFont(font)
            painter.setPen(QColor(LIGHT.muted))
            for midi in WHITE + BLACK:
                lit = midi == self._current and (self._down or self.hasFocus())
                plain = ivory if midi in WHITE else LIGHT.text
                painter.setBrush(QColor(DARK.accent if lit else plain))
                painter.drawRect(self.key_rect(midi))
                if midi % 12 == 0 or midi in OPEN_STRINGS:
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
            self._current = min(max(self._current + steps[key], LOWEST_MIDI), HIGHEST_MIDI)
            self.update()
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.pressed.emit(self._current)
        else:
            event.ignore()

    def _key_at(self, point: QPointF) -> int | None:
        return next((midi for midi in BLACK + WHITE if self.key_rect(midi).contains(point)), None)
