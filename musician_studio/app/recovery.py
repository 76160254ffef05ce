"""Unsaved edits and takes, kept on disk so that a crash loses nothing.

Each running window has a folder under `unsaved/`, and holds a lock in it. A folder whose lock is
free was left by a window that did not close, and the next one to start takes its work over.
"""

from __future__ import annotations

import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PySide6.QtCore import QLockFile, QTimer

from musician_studio.app.document import Document
from musician_studio.app.messages import Messages
from musician_studio.engine.documents import DocumentFormat
from musician_studio.engine.errors import StudioError, cannot_write
from musician_studio.engine.files import data_folder

AUTOSAVE_MS = 500


@dataclass(frozen=True)
class Entry:
    """A result, which lies beside its entry, or else a take that was being recorded.

    `path` is where the result was last saved, or the take's file.
    """

    tab: str
    name: str
    path: str | None = None
    is_take: bool = False


FORMAT = DocumentFormat("unsaved", 1, Entry, paths=())


def _lock(folder: Path) -> QLockFile | None:
    lock = QLockFile(str(folder / "lock"))
    lock.setStaleLockTime(0)  # only the death of its owner frees it
    return lock if lock.tryLock(0) else None


class Recovery:
    def __init__(self) -> None:
        self._root = data_folder() / "unsaved"
        self._folder = self._root / secrets.token_hex(6)
        self._lock: QLockFile | None = None

    def keep(self, key: str, entry: Entry, write: Callable[[Path], object] | None = None) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise cannot_write(self._root, error) from error
        self._lock = self._lock or _lock(self._folder)
        if write:
            write(self._folder / f"{key}.json")
        FORMAT.save(entry, self._folder / f"{key}.entry")

    def forget(self, key: str) -> None:
        for ending in (".entry", ".json"):
            with suppress(OSError):
                (self._folder / f"{key}{ending}").unlink()

    def take_over(self, restore: Callable[[Entry, Path], object]) -> list[str]:
        """Restore what crashes left. What cannot be is set aside, and the reasons are returned."""
        problems = []
        for folder in self._abandoned():
            for path in sorted(folder.glob("*.entry")):
                try:
                    restore(FORMAT.load(path), path.with_suffix(".json"))
                    path.unlink()
                except (StudioError, OSError) as error:
                    problems.append(f"Unsaved work in {folder} could not be restored. {error}")
                    with suppress(OSError):
                        path.replace(path.with_suffix(".failed"))
        return problems

    def close(self) -> None:
        """What has not been forgotten stays for the next start."""
        if self._lock:
            self._lock.unlock()
            self._lock = None
        _remove_if_spent(self._folder)

    def _abandoned(self) -> Iterator[Path]:
        for folder in sorted(self._root.glob("*")):
            if folder != self._folder and folder.is_dir() and (lock := _lock(folder)):
                yield folder
                lock.unlock()
                _remove_if_spent(folder)


class Autosave:
    """Keeps a copy of each of one tab's `documents` for as long as it is unsaved."""

    def __init__(
        self, tab: str, recovery: Recovery, documents: list[Document[Any]], messages: Messages
    ) -> None:
        self._tab, self._recovery = tab, recovery
        self._documents, self._messages = documents, messages
        self._kept: dict[str, object] = {}
        self._timer = QTimer(messages, singleShot=True, interval=AUTOSAVE_MS)
        self._timer.timeout.connect(self.now)

    def soon(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

    def now(self) -> None:
        self._timer.stop()
        unsaved = {d.identity: d for d in self._documents if d.unsaved}
        for identity in self._kept.keys() - unsaved.keys():
            self._recovery.forget(identity)
            del self._kept[identity]
        try:
            for identity, document in unsaved.items():
                if self._kept.get(identity) is not document.result:
                    self.keep(document)
        except StudioError as error:
            self._messages.notify(f"Your edits are not safe from a crash: save them. {error}")

    def keep(self, document: Document[Any]) -> None:
        entry = Entry(self._tab, document.name, str(document.path) if document.path else None)
        self._recovery.keep(document.identity, entry, document.result.save)
        self._kept[document.identity] = document.result

    def guard_take(self, path: Path) -> None:
        with self._messages.reporting():
            self._recovery.keep(self._tab, Entry(self._tab, path.name, str(path), True))

    def release_take(self) -> None:
        self._recovery.forget(self._tab)


def _remove_if_spent(folder: Path) -> None:
    if not any(path.suffix in (".entry", ".failed") for path in folder.glob("*")):
        shutil.rmtree(folder, ignore_errors=True)
