"""The notes to be played, in seconds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from msgspec import Meta

from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.violin.model.instruments import HIGHEST_OF_ALL, LOWEST_OF_ALL

LONGEST_PHRASE_S = 3600.0
TEMPOS = (10.0, 600.0)
DEFAULT_TEMPO = 90.0
STRINGS = 4
DB_A_VELOCITY = 0.21  # pp to ff spans 17 dB
TECHNIQUES = frozenset({
    "pizzicato", "tremolo", "spiccato", "tenuto", "muted", "sul-tasto", "sul-ponticello",
    "harmonic", "portamento",
    "from-above",  # of a trill
    "breath",  # it ends a phrase
    "legato",  # a recording joins it to the note before
})  # fmt: skip

Seconds = Annotated[float, Meta(ge=0, le=100 * LONGEST_PHRASE_S)]
Pitch = Annotated[int, Meta(ge=LOWEST_OF_ALL, le=HIGHEST_OF_ALL)]
Cents = Annotated[int, Meta(ge=-1200, le=1200)]
Velocity = Annotated[int, Meta(ge=0, le=127)]


@dataclass(frozen=True)
class PhraseNote:
    """`swell` holds (share of the length, velocity) along a hairpin. `mark` None is unmarked."""

    onset: Seconds
    duration: Seconds
    midi: Pitch
    velocity: Velocity = 80
    swell: tuple[tuple[float, Velocity], ...] = ()
    mark: str | None = None
    slurred: bool = False  # joined to the note before it
    accent: bool = False
    staccato: bool = False
    techniques: tuple[str, ...] = ()  # out of `TECHNIQUES`
    trill: Annotated[int, Meta(ge=0, le=12)] = 0  # semitones up to the other note
    slide_to: Pitch | None = None
    stress: Annotated[float, Meta(ge=0, le=1)] = 0.5  # by the metre: 1 on a downbeat
    bend: tuple[Cents, ...] = ()  # a recorded note's pitch, at even steps over its length
    written: tuple[float, int, bool] | None = None  # its head: position, pitch, whether a grace

    @property
    def end(self) -> float:
        return self.onset + self.duration


def check_tempo(tempo: float) -> float:
    if not TEMPOS[0] <= tempo <= TEMPOS[1]:
        raise StudioError(
            f"The tempo cannot be {tempo:g}. Choose {TEMPOS[0]:g} to {TEMPOS[1]:g} beats a minute."
        )
    return tempo


def require_playable_length(notes: Sequence[PhraseNote], source: str | None) -> None:
    length = max(max(note.end for note in notes), sum(note.duration for note in notes) / STRINGS)
    if length > LONGEST_PHRASE_S:
        raise StudioError(
            f"{quoted(source) if source else 'The phrase'} would last {length / 60:.0f} minutes, "
            f"and the limit is {LONGEST_PHRASE_S / 60:.0f}. Use a part of it, or a faster tempo."
        )
