"""The answer as a sentence."""

from __future__ import annotations

from collections.abc import Sequence

from musician_studio.engine.detection.result import Instrument
from musician_studio.engine.listener import FAMILIES, INSTRUMENTS, display_name, family_of
from musician_studio.engine.listener.lineup import PRESENT

NOBODY = "No instrument that I know."
SURE = 0.75
_SPOKEN_FAMILIES = tuple(FAMILIES)[:3]  # "plucked or struck strings" would not help anyone


def sentence(present: Sequence[Instrument], *, hedged: bool = True) -> str:
    """What is sure comes first: "Flute. Probably also oboe. Also strings, probably violin"."""
    if not present:
        return NOBODY
    sure, likely, by_family = [], [], []
    for instrument in present:
        name, rival = display_name(instrument.name), instrument.could_be
        family, is_guess = family_of(instrument.name), instrument.confidence < PRESENT
        if instrument.taught_as:
            sure.append(f"{name} ({instrument.taught_as})")
        elif not hedged or (instrument.confidence >= SURE and not rival):
            sure.append(name)
        elif rival and family in _SPOKEN_FAMILIES and family == family_of(rival):
            by_family.append(f"{family}, {'perhaps' if is_guess else 'probably'} {name}")
        else:
            likely.append(f"{name} (or {display_name(rival)})" if rival else name)
    clauses = [_listed(sure)] if sure else []
    if likely:
        hedge = "Probably" if present[0].confidence >= PRESENT else "Perhaps"
        clauses.append(f"{hedge} {'also ' if sure else ''}{_listed(likely)}")
    if by_family:
        clauses.append(f"{'Also ' if clauses else ''}{', and '.join(by_family)}")
    text = ". ".join(clauses)
    is_users_text = any(text.startswith(i.name) for i in present if i.name not in INSTRUMENTS)
    return f"{text if is_users_text else text[0].upper() + text[1:]}."


def _listed(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)
