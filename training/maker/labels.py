"""What the stages hand on: sound, with the truth about it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from musician_studio.engine.audio import Samples
from training.signals import gain, loudness

LEGATO = ("hammer", "slide", "slur")  # strokes that carry on from the note before


@dataclass(frozen=True)
class Note:
    """Times are in seconds. A sung note begins at its vowel, and a slide where it arrives."""

    onset: float
    end: float
    midi: float  # as it sounds; NaN for a ghost note or a click; a drum's General MIDI key
    stroke: str = "plain"  # thumb, pull, ghost, hit (a drum or a click), or one of LEGATO
    level_db: float = 0.0
    bend: float = 0.0  # semitones by which a bassist pushes it up
    vibrato: float = 0.0  # a bassist's, in semitones each way

    @property
    def pitched(self) -> bool:
        return self.stroke not in ("ghost", "hit")


@dataclass(frozen=True, eq=False)
class Stem:
    """One source of sound, at RATE. Talk, tuning up and noises have no notes."""

    instrument: str
    library: str
    samples: Samples
    notes: tuple[Note, ...] = ()  # as they sounded, in order
    written: tuple[Note, ...] = ()  # as a score would have them

    def at(self, level_db: float) -> Stem:
        """With this loudness, counted from an RMS of 1."""
        return replace(self, samples=self.samples * (gain(level_db) / loudness(self.samples)))
