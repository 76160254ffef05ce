"""How a tab talks: the banner, the line of progress, and what it says while it is empty."""

from __future__ import annotations

from collections.abc import Callable
from typing import cast

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QFrame, QHBoxLayout, QProgressBar, QVBoxLayout, QWidget

from musician_studio.app.jobs import Jobs
from musician_studio.app.messages import Messages
from musician_studio.app.widgets.controls import button, label, row, selectable

KINDS = ("note", "warning", "error")  # by rising gravity
MOST_LINES = 4
QUICK_MS = 250  # work that ends sooner shows no progress, which would only flicker
NOTICE_MS = 6000


class Banner(QFrame):
    def __init__(self, messages: Messages) -> None:
        super().__init__()
        self.setObjectName("banner")
        self._kinds = messages.kinds
        self._label = selectable(label())
        messages.changed.connect(self._refresh)
        close = button("✕", messages.clear, "Close this message (Esc)")
        close.setAccessibleName("Close this message")
        close.setFlat(True)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(12, 4, 4, 4)
        layout.addWidget(self._label, 1)
        layout.addWidget(close, 0, Qt.AlignmentFlag.AlignTop)
        self.hide()

    def text(self) -> str:
        return self._label.text()

    def _refresh(self) -> None:
        lines = list(self._kinds)[-MOST_LINES:]
        if earlier := len(self._kinds) - len(lines):
            lines[0] = f"({earlier + 1} earlier messages)"
        self._label.setText("\n".join(lines))
        self.setProperty("kind", max(self._kinds.values(), key=KINDS.index, default=""))
        self.style().polish(self)
        self.setVisible(bool(lines))


class StatusLine(QWidget):
    """A hint, a passing notice, or the progress of a job. Its height never changes."""

    def __init__(self, jobs: Jobs, messages: Messages) -> None:
        super().__init__()
        self._jobs = jobs
        self._hint = self._notice = self._step = ""
        self._label = label(role="hint", wrap=False)
        self._label.setMinimumWidth(1)
        self.bar = QProgressBar(textVisible=False)
        self.bar.setAccessibleName("Progress")
        self.bar.setFixedSize(220, 10)
        self.cancel = button("Cancel", tip="Esc")
        self._controls = row(self.bar, self.cancel)
        self._controls.hide()
        self.setFixedHeight(self.cancel.sizeHint().height())
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._controls)
        layout.addWidget(self._label, 1)
        self._delay = QTimer(self, singleShot=True, interval=QUICK_MS)
        self._delay.timeout.connect(self._reveal)
        self._fading = QTimer(self, singleShot=True, interval=NOTICE_MS)
        self._fading.timeout.connect(lambda: self._notify(""))
        messages.noticed.connect(self._notify)
        jobs.changed.connect(self._refresh)
        jobs.progressed.connect(self._progress)
        self._refresh()

    def text(self) -> str:
        return self._label.text()

    def set_hint(self, hint: str) -> None:
        self._hint = hint
        self._refresh()

    def _notify(self, notice: str) -> None:
        self._notice = notice
        if notice:
            self._fading.start()
        self._refresh()

    def _progress(self, share: float, step: str) -> None:
        self.bar.setValue(round(100 * min(share, 1)))
        self._step = step
        self._refresh()

    def _reveal(self) -> None:
        self._controls.show()
        self._refresh()

    def _refresh(self) -> None:
        titles = [task.title for task in self._jobs.tasks if task.title]
        if not titles:
            self._delay.stop()
            self._controls.hide()
        elif self._controls.isHidden() and not self._delay.isActive():
            self._delay.start()
        if self._controls.isHidden():
            self._label.setText(self._notice or self._hint)
        else:
            waiting = f"  ({len(titles) - 1} more waiting)" if len(titles) > 1 else ""
            self._label.setText(": ".join(filter(None, (titles[0], self._step))) + waiting)


class EmptyState(QFrame):
    """Says what to drop, and offers the ways to begin."""

    def __init__(self, title: str, invitation: str, example: Callable[[], object]) -> None:
        super().__init__()
        self.setObjectName("empty")
        self.example = button("Try an example", example, role="primary")
        self._texts = (title, invitation)
        self._labels = (label(title, "title"), label(invitation, "hint"))
        self._buttons = row(None, self.example, None)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(90, 20, 90, 20)
        layout.setSpacing(14)
        layout.addStretch(2)
        for text in self._labels:
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
            layout.addWidget(text)
        layout.addWidget(self._buttons)
        layout.addStretch(3)

    def add_button(self, text: str, pressed: Callable[[], object]) -> None:
        layout = cast(QHBoxLayout, self._buttons.layout())
        layout.insertWidget(layout.count() - 1, button(text, pressed))

    def show_work(self, name: str | None) -> None:
        """Say what is being worked on, in place of the invitation."""
        texts = ("Listening…", name) if name else self._texts
        for shown, text in zip(self._labels, texts):
            shown.setText(text)
        self._buttons.setVisible(not name)
