"""Bowed instruments in a score: which one a part is for, and what its harmonics sound."""

from __future__ import annotations

import re

OPEN_STRINGS = {
    "violin": (55, 62, 69, 76),
    "viola": (48, 55, 62, 69),
    "cello": (36, 43, 50, 57),
    "contrabass": (28, 33, 38, 43),
}
_NAMES = {
    "cello": r"cell[oi]|violoncel|\bvlc\b|\bvc\b|виолончель",
    "contrabass": r"contrabass(?!oon| cl)|double ?bass|kontrabass|contrebasse|violone\b",
    "viola": r"\bviol[ae]s?\b|\bvla\b|bratsche|альт",
    "violin": r"viol[ií]n|\bviolons?\b|\bvln|\bvn\b|geige|fiddle|скрипка",
}
_PROGRAMS = {40: "violin", 41: "viola", 42: "cello", 43: "contrabass", 110: "violin"}

# Semitones from the stopped or open string to the touching finger, and to what then sounds.
# A diamond is mostly used for the first of these; the octave is usually written with a circle.
NODES = {5: 24, 7: 19, 4: 28, 9: 28, 3: 31, 12: 12, 16: 28, 19: 19, 24: 24}


def bowed_instrument(name: str, program: int | None = None) -> str | None:
    """By the part's name, else by its General MIDI program."""
    named = (kind for kind, pattern in _NAMES.items() if re.search(pattern, name.lower()))
    return next(named, _PROGRAMS.get(-1 if program is None else program))


def natural_harmonic(touched: int, strings: tuple[int, ...], number: int = 0) -> int | None:
    """What sounds when an open string is touched there. String 1 is the highest; 0 is any."""
    if 1 <= number <= len(strings):
        strings = (strings[-number],)
    return next((touched - at + up for at, up in NODES.items() if touched - at in strings), None)
