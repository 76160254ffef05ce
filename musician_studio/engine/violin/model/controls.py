"""What a player may change, beyond the mark."""

from __future__ import annotations

from dataclasses import dataclass

from musician_studio.engine.errors import StudioError
from musician_studio.engine.violin.model.instruments import INSTRUMENTS, VIOLIN, Instrument

NATURAL_PHRASING = 0.7  # where it measures most like real players
METHODS = ("default", "paper")
RANGES = {
    "bite": (0.0, 2.0),
    "bow_noise": (0.0, 2.0),
    "brightness": (-1.0, 1.0),
    "vibrato_depth": (0.0, 3.0),
    "vibrato_speed": (0.5, 1.5),
    "room": (0.0, 1.0),
    "phrasing": (0.0, 1.0),
}


class BadControl(StudioError, ValueError):
    """Also a ValueError, so that a saved file which holds one is reported as damaged."""


@dataclass(frozen=True)
class Controls:
    """Bite, bow noise and vibrato are multiples of the mark's own. Brightness tilts the tone."""

    bite: float = 1.0
    bow_noise: float = 1.0
    brightness: float = 0.0
    vibrato_depth: float = 1.0
    vibrato_speed: float = 1.0
    room: float = 0.15
    expression: bool = True  # the expression mark function
    attack: bool = True  # the random attack
    slip_noise: bool = True
    method: str = "default"
    seed: int = 0
    phrasing: float = 0.0  # from exact to free
    instrument: str = VIOLIN.name

    def __post_init__(self) -> None:
        for name, (low, high) in RANGES.items():
            if not low <= getattr(self, name) <= high:
                raise BadControl(
                    f"{name.replace('_', ' ').capitalize()} cannot be {getattr(self, name):g}. "
                    f"Choose a value from {low:g} to {high:g}."
                )
        if self.method not in METHODS:
            raise BadControl(f'There is no method "{self.method}". Choose default or paper.')
        if self.instrument not in INSTRUMENTS:
            raise BadControl(
                f'There is no instrument "{self.instrument}". Choose violin, viola or cello.'
            )
        if self.seed < 0:
            raise BadControl(f"The seed cannot be {self.seed}. Choose a whole number from 0 up.")

    @property
    def bowed(self) -> Instrument:
        return INSTRUMENTS[self.instrument]

    @property
    def paper(self) -> bool:
        return self.method == "paper"
