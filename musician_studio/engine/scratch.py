"""Scratch names for what is being written, and clearing those that a killed run left behind.

Python's `tempfile` is of no use in a user's folder: on Windows, where it may not write, it tries
other names for ever.
"""

from __future__ import annotations

import os
import re
import secrets
import shutil
import socket
import sys
import time
import zlib
from contextlib import suppress
from pathlib import Path

PREFIX = ".part-"
ABANDONED_S = 24 * 3600  # for one from another computer, or whose process number was used again
_NAME = re.compile(rf"{re.escape(PREFIX)}(?:([0-9a-f]{{8}})-(\d{{1,9}})-)?[0-9a-f]{{8}}(\.\w+)?")


def scratch_path(folder: Path, ending: str = "") -> Path:
    """A new hidden name, which says what process it belongs to."""
    return folder / f"{PREFIX}{_computer()}-{os.getpid()}-{secrets.token_hex(4)}{ending}"


def clear_abandoned(folder: Path) -> None:
    """Remove the scratch files and folders of runs that have ended. Never raises."""
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            with suppress(OSError):
                if (name := _NAME.fullmatch(entry.name)) and _is_abandoned(entry, name):
                    remove = shutil.rmtree if entry.is_dir(follow_symlinks=False) else os.unlink
                    remove(entry.path)


def _is_abandoned(entry: os.DirEntry[str], name: re.Match[str]) -> bool:
    computer, process, _ = name.groups()
    if not computer:  # the first release's
        return True
    if computer == _computer() and not is_running(int(process)):
        return True
    return time.time() - entry.stat(follow_symlinks=False).st_mtime > ABANDONED_S


def _computer() -> str:
    return f"{zlib.crc32(os.fsencode(socket.gethostname())):08x}"


if sys.platform == "win32":
    import _winapi

    def is_running(process: int) -> bool:
        """`os.kill` would end it here."""
        try:
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, process)
        except OSError as error:
            return isinstance(error, PermissionError)  # another user's
        try:
            return _winapi.WaitForSingleObject(handle, 0) == _winapi.WAIT_TIMEOUT
        finally:
            _winapi.CloseHandle(handle)

else:

    def is_running(process: int) -> bool:
        try:
            os.kill(process, 0)
        except OSError as error:
            return isinstance(error, PermissionError)  # another user's
        return True
