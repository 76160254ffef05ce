"""Musician Studio: five tools for a musician's recordings, with one function and one result each.

These names, and the command line, are all that is public.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from musician_studio.engine.errors import StudioError

if TYPE_CHECKING:
    from musician_studio.engine.correction import Correction, correct
    from musician_studio.engine.detection import Detection, detect
    from musician_studio.engine.separation import Separation, separate
    from musician_studio.engine.tablature import Tablature, transcribe_bass
    from musician_studio.engine.violin import ViolinPerformance, play_violin

__version__ = "0.1.0"
__all__ = [
    "Correction",
    "Detection",
    "Separation",
    "StudioError",
    "Tablature",
    "ViolinPerformance",
    "correct",
    "detect",
    "play_violin",
    "separate",
    "transcribe_bass",
]

# A tool is imported when it is first asked for, so that the window and each command start quickly.
_TOOLS = {
    "correction": ("correct", "Correction"),
    "tablature": ("transcribe_bass", "Tablature"),
    "violin": ("play_violin", "ViolinPerformance"),
    "separation": ("separate", "Separation"),
    "detection": ("detect", "Detection"),
}


def __getattr__(name: str) -> object:
    for tool, names in _TOOLS.items():
        if name in names:
            return getattr(import_module(f"{__name__}.engine.{tool}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
