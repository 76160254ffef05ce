"""Pitches as MIDI numbers, hertz and names."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

NAMES = ("C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B")
LETTERS_BY_FIFTHS = "FCGDAEB"


def hertz(midi: Any) -> Any:
    """Of a number or an array, with A4 at 440."""
    return 440.0 * 2.0 ** ((midi - 69) / 12)


def midi_of(frequency: Any) -> Any:
    """The fractional MIDI number of a frequency, or of an array of them."""
    return 69 + 12 * np.log2(frequency / 440.0)


def note_name(midi: int) -> str:
    """60 is C4."""
    return f"{NAMES[midi % 12]}{midi // 12 - 1}"


def spelled(midi: int, fifths_from_c: int) -> str:
    """The name of a pitch whose letter and accidental lie this far along the line of fifths."""
    sharps, letter = divmod(fifths_from_c + 1, 7)
    accidental = "♯" * sharps + "♭" * -sharps
    return f"{LETTERS_BY_FIFTHS[letter]}{accidental}{(midi - sharps) // 12 - 1}"


def name_in_key(midi: int, key: int) -> str:
    """`key` counts sharps, or flats below zero. Leading notes are sharp, and doubles avoided."""
    return spelled(midi, fifths_in_key(midi, key))


def fifths_in_key(midi: int, key: int) -> int:
    lowest = min(max(key - 3, -8), 1)
    return lowest + (7 * midi - lowest) % 12


def fifths_of(semitones: int) -> int:
    """How far an interval, in its usual spelling, moves a name along the line of fifths."""
    return (7 * semitones + 5) % 12 - 5


def share_in_key(pitches: Iterable[int], key: int) -> float:
    inside = [(7 * midi - key + 1) % 12 < 7 for midi in pitches]
    return sum(inside) / max(len(inside), 1)


def likeliest_key(pitches: Iterable[int]) -> int:
    """The signature that leaves the fewest accidentals, and of equals the simplest."""
    pitches = list(pitches)
    return max(sorted(range(-5, 7), key=abs), key=lambda key: share_in_key(pitches, key))
