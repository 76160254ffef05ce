"""Start the window as the command does, and end the process as soon as it has been painted."""

import os
import sys

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtWidgets import QApplication, QMainWindow

from musician_studio.cli import main


class Watcher(QObject):
    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint:
            QTimer.singleShot(0, lambda: os._exit(0))  # once its children are painted too
        return False


def watched_exec(application: QApplication) -> int:
    for window in application.topLevelWidgets():
        if isinstance(window, QMainWindow):
            window.installEventFilter(Watcher(window))
    return run_events()


if __name__ == "__main__":
    run_events = QApplication.exec
    QApplication.exec = watched_exec  # type: ignore[method-assign, assignment]
    sys.exit(main([]))
