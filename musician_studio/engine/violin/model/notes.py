"""The notes to be played, in seconds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from msgspec import Meta

from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.pitches import note_name
from musician_studio.engine.violin.model.motion import HIGHEST_MIDI, LOWEST_MIDI

LONGEST_PHRASE_S = 3600.0
TEMPOS = (10.0, 600.0)
DEFAULT_TEMPO = 90.0
STRINGS = 4

Seconds = Annotated[float, Meta(ge=0, le=100 * LONGEST_PHRASE_S)]
Velocity = Annotated[int, Meta(ge=0, le=127)]


@dataclass(frozen=True)
class PhraseNote:
    """`swell` holds (share of the length, velocity) along a hairpin. `mark` None is unmarked."""

    onset: Seconds
    duration: Seconds
    midi: Annotated[int, Meta(ge=LOWEST_MIDI, le=HIGHEST_MIDI)]
    velocity: Velocity = 80
    swell: tuple[tuple[float, Velocity], ...] = ()
    mark: str | None = None
    slurred: bool = False  # joined to the note before it
    accent: bool = False
    staccato: bool = False

    @property
    def end(self) -> float:
        return self.onset + self.duration


def check_tempo(tempo: float) -> float:
    if not TEMPOS[0] <= tempo <= TEMPOS[1]:
        raise StudioError(
            f"The tempo cannot be {tempo:g}. Choose {TEMPOS[0]:g} to {TEMPOS[1]:g} beats a minute."
        )
    return tempo


def out_of_range(midi: int) -> str | None:
    """Why a violin cannot play this note, if it cannot."""
    if midi < LOWEST_MIDI:
        return f"{note_name(midi)} is below the violin's lowest note, G3"
    if midi > HIGHEST_MIDI:
        return f"{note_name(midi)} is above the highest note that can be played, E7"
    return None


def require_playable_length(notes: Sequence[PhraseNote], source: str | None) -> None:
    length = max(max(note.end for note in notes), sum(note.duration for note in notes) / STRINGS)
    if length > LONGEST_PHRASE_S:
        raise StudioError(
            f"{quoted(source) if source else 'The phrase'} would last {length / 60:.0f} minutes, "
            f"and the limit is {LONGEST_PHRASE_S / 60:.0f}. Use a part of it, or a faster tempo."
        )
