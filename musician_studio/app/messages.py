"""What a tab has to tell the user, apart from the widgets that show it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from PySide6.QtCore import QObject, Signal

from musician_studio.engine.errors import StudioError


class Messages(QObject):
    """They gather until the user closes them or opens something else. A notice only passes by."""

    changed = Signal()
    noticed = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.kinds: dict[str, str] = {}  # by message, the oldest first

    def note(self, message: str) -> None:
        self._add(message, "note")

    def warn(self, message: str) -> None:
        self._add(message, "warning")

    def error(self, message: str) -> None:
        self._add(message, "error")

    def notify(self, notice: str) -> None:
        self.noticed.emit(notice)

    def clear(self) -> None:
        self.kinds.clear()
        self.changed.emit()

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Bad input ends the block, and becomes a message."""
        try:
            yield
        except StudioError as error:
            self.error(str(error))

    def _add(self, message: str, kind: str) -> None:
        self.kinds.pop(message, None)
        self.kinds[message] = kind
        self.changed.emit()
