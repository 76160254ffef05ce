"""Tunings, as the MIDI numbers of the open strings from the lowest up."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from musician_studio.engine.errors import StudioError
from musician_studio.engine.pitches import NAMES

Tuning = tuple[int, ...]

STANDARD = (28, 33, 38, 43)
TUNINGS: dict[str, Tuning] = {
    "standard": STANDARD,
    "drop-d": (26, 33, 38, 43),
    "e-flat": (27, 32, 37, 42),
    "d-standard": (26, 31, 36, 41),
    "five-string": (23, 28, 33, 38, 43),
    "six-string": (23, 28, 33, 38, 43, 48),
}
FEWEST_STRINGS, MOST_STRINGS = 4, 6
LOWEST_OPEN, HIGHEST_OPEN = 21, 55
FEWEST_FRETS, USUAL_FRETS, MOST_FRETS = 12, 24, 30

_NOTE = r"([A-G])([#♯b♭]?)(\d?)"
_NATURALS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}


def parse_tuning(tuning: str | Sequence[int]) -> Tuning:
    """From a name in `TUNINGS`, notes such as "C G C F" or "B0 E1 A1 D2", or MIDI numbers."""
    if isinstance(tuning, str):
        strings = TUNINGS.get(re.sub(r"[\s_]+", "-", tuning.strip().lower())) or _spelt(tuning)
    else:
        strings = tuple(int(midi) for midi in tuning)
    if not is_tuning(strings):
        raise StudioError(
            f'"{tuning}" is not a bass tuning. Choose {", ".join(TUNINGS)}, or name '
            f'{FEWEST_STRINGS} to {MOST_STRINGS} strings from the lowest up, such as "C G C F".'
        )
    return strings


def is_tuning(strings: Tuning) -> bool:
    return (
        FEWEST_STRINGS <= len(strings) <= MOST_STRINGS
        and all(0 < high - low <= FEWEST_FRETS for low, high in pairwise(strings))
        and strings[0] >= LOWEST_OPEN
        and strings[-1] <= HIGHEST_OPEN
    )


def spelling(tuning: Tuning) -> str:
    """Such as "E A D G", or "E♭ A♭ D♭ G♭"."""
    return " ".join(open_names(tuning))


def open_names(tuning: Tuning) -> list[str]:
    """With one kind of accidental: that of the lowest string which needs one."""
    usual = [NAMES[midi % 12] for midi in tuning]
    step, sign = (1, "♭") if next((n[1] for n in usual if n[1:]), "") == "♭" else (-1, "♯")
    return [NAMES[(m + step) % 12] + sign if name[1:] else name for m, name in zip(tuning, usual)]


def tuning_name(tuning: Tuning) -> str:
    """What `parse_tuning` takes back."""
    named = (name for name, strings in TUNINGS.items() if strings == tuning)
    notes = (f"{name}{midi // 12 - 1}" for name, midi in zip(open_names(tuning), tuning))
    return next(named, " ".join(notes))


def tuning_that_fits(pitches: Sequence[int], tuning: Tuning) -> Tuning | None:
    """The usual tuning nearest to this one that reaches the lowest pitch; None if this one does."""
    lowest = min(pitches, default=tuning[0])
    if lowest >= tuning[0]:
        return None
    if len(tuning) == len(STANDARD):
        usual = [strings for strings in TUNINGS.values() if strings[0] <= lowest]
        if usual:
            return max(usual, key=lambda strings: strings[0])
    return tuple(midi - (tuning[0] - lowest) for midi in tuning)


def _spelt(text: str) -> Tuning:
    words = [word.capitalize() for word in re.split(r"[\s,-]+", text.strip())]
    if len(words) == 1:  # run together, as in DADG or EbAbDbGb
        words = re.findall(r"[A-G][^A-G]*|.", text.strip().upper() if text.islower() else text)
    strings: list[int] = []
    for word in words:
        if not (note := re.fullmatch(_NOTE, word)):
            return ()
        letter, accidental, octave = note.groups()
        step = _NATURALS[letter] + (accidental in ("#", "♯")) - (accidental in ("b", "♭"))
        floor = strings[-1] + 1 if strings else LOWEST_OPEN
        strings.append(12 * (int(octave) + 1) + step if octave else floor + (step - floor) % 12)
    return tuple(strings)


def reach(tuning: Tuning, frets: int) -> range:
    """The pitches that a bass can play."""
    return range(tuning[0], tuning[-1] + frets + 1)


def strings_for(midi: int | None, tuning: Tuning, frets: int) -> list[int]:
    """The strings on which a pitch lies; a ghost note lies on any."""
    strings = range(1, len(tuning) + 1)
    return [s for s in strings if midi is None or 0 <= midi - tuning[-s] <= frets]
