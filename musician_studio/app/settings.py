"""What the window remembers from one start to the next."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from musician_studio.engine.documents import DocumentFormat
from musician_studio.engine.errors import StudioError
from musician_studio.engine.files import data_folder

MOST_RECENT_FILES = 12


@dataclass(frozen=True)
class Stored:
    """A device is its name, or "" for the system's."""

    theme: str = "system"
    tab: str = "practice"
    size: tuple[int, int] = (1280, 700)
    recent: tuple[tuple[str, str], ...] = ()  # tab and path
    folder: str = ""
    input_device: str = ""
    output_device: str = ""


FORMAT = DocumentFormat("settings", 1, Stored, paths=())


class Settings:
    """Read `stored`, and write with `change`. Settings that cannot be saved last for this run."""

    def __init__(self) -> None:
        self._path = data_folder() / "settings.json"
        self.stored = Stored()
        self._unreadable = False
        self._reload()

    def change(self, **fields: Any) -> None:
        self.stored = replace(self.stored, **fields)
        with suppress(OSError, StudioError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            if self._unreadable:  # damaged, or a newer release's: not ours to destroy
                self._path.replace(self._path.with_name("settings.unreadable.json"))
                self._unreadable = False
            FORMAT.save(self.stored, self._path)

    def add_recent(self, tab: str, *paths: Path) -> None:
        added = {str(path.absolute()): tab for path in paths}
        others = [entry for entry in self.stored.recent if entry[1] not in added]
        recent = [*((tab, name) for name in added), *others][:MOST_RECENT_FILES]
        self.change(recent=tuple(recent))

    def _reload(self) -> None:
        try:
            self.stored = FORMAT.load(self._path)
        except StudioError:
            with suppress(OSError):
                self._unreadable = self._path.is_file()
