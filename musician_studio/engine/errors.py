"""The one kind of error that a musician is shown."""

from __future__ import annotations

import errno
import os
from pathlib import Path


class StudioError(Exception):
    """Input that cannot be used. The message names the file, the cause and what to do."""


def quoted(path: str | Path) -> str:
    """A file's name as messages give it."""
    return f'"{Path(path).name}"'


def cannot_read(path: str | Path, error: OSError) -> StudioError:
    if isinstance(error, FileNotFoundError):
        return StudioError(f"{quoted(path)} was not found. Check its name and folder.")
    if os.path.isdir(path):  # noqa: PTH112 - unlike Path.is_dir, it never raises
        return StudioError(f"{quoted(path)} is a folder. Choose a file in it.")
    return StudioError(
        f"{quoted(path)} cannot be read: {error.strerror or error}. Check that you may open it."
    )


def cannot_write(path: str | Path, error: OSError) -> StudioError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        advice = "the disk is full. Free some space, or choose another folder."
    elif error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        advice = "it or its folder is read-only. Choose another folder."
    else:
        advice = f"{error.strerror or error}. Choose another folder."
    return StudioError(f"{quoted(path)} cannot be written: {advice}")
