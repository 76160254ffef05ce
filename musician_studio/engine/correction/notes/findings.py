"""What is known about a take: the fields of a result, without what can be done with them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Method = Literal["default", "paper"]
Towards = Literal["own", "reference"]
Status = Literal["played", "wrong", "missing", "unplayed"]
Flag = Literal["early", "late", "sharp", "flat", "loud", "soft"]
Span = tuple[float, float]
Times = NDArray[np.float64]

DOUBTFUL_CONFIDENCE = 0.5
CLOSEST_ONSETS_S = 0.01


@dataclass(frozen=True)
class TakeNote:
    """One written note in one attempt. Times are in seconds, positions in quarter notes."""

    midi: int
    position: float
    length: float
    bar: str
    beat: float
    written_time: float  # at the score's own tempos
    event: int  # shared by the notes of a chord
    passage: int  # counts restarts and jumps, from 0
    status: Status  # missing: skipped. unplayed: before the start, after the stop, a repeat
    grace: bool = False
    free_length: bool = False  # a fermata or a long rest follows: the player says how long
    free_onset: bool = False  # ornamented, or ad lib.: the player says when
    tempo_section: int = 0  # counts the score's new tempos in words
    tempo_changing: bool = False  # under a rit. or an accel.
    swung: bool = False

    # As heard. None if the note was not played.
    onset: float | None = None
    end: float | None = None
    confidence: float = 0.0
    spread: float = 0.0  # the onset's expected error
    played_midi: int | None = None  # of a wrong note, as it would be written
    cents: float | None = None  # from the take's own tuning, and from `key_drift`
    key_drift: float = 0.0  # semitones by which a singer's key has wandered by this note
    status_unsure: bool = False  # whether it was right, wrong or missing could not be told well

    # Its pitch and loudness: as written, as heard, as meant, and how far from that is no slip.
    name: str = ""  # as the score spells it
    played_name: str | None = None
    velocity: int = 80
    accented: bool = False
    db: float | None = None  # under full scale
    meant_cents: float | None = None
    meant_db: float | None = None
    leeway_cents: float = 0.0
    leeway_db: float = 0.0

    # The user's edits.
    moved: bool = False
    pinned: bool = False
    put_right: bool = False  # a wrong note sounds as the written one

    # Worked out again after every edit.
    steady: float | None = None  # where one even tempo would put it
    meant: float | None = None  # the intention curve, in the take's time
    reference: float | None = None  # the teacher's curve, at the take's mean tempo
    intended: float | None = None  # where it sounds in the corrected audio
    slip_ms: float | None = None  # late is positive
    tempo: float | None = None  # quarter notes a minute
    pause: float = 0.0  # time taken just before it, and left alone
    suspect: bool = False  # so large a slip may well be a misheard onset
    flags: tuple[Flag, ...] = ()

    @property
    def slip_cents(self) -> float | None:
        return _beyond(self.cents, self.meant_cents)

    @property
    def slip_db(self) -> float | None:
        return _beyond(self.db, self.meant_db)

    @property
    def doubtful(self) -> bool:
        """Its onset may be misplaced, so its timing is neither judged nor corrected."""
        return self.onset is not None and (self.confidence < DOUBTFUL_CONFIDENCE or self.suspect)

    @property
    def unsure(self) -> bool:
        """In its timing or its status. Advice never names such a note."""
        return self.doubtful or self.status_unsure


@dataclass(frozen=True)
class ExtraNote:
    """A key that was struck with a written chord or note, and is not in the score."""

    midi: int  # as it would be written
    onset: float
    event: int
    passage: int


@dataclass(frozen=True)
class Findings:
    """Where each note of a take was played, and where it was meant to be."""

    source: str
    duration: float
    notes: tuple[TakeNote, ...]
    bars: tuple[tuple[float, str], ...]  # position and number
    score: str | None = None
    part: int | None = None
    part_name: str = ""
    movement: str = ""  # the one that was played, if the score has several
    within: Span | None = None  # the positions that the take was known to keep between
    reference: str | None = None
    reference_curve: tuple[tuple[int, float], ...] = ()  # event, and its time as the teacher meant
    method: Method = "default"
    strength: float = 1.0
    smoothness: float = 0.0  # -1 to 1; 0 is what the data suggest
    towards: Towards = "own"
    transposition: int = 0  # semitones by which the take sounds above the score
    tuning_hz: float = 440.0
    extra_notes: tuple[ExtraNote, ...] = ()
    clicks: tuple[float, ...] = ()  # a metronome's beats in the take
    sung: bool = False
    accompanied: bool = False  # others play too, so a note's level and pitch are not its own
    warnings: tuple[str, ...] = ()
    intonation: float = 0.0  # like `strength`, for slips of pitch
    dynamics: float = 0.0  # and of loudness

    def time_map(self) -> tuple[Times, Times]:
        """Rising times in the take, and the same moments in the corrected audio."""
        pairs = {
            note.onset: note.intended
            for note in self.notes
            if note.onset and note.intended and note.onset < self.duration
        }
        take, corrected = np.array([(0.0, 0.0), *sorted(pairs.items())]).T
        end = corrected[-1] + self.duration - take[-1]
        return np.r_[take, self.duration], np.r_[corrected, end]


def _beyond(heard: float | None, meant: float | None) -> float | None:
    return None if heard is None or meant is None else heard - meant
