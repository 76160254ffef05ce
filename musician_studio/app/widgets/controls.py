"""Small controls. Each calls back only when the user changes it, never when the program does."""

from __future__ import annotations

import html
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QKeyEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import (
    QComboBox,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSizePolicy,
    QSlider,
    QWidget,
)


def label(text: str = "", role: str = "", *, wrap: bool = True) -> QLabel:
    """Always plain text. The roles are "hint", "heading", "strong", "sentence" and "title"."""
    made = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    made.setProperty("role", role)
    if wrap:
        made.setMinimumWidth(1)  # a long file name must not widen the window
    return made


def selectable(text: QLabel) -> QLabel:
    """It can be copied from, and still leaves the focus alone."""
    text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    text.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return text


def literal(text: str) -> str:
    """A user's text for a button or a menu, where & would mark a shortcut."""
    return text.replace("&", "&&")


def plain_tip(text: str) -> str:
    """A tool tip in which a user's text is never read as markup."""
    return f"<p style='white-space:pre'>{html.escape(text)}</p>" if text else ""


class _Button(QPushButton):
    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.click()
        elif event.key() == Qt.Key.Key_Space:
            super().keyPressEvent(event)
        else:
            event.ignore()


def button(
    text: str, pressed: Callable[[], object] | None = None, tip: str = "", role: str = ""
) -> QPushButton:
    """A click leaves the focus where it was, so Space still plays. `role` may be "primary"."""
    made = _Button(text)
    made.setToolTip(tip)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.setProperty("role", role)
    if pressed:
        made.clicked.connect(lambda: pressed())
    return made


def row(*widgets: QWidget | None, stretch: QWidget | None = None) -> QWidget:
    """Side by side. None is a gap that takes the spare room, as does `stretch`."""
    made = QWidget()
    layout = QHBoxLayout(made)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget, int(widget is stretch)) if widget else layout.addStretch(1)
    return made


class Choice(QComboBox):
    """`options` maps each value to its name."""

    def __init__(self, options: Mapping[Any, str], chosen: Callable[[Any], object] | None = None):
        super().__init__()
        self._values: list[Any] = []
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.set_options(options)
        if chosen:
            self.activated.connect(lambda _: chosen(self.value))

    @property
    def value(self) -> Any:
        return self._values[self.currentIndex()] if self.currentIndex() >= 0 else None

    def set_options(self, options: Mapping[Any, str]) -> None:
        if list(options.items()) != [(v, self.itemText(i)) for i, v in enumerate(self._values)]:
            self._values = list(options)
            self.clear()
            self.addItems(list(options.values()))

    def set_value(self, value: Any) -> None:
        if value in self._values:
            self.setCurrentIndex(self._values.index(value))

    def choose(self, value: Any) -> None:
        """As the user would."""
        self.setCurrentIndex(self._values.index(value))
        self.activated.emit(self.currentIndex())

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling the panel must not change what is in it


class FileField(QWidget):
    """An input file's name. A click chooses another, and the cross goes without."""

    def __init__(self, choose: Callable[[], object], remove: Callable[[], object]) -> None:
        super().__init__()
        self.path: Path | None = None
        self.chooser, self.remover = button("", choose), button("✕", remove, "Go without it")
        self.remover.setAccessibleName("Remove")
        self.chooser.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.chooser, 1)
        layout.addWidget(self.remover)
        self.set_file(None)

    def set_file(self, path: str | Path | None) -> None:
        self.path = Path(path) if path else None
        self.remover.setVisible(self.path is not None)
        self.chooser.setToolTip(plain_tip(str(path or "")))
        room = self.width() - self.remover.sizeHint().width() - 16
        name = self.path.name if self.path else "Choose…"
        name = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, room)
        self.chooser.setText(literal(name))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.set_file(self.path)


class _Groove(QSlider):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Slider(QWidget):
    """A named slider that shows its value. `text` is a format such as "{:.0%}", or a function."""

    def __init__(
        self,
        name: str,
        span: tuple[float, float],
        moved: Callable[[float], object] | None = None,
        *,
        value: float | None = None,
        steps: int = 100,
        text: str | Callable[[float], str] = "{:.0%}",
    ) -> None:
        super().__init__()
        self._span, self._moved = span, moved
        self._text = text.format if isinstance(text, str) else text
        self._readout = label(role="hint", wrap=False)
        self.groove = _Groove(Qt.Orientation.Horizontal)
        self.groove.setMaximum(steps)
        self.groove.setAccessibleName(name)
        self.groove.setPageStep(max(steps // 10, 1))
        self.groove.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.groove.valueChanged.connect(self._changed)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(1)
        layout.addWidget(label(name, wrap=False), 0, 0)
        layout.addWidget(self._readout, 0, 1, Qt.AlignmentFlag.AlignRight)
        layout.addWidget(self.groove, 1, 0, 1, 2)
        self.set_value(span[0] if value is None else value)

    @property
    def value(self) -> float:
        low, high = self._span
        return round(low + (high - low) * self.groove.value() / self.groove.maximum(), 9)

    def set_value(self, value: float) -> None:
        if not self.groove.isSliderDown():  # the hand that is on it knows better
            with QSignalBlocker(self.groove):
                self.groove.setValue(self._step(value))
            self._readout.setText(self._text(value))

    def choose(self, value: float) -> None:
        """As the user would."""
        self.groove.setValue(self._step(value))

    def _step(self, value: float) -> int:
        low, high = self._span
        return round((value - low) / (high - low) * self.groove.maximum())

    def _changed(self) -> None:
        self._readout.setText(self._text(self.value))
        if self._moved:
            self._moved(self.value)
