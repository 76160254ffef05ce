"""Starting Qt, or saying why it cannot start."""

from __future__ import annotations

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from musician_studio.engine.errors import StudioError, cannot_load

DEBIAN_PACKAGES = (
    "libegl1 libgl1 libdbus-1-3 libfontconfig1 libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 "
    "libxcb-image0 libxcb-keysyms1 libxcb-randr0 libxcb-render-util0 libxcb-shape0"
)
NO_DISPLAY = (
    "There is no display to open the window on. "
    'Start it from a desktop, or use the commands that "musician-studio --help" lists.'
)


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
    if sys.platform != "linux":
        return cannot_load("Qt, which draws the window,", error)
    return StudioError(
        f"A system library that the window needs is missing ({error}). "
        f"On Debian and Ubuntu, run: sudo apt install {DEBIAN_PACKAGES}"
    )
