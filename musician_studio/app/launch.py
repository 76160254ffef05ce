"""Starting the window, or saying why it cannot start."""

from __future__ import annotations

import ctypes
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from musician_studio.engine.errors import StudioError

DEBIAN_PACKAGES = (
    "libegl1 libgl1 libdbus-1-3 libfontconfig1 libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 "
    "libxcb-image0 libxcb-keysyms1 libxcb-randr0 libxcb-render-util0 libxcb-shape0"
)
NO_DISPLAY = (
    "There is no display to open the window on. "
    'Start it from a desktop, or use the commands that "musician-studio --help" lists.'
)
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
    sys.excepthook = lambda kind, error, trace: window.current.banner.error(explain(error))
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


def qt_application(*, offscreen: bool = False) -> Any:
    """The process's one `QApplication`. Qt aborts where it cannot start, so look before it does."""
    try:
        from PySide6.QtWidgets import QApplication
    except ImportError as error:
        raise _missing_library(error) from error
    if application := QApplication.instance():
        return application
    # Only on Linux does the offscreen platform find fonts, and only there can a display be missing.
    if sys.platform in ("win32", "darwin"):
        application = QApplication(["musician-studio"])
    elif offscreen:
        application = QApplication(["musician-studio", "-platform", "offscreen"])
    else:
        with _display():
            application = QApplication(["musician-studio"])
    application.setApplicationName("Musician Studio")
    application.setDesktopFileName("musician-studio")
    return application


@contextmanager
def _display() -> Iterator[None]:
    from PySide6.QtCore import QLibraryInfo

    platform = os.environ.get("QT_QPA_PLATFORM")
    if platform != "xcb" and (platform or os.environ.get("WAYLAND_DISPLAY")):
        yield
        return
    if not os.environ.get("DISPLAY"):
        raise StudioError(NO_DISPLAY)
    plugin = Path(QLibraryInfo.path(QLibraryInfo.LibraryPath.PluginsPath), "platforms/libqxcb.so")
    try:
        xcb = ctypes.CDLL("libxcb.so.1")
        if plugin.exists():
            ctypes.CDLL(str(plugin))
    except OSError as error:
        raise _missing_library(error) from error
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    try:
        if xcb.xcb_connection_has_error(connection):
            raise StudioError(NO_DISPLAY)
        yield  # still connected: some servers restart when their last client leaves
    finally:
        xcb.xcb_disconnect(connection)


def _missing_library(error: Exception) -> StudioError:
    return StudioError(
        f"A system library that the window needs is missing ({error}). "
        f"On Debian and Ubuntu, run: sudo apt install {DEBIAN_PACKAGES}"
    )
