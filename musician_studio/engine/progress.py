"""How slow work reports on itself."""

from __future__ import annotations

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Called with the share done, 0 to 1, and a few words on the step under way."""


def ignore(share: float, step: str) -> None:
    """The progress of a caller who does not watch."""


def portion(progress: Progress, start: float, end: float) -> Progress:
    """The progress of one step that fills `start` to `end` of the whole."""
    return lambda share, step: progress(start + share * (end - start), step)
