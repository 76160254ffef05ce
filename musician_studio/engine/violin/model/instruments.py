"""The bowed instruments: their strings, their range and their body."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass

from musician_studio.engine.pitches import note_name
from musician_studio.engine.score.strings import OPEN_STRINGS

HARMONICS_ABOVE = 12  # semitones above the highest stopped note


@dataclass(frozen=True)
class Instrument:
    name: str
    highest: int
    body: str  # that phrases are played through
    typical_body: str  # the broad shape that its kind shares, for a recording of an unknown one

    @property
    def strings(self) -> tuple[int, ...]:
        return OPEN_STRINGS[self.name]

    @property
    def lowest(self) -> int:
        return self.strings[0]

    @property
    def below_violin(self) -> int:
        """In semitones. Marks are tabled by register, on the violin's scale."""
        return OPEN_STRINGS["violin"][0] - self.lowest

    @property
    def scale(self) -> float:
        """Of its frequencies, beside the violin's."""
        return float(2 ** (-self.below_violin / 12))

    def string_of(self, midi: int) -> int:
        """Each note is taken on the highest string that reaches it."""
        return bisect_right(self.strings, midi) - 1

    def out_of_range(self, midi: int, *, harmonic: bool = False) -> str | None:
        """Why it cannot play this note, if it cannot."""
        highest = self.highest + HARMONICS_ABOVE * harmonic
        if midi < self.lowest:
            limit = f"below the {self.name}'s lowest note, {note_name(self.lowest)}"
        elif midi > highest:
            limit = f"above the highest note that can be played, {note_name(highest)}"
        else:
            return None
        return f"{note_name(midi)} is {limit}"


VIOLIN = Instrument("violin", 100, "body", "typical-body")
INSTRUMENTS = {
    "violin": VIOLIN,
    "viola": Instrument("viola", 93, "viola-body", "viola-typical-body"),
    "cello": Instrument("cello", 84, "cello-body", "cello-typical-body"),
}
LOWEST_OF_ALL = min(each.lowest for each in INSTRUMENTS.values())
HIGHEST_OF_ALL = VIOLIN.highest + HARMONICS_ABOVE
