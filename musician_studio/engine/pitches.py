"""Pitches as MIDI numbers, hertz and names."""

from __future__ import annotations

from typing import Any

import numpy as np

NAMES = ("C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B")


def hertz(midi: Any) -> Any:
    """Of a number or an array, with A4 at 440."""
    return 440.0 * 2.0 ** ((midi - 69) / 12)


def midi_of(frequency: Any) -> Any:
    """The fractional MIDI number of a frequency, or of an array of them."""
    return 69 + 12 * np.log2(frequency / 440.0)


def note_name(midi: int) -> str:
    """60 is C4."""
    return f"{NAMES[midi % 12]}{midi // 12 - 1}"
