"""The players to look for: those asked for, those of a score, or those that the listener hears."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.listener import (
    CHORDAL,
    INSTRUMENTS,
    HeardNote,
    Taught,
    display_name,
    family_of,
)
from musician_studio.engine.listener.instruments import REGISTERS
from musician_studio.engine.separation.assigning.parts import RESIDUAL, SeparatedPart

ANY_REGISTER = (21, 108, 62.0, 0.0)
BEYOND_RANGE = 2  # semitones: old pitch, a lowered string, an extension
FAMILY_SHARE = 0.15  # of the chance of an instrument's relatives: they are easily mistaken for it
TAUGHT_SHARPNESS = 8.0


@dataclass(frozen=True, eq=False)
class Role:
    instrument: str  # built in, or a taught name
    kind: str | None  # built in
    chances: NDArray[np.float64]  # for each heard note, that it sounds like this player
    asked: bool = True  # if not, the player's notes go to the residual
    heard: bool = False  # by the source network, whatever the notes say

    @classmethod
    def of(
        cls, name: str, notes: Sequence[HeardNote], taught: Sequence[Taught], *, asked: bool = True
    ) -> Role:
        own = next((each for each in taught if each.name == name), None)
        kind = own.kind if own else name
        evidence = np.exp([note.evidence for note in notes], dtype=float)
        chances = np.full(len(notes), 1 / len(INSTRUMENTS))
        if kind is not None:
            family = [
                (family_of(other) or other) == (family_of(kind) or kind) for other in INSTRUMENTS
            ]
            relatives = evidence[:, :-1][:, family].mean(axis=1)
            chances = evidence[:, INSTRUMENTS.index(kind)] + FAMILY_SHARE * relatives
        if own:
            likeness = np.array([note.timbre for note in notes]) @ np.array(own.timbres).T
            nearest = np.sort(likeness, axis=1)[:, -3:].mean(axis=1)
            chances = 0.3 * chances + np.exp(TAUGHT_SHARPNESS * np.minimum(nearest - 0.85, 0))
        return cls(name, kind, chances, asked)

    @property
    def _register(self) -> tuple[int, int, float, float]:
        return REGISTERS.get(self.kind or "", ANY_REGISTER)

    @property
    def lowest(self) -> float:
        return self._register[0] - BEYOND_RANGE

    @property
    def highest(self) -> float:
        return self._register[1] + BEYOND_RANGE

    @property
    def centre(self) -> float:
        return self._register[2]

    @property
    def chordal(self) -> bool:
        return self.kind in CHORDAL

    def reaches(self, pitches: NDArray[np.float64]) -> NDArray[np.bool_]:
        return (self.lowest < pitches) & (pitches < self.highest)

    def same_kind(self, other: Role) -> bool:
        return (self.instrument, self.asked) == (other.instrument, other.asked)


def title_of(instrument: str) -> str:
    return display_name(instrument).capitalize() if instrument in INSTRUMENTS else instrument


def parts_named(
    names: Sequence[str], instruments: Sequence[str | None]
) -> tuple[SeparatedPart, ...]:
    """Names that repeat are numbered: Violin 1 and Violin 2."""
    parts: list[SeparatedPart] = []
    for name, instrument in zip(names, instruments, strict=True):
        taken = {RESIDUAL, *names, *(part.name for part in parts)}
        numbered = (f"{name} {number}" for number in range(1, 3 * len(names) + 1))
        repeated = names.count(name) > 1 or name == RESIDUAL
        free = next(each for each in numbered if each not in taken) if repeated else name
        parts.append(SeparatedPart(free, instrument))
    return tuple(parts)
