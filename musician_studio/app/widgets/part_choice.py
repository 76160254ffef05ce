"""The choice of one of a score's parts."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from musician_studio.app.jobs import Jobs
from musician_studio.app.media import part_names
from musician_studio.app.widgets.controls import Choice
from musician_studio.app.widgets.side_panel import Section


class PartChoice(Choice):
    """It has the worker read the names, and shows itself only if there are several."""

    def __init__(self, section: Section, jobs: Jobs, chosen: Callable[[Any], object]) -> None:
        super().__init__({}, chosen)
        self._section, self._jobs = section, jobs
        self._names: dict[str, dict[int, str]] = {}
        self._wanted: tuple[str | None, int | None, str] = (None, None, "")
        section.add(self, "Part")
        self._refresh()

    def set_score(self, score: str | None, part: int | None, *, undecided: str = "") -> None:
        """Parts count from 1. `undecided` offers the value None too, under that name."""
        self._wanted = (score, part, undecided)
        asked = any(task.key == (self, score) for task in self._jobs.tasks)
        if score and score not in self._names and not asked and Path(score).exists():
            done = partial(self._read, score)
            job = partial(part_names, score)
            self._jobs.run(job, done, key=(self, score), failed=lambda _: done({}))
        self._refresh()

    def _read(self, score: str, names: dict[int, str]) -> None:
        self._names[score] = names
        self._refresh()

    def _refresh(self) -> None:
        score, part, undecided = self._wanted
        names = self._names.get(score or "", {})
        parts = {number: f"{number}  {name}" for number, name in names.items()}
        self.set_options({None: undecided, **parts} if undecided else parts)
        self.set_value(part)
        self._section.show_row(self, len(names) > 1)
