"""One open result with its history. Results never change, so undo is a step back in a list."""

from __future__ import annotations

import secrets
import time
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from musician_studio.app.media import Recording

MERGE_WITHIN_S = 2.0
MOST_STEPS = 300


class Savable(Protocol):
    """What every tool's result has. `save` writes one JSON file quickly: it is the autosave too."""

    @property
    def source(self) -> str | None: ...

    def save(self, path: Path) -> None: ...


Result = TypeVar("Result", bound=Savable)


class Document(Generic[Result]):
    """`path` is where it was saved, and `unsaved` is for the user's own work that no file holds.

    `recording` and `rendering` come later, from the worker.
    """

    def __init__(self, result: Result, name: str, path: Path | None = None, unsaved: bool = False):
        self.name, self.path = name, path
        self.identity = secrets.token_hex(6)
        self.kept = None if unsaved else result  # what closing would not lose
        self.source: Path | None = None
        self.recording: Recording | None = None
        self.rendered: Result | None = None
        self.rendering: Any = None
        self.warned: set[str] = set()
        self._steps = [(result, "")]
        self._index = 0
        self._merge_until = 0.0

    @property
    def result(self) -> Result:
        return self._steps[self._index][0]

    @property
    def unsaved(self) -> bool:
        return self.result is not self.kept

    @property
    def undo_label(self) -> str | None:
        return self._steps[self._index][1] if self._index else None

    @property
    def redo_label(self) -> str | None:
        return self._steps[self._index + 1][1] if self._index + 1 < len(self._steps) else None

    def edit(self, result: Result, label: str, *, merge: bool = False) -> None:
        """With `merge`, a quick run of edits with one label, such as a slider's, is one step."""
        now = time.monotonic()
        joins = merge and now < self._merge_until and label == self.undo_label and self.unsaved
        self._steps[self._index + (not joins) :] = [(result, label)]
        del self._steps[:-MOST_STEPS]
        self._index = len(self._steps) - 1
        self._merge_until = now + MERGE_WITHIN_S if merge else 0.0

    def step(self, by: int) -> None:
        """-1 undoes and 1 redoes."""
        self._index = min(max(self._index + by, 0), len(self._steps) - 1)
        self._merge_until = 0.0

    def forget_sound(self) -> None:
        self.source = self.recording = self.rendered = self.rendering = None
