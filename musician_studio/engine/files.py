"""Writing files whole or not at all, and keeping users' text as text."""

from __future__ import annotations

import csv
import errno
import os
import re
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

from musician_studio.engine.errors import StudioError, cannot_read, cannot_write, quoted
from musician_studio.engine.scratch import PREFIX, clear_abandoned, scratch_path

_PACKAGE = Path(__file__).resolve().parent.parent
# Inside the package once it is built, and beside it in a checkout.
RESOURCES = (_PACKAGE if (_PACKAGE / "resources").is_dir() else _PACKAGE.parent) / "resources"
LONGEST_NAME_BYTES = 180  # of the usual 255
RENAME_WAITS_S = (0.02, 0.1, 0.4)  # a virus scanner or an indexer holds a new file for a moment


def data_folder() -> Path:
    """Where the user's settings, taught sounds and unsaved work live. It may not exist yet."""
    chosen = os.environ.get("MUSICIAN_STUDIO_DATA")
    return Path(chosen) if chosen else platformdirs.user_data_path("musician-studio", False)


def check_readable(path: Path) -> None:
    """Refuse what is missing, empty, or not a plain file (reading a pipe would hang)."""
    try:
        if path.exists() and not path.is_file() and not path.is_dir():
            raise StudioError(f"{quoted(path)} is not an ordinary file. Save it to disk first.")
        with path.open("rb") as file:
            if not file.read(1):
                raise StudioError(f"{quoted(path)} is empty. Copy or export it again.")
    except OSError as error:
        raise cannot_read(path, error) from error
    except ValueError as error:  # a name that no file can have
        raise cannot_read(path, FileNotFoundError()) from error


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(folder, error) from error


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A scratch path, with the same ending, that becomes `path` only if the block succeeds."""
    if not path.name.startswith(PREFIX):  # else its owner has done so
        clear_abandoned(path.parent)
    scratch = scratch_path(path.parent, path.suffix)
    try:
        yield scratch
        put_in_place(scratch, path)
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def put_in_place(scratch: Path, path: Path) -> None:
    """Rename. What replaces a file reaches the disk first, so a power cut leaves one of the two."""
    if path.exists():
        _flush(scratch)
    _rename(scratch, path)


def put_all_in_place(scratches: Mapping[Path, Path]) -> None:
    """Give each path its scratch file, or leave them all as they were.

    Earlier files are first moved aside, which Windows refuses for one that is open elsewhere.
    """
    earlier = {path: scratch_path(path.parent) for path in scratches if path.is_file()}
    moves = [(path, path, aside) for path, aside in earlier.items()]
    moves += [(path, scratch, path) for path, scratch in scratches.items()]
    made = []
    try:
        for path in earlier:
            if os.name == "nt" and not os.access(path, os.W_OK):  # it could be moved, not deleted
                raise PermissionError(errno.EACCES, "read-only")
            _flush(scratches[path])
        for path, source, target in moves:  # noqa: B007 - the message names `path`
            _rename(source, target)
            made.append((source, target))
    except BaseException as error:
        for source, target in reversed(made):
            with suppress(OSError):
                _rename(target, source)
        if isinstance(error, OSError):
            raise cannot_write(path, error) from error
        raise
    for aside in earlier.values():
        with suppress(OSError):
            aside.unlink()


def _flush(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def _rename(source: Path, target: Path) -> None:
    for wait_s in (*RENAME_WAITS_S, None):
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if wait_s is not None:
                time.sleep(wait_s)
            elif error.errno == errno.EACCES and target.is_file() and os.access(target, os.W_OK):
                raise OSError(errno.EBUSY, "in use") from error  # Windows says only "denied"
            else:
                raise


def shortened(name: str) -> str:
    """Cut, between characters, to leave room for a number and an ending."""
    while len(name.encode(errors="replace")) > LONGEST_NAME_BYTES:
        name = name[: min(len(name) - 1, LONGEST_NAME_BYTES)]
    return name


def safe_name(text: str) -> str:
    """A user's text as part of a file name that every system accepts."""
    name = re.sub(r'[<>:"/\\|?*\x00-\x1f\ud800-\udfff]', "_", text)
    name = shortened(name.strip(" .")).rstrip(" .")
    return re.sub(r"(?i)^(con|prn|aux|nul|com\d|lpt\d|)(?=\.|$)", r"\1_", name)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """UTF-8 with a byte-order mark, which spreadsheets need. No text is run as a formula."""
    with (
        atomic(path) as scratch,
        scratch.open("w", encoding="utf-8-sig", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerows([_cell(value) for value in row] for row in (header, *rows))


def _cell(value: object) -> object:
    is_formula = isinstance(value, str) and value.lstrip(" \n").startswith(tuple("=+-@\t\r"))
    return f"'{value}" if is_formula else value
