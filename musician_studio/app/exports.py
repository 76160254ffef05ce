"""Exports, written into a scratch folder and moved into place only when they are whole."""

from __future__ import annotations

import itertools
import shutil
from collections.abc import Container, Sequence
from dataclasses import dataclass
from pathlib import Path

from musician_studio.app.worker import Job
from musician_studio.engine.errors import cannot_write
from musician_studio.engine.files import put_all_in_place
from musician_studio.engine.scratch import clear_abandoned, scratch_path


@dataclass(frozen=True)
class Export:
    """One line of the Export menu.

    The job `write(path)` writes `path`, whose name ends in `suffix` and one of `endings`.
    With no endings the user chooses a folder, and `path` is a folder to write any files into.
    """

    title: str
    endings: Sequence[str]
    write: Job
    suffix: str = ""


class Staging:
    """The window owns the scratch folder, so that it goes even if the worker is killed."""

    def __init__(self, target: Path, *, is_folder: bool) -> None:
        self._target = target
        self._folder = target if is_folder else target.parent
        clear_abandoned(self._folder)
        self._scratch = scratch_path(self._folder)
        self.path = self._scratch if is_folder else self._scratch / target.name
        try:
            self._scratch.mkdir()
        except OSError as error:
            raise cannot_write(target, error) from error

    def publish(self) -> list[Path]:
        """Only the file that the user named may replace another. The rest are numbered."""
        try:
            made = sorted(self._scratch.iterdir())
        except OSError as error:
            raise cannot_write(self._target, error) from error
        places: dict[Path, Path] = {}
        for path in made:
            is_named = path == self.path
            places[self._target if is_named else _free(self._folder / path.name, places)] = path
        put_all_in_place(places)
        return list(places)

    def discard(self) -> None:
        shutil.rmtree(self._scratch, ignore_errors=True)


def _free(path: Path, taken: Container[Path]) -> Path:
    numbered = (path.with_stem(f"{path.stem} ({count})") for count in itertools.count(2))
    places = itertools.chain([path], numbered)
    return next(place for place in places if place not in taken and not place.exists())
