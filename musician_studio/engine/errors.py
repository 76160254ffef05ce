"""The one kind of error that a musician is shown."""

from __future__ import annotations

import errno
import os
import sys
from pathlib import Path

REINSTALL = "Install Musician Studio again."
_IN_USE_ON_WINDOWS = (32, 33)  # its codes for a file that is open elsewhere, and locked


class StudioError(Exception):
    """Input that cannot be used. The message names the file, the cause and what to do."""


def quoted(path: str | Path) -> str:
    """A file's name as messages give it."""
    return f'"{Path(path).name}"'


def cannot_read(path: str | Path, error: OSError) -> StudioError:
    has_wildcard = error.errno == errno.EINVAL and set(Path(path).name) & set("*?")  # on Windows
    if isinstance(error, FileNotFoundError) or has_wildcard:
        return StudioError(f"{quoted(path)} was not found. Check its name and folder.")
    if os.path.isdir(path):  # noqa: PTH112 - unlike Path.is_dir, it never raises
        return StudioError(f"{quoted(path)} is a folder. Choose a file in it.")
    return StudioError(
        f"{quoted(path)} cannot be read: {error.strerror or error}. "
        "Check that you may open it, and that no other program has it open."
    )


def cannot_write(path: str | Path, error: OSError) -> StudioError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        advice = "the disk is full. Free some space, or choose another folder."
    elif error.errno == errno.EBUSY or getattr(error, "winerror", 0) in _IN_USE_ON_WINDOWS:
        advice = "it is open in another program. Close it there, and try again."
    elif error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        advice = "it or its folder is read-only. Choose another folder."
    else:
        advice = f"{error.strerror or error}. Choose another folder."
    return StudioError(f"{quoted(path)} cannot be written: {advice}")


def cannot_load(what: str, error: Exception) -> StudioError:
    """A library that is not installed, or that lacks one of the system's."""
    remedy = REINSTALL
    if sys.platform == "win32" and not isinstance(error, ModuleNotFoundError):
        remedy = (
            "Install the latest Microsoft Visual C++ Redistributable (x64), which is free from "
            "Microsoft, and start again."
        )
    cause = str(error).strip().rpartition("\n")[2].rstrip(". ")  # NumPy writes a page
    return StudioError(f"{what} cannot be loaded: {cause}. {remedy}")
