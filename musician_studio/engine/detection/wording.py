"""The answer as a sentence."""

from __future__ import annotations

from collections.abc import Sequence

from musician_studio.engine.detection.result import Instrument
from musician_studio.engine.listener import FAMILIES, INSTRUMENTS, display_name, family_of

NOBODY = "No instrument that I know."
SURE = 0.75
_SPOKEN_FAMILIES = tuple(FAMILIES)[:3]  # "plucked or struck strings" would not help anyone


def sentence(present: Sequence[Instrument], *, hedged: bool = True) -> str:
    """For example "Flute and cello." or "Clarinet; and strings, probably violin"."""
    if not present:
        return NOBODY
    words = [_described(each) if hedged else display_name(each.name) for each in present]
    *others, last = words
    if any("," in word for word in words):
        text = "; ".join([*others, f"and {last}"]) if others else last
    else:
        text = f"{', '.join(others)} and {last}" if others else last
    is_users_text = present[0].name not in INSTRUMENTS and text.startswith(present[0].name)
    return f"{text if is_users_text else text[0].upper() + text[1:]}."


def _described(instrument: Instrument) -> str:
    name, family = display_name(instrument.name), family_of(instrument.name)
    if instrument.taught_as:
        return f"{name} ({instrument.taught_as})"
    if instrument.could_be is None:
        return name if instrument.confidence >= SURE else f"probably {name}"
    if family in _SPOKEN_FAMILIES and family == family_of(instrument.could_be):
        return f"{family}, probably {name}"
    return f"probably {name} (or {display_name(instrument.could_be)})"
