"""Making up for what a terminal or its shell lacks, chiefly on Windows."""

from __future__ import annotations

import codecs
import glob
import io
import os
import sys
from collections.abc import Iterable

STAND_INS = {"♯": "#", "♭": "b", "♮": "n", "–": "-", "−": "-", "×": "x", "♩": "q"}


def expand_wildcards(words: Iterable[str]) -> list[str]:
    """As a Unix shell would have: `*`, `?` and `~`. A word that matches no file is kept."""
    return [name for word in words for name in _matches(word)]


def _matches(word: str) -> list[str]:
    if word.startswith(("~/", "~\\")):
        word = os.path.expanduser(word)  # noqa: PTH111
    if word.startswith("-") or not set(word) & set("*?"):
        return [word]
    found = sorted(glob.glob(word.replace("[", "[[]")), key=str.casefold)  # noqa: PTH207
    return [f"./{name}" if name.startswith("-") else name for name in found] or [word]


def print_any_text() -> None:
    """What the output's encoding lacks is no error, and F♯ still reads as F#."""
    codecs.register_error("stand-ins", _stand_ins)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="stand-ins")


def _stand_ins(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(STAND_INS.get(letter, "?") for letter in lacking), error.end
