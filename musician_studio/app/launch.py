"""Starting the window."""

from __future__ import annotations

import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from musician_studio.app.application import qt_application

SIGNAL_CHECK_MS = 200  # Python handles a signal only while it is running


def open_window(files: Sequence[Path], *, example: bool = False) -> int:
    """Runs until the window is closed, and returns the exit status."""
    application = qt_application()
    from PySide6.QtCore import QTimer
    from PySide6.QtGui import QIcon

    from musician_studio.app.window import MainWindow
    from musician_studio.app.worker import explain
    from musician_studio.engine.files import RESOURCES

    application.setWindowIcon(QIcon(str(RESOURCES / "icon.png")))
    window = MainWindow("practice" if example else None)
    sys.excepthook = lambda kind, error, trace: window.current.messages.error(explain(error))
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, frame: application.exit(128 + number))
    heartbeat = QTimer(window, interval=SIGNAL_CHECK_MS)
    heartbeat.timeout.connect(lambda: None)
    heartbeat.start()

    def begin() -> None:
        if example:
            window.current.try_example()
        if files:
            window.open_files(files)
        window.restore_unsaved()

    window.show()
    QTimer.singleShot(0, begin)
    try:
        return int(application.exec())
    finally:
        window.shut_down()
        sys.excepthook = sys.__excepthook__
