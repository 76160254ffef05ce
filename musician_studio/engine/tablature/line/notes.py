"""A bass line as tablature."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Literal, TypeVar

from musician_studio.engine.tablature.line.tunings import (
    FEWEST_FRETS,
    MOST_FRETS,
    STANDARD,
    USUAL_FRETS,
    is_tuning,
)

Technique = Literal["thumb", "pull", "ghost", "plain", "hammer_on", "pull_off", "slide"]
Stroke = Literal["thumb", "pull"]
Style = Literal["auto", "slap", "plain"]
Metre = tuple[int, int]

STYLES = ("auto", "slap", "plain")
SLAPS = ("thumb", "pull")
LEGATO = ("hammer_on", "pull_off", "slide")
DOUBTFUL_UNDER = 0.6
UNSURE_UNDER = 0.65  # the mean confidence of a bass line is over 0.7, even in a song
SLOWEST_TEMPO, FASTEST_TEMPO = 30.0, 320.0
LONGEST_S = 5 * 3600.0  # more than any recording that can be opened


@dataclass(frozen=True)
class TabNote:
    """One note. `onset` and `end` are seconds; `beat` and `beats` are quarter notes.

    String 1 is the highest. A ghost note has no `midi` and no `fret`, and `ghost_stroke` says how
    it was slapped, if it was. `heard_midi` is the pitch of a note that the bass cannot reach, which
    is written in another octave. `string_chosen` is set once the user has chosen the string.
    A double stop is two notes in a row, and the second is `with_previous`. `bend` is the semitones
    by which the string is pushed up from `midi`.
    """

    onset: float
    end: float
    midi: int | None
    technique: Technique
    beat: float = 0.0
    beats: float = 0.25
    string: int = 1
    fret: int | None = None
    ghost_stroke: Stroke | None = None
    level_db: float = 0.0
    confidence: float = 1.0
    heard_midi: int | None = None
    string_chosen: bool = False
    with_previous: bool = False
    bend: Literal[0, 1, 2] = 0
    bend_released: bool = False
    vibrato: bool = False

    @property
    def stroke(self) -> Stroke | None:
        """How the note was slapped, ghost or not."""
        return self.technique if self.technique in ("thumb", "pull") else self.ghost_stroke

    @property
    def doubtful(self) -> bool:
        return self.confidence < DOUBTFUL_UNDER or self.heard_midi is not None


@dataclass(frozen=True)
class Drums:
    """When a band's kick and snare were heard, in seconds."""

    kicks: tuple[float, ...] = ()
    snares: tuple[float, ...] = ()


@dataclass(frozen=True)
class BassLine:
    """The notes of a tab, with their bass and their beats.

    `tuning` runs from the lowest string up. `tempo` counts the metre's beats in a minute, and
    `beat_times` has the time of each from the first bar line on; in 6/8, 9/8 and 12/8 a beat is a
    dotted quarter, else a quarter. `swing` is 8 or 16 for the value that is swung, else 0.
    The `chosen_` fields hold what the user set, and are None for what was found by ear.
    `band` says that the line was taken out of a song, and `style_unsure` that it could as well be
    slapped as not.
    """

    source: str | None
    title: str
    duration: float
    notes: tuple[TabNote, ...]
    tuning: tuple[int, ...] = STANDARD
    frets: int = USUAL_FRETS
    reference_hz: float = 440.0
    tempo: float = 120.0
    metre: Metre = (4, 4)
    beat_times: tuple[float, ...] = (0.0, 0.5)
    swing: Literal[0, 8, 16] = 0
    long_share: float = 0.5
    chosen_tempo: float | None = None
    chosen_downbeat: float | None = None
    chosen_reference_hz: float | None = None
    style: Style = "auto"
    method: str = "default"
    warnings: tuple[str, ...] = ()
    chosen_tuning: tuple[int, ...] | None = None
    chosen_metre: Metre | None = None
    band: bool = False
    drums: Drums = Drums()
    style_unsure: bool = False

    def __post_init__(self) -> None:
        tunings = (self.tuning, self.chosen_tuning or self.tuning)
        if not all(map(is_tuning, tunings)) or not FEWEST_FRETS <= self.frets <= MOST_FRETS:
            raise ValueError("no bass has this tuning and these frets")
        if not is_metre(self.chosen_metre or self.metre) or not is_metre(self.metre):
            raise ValueError("the metre is impossible")
        if not 0.5 <= self.long_share < 1:
            raise ValueError("the swing is impossible")
        steps = [later - earlier for earlier, later in pairwise(self.beat_times)]
        if not steps or min(steps) <= 0 or not 0 < self.tempo < 10_000:
            raise ValueError("the beats run backwards")
        if not 0 <= self.duration <= LONGEST_S or not 300 <= self.reference_hz <= 600:
            raise ValueError("the length or the reference pitch is impossible")
        if any(later.onset < earlier.onset for earlier, later in pairwise(self.notes)):
            raise ValueError("the notes are out of order")

    def open_string(self, string: int) -> int:
        return self.tuning[-string]

    @property
    def printable_title(self) -> str:
        """The title without control characters and stray bytes, which a file's name may have."""
        unfit = ("Cc", "Cs")
        return "".join(
            " " if unicodedata.category(letter) in unfit or letter in "\ufffe\uffff" else letter
            for letter in unicodedata.normalize("NFC", self.title)
        )

    @property
    def chosen_rhythm(self) -> dict[str, Any]:
        """The options that give these bars again."""
        return {
            "tempo": self.chosen_tempo,
            "metre": self.chosen_metre,
            "downbeat": self.chosen_downbeat,
        }

    @property
    def unclear(self) -> bool:
        return are_unclear(self.notes)

    @property
    def quarters_in_beat(self) -> float:
        return 1.5 if is_compound(self.metre) else 1.0

    @property
    def quarters_in_bar(self) -> float:
        return 4 * self.metre[0] / self.metre[1]


AnyLine = TypeVar("AnyLine", bound=BassLine)


def are_unclear(notes: Sequence[TabNote]) -> bool:
    return sum(note.confidence for note in notes) < UNSURE_UNDER * len(notes)


def first_notes(notes: Iterable[TabNote]) -> list[TabNote]:
    """The line without the second note of each double stop."""
    return [note for note in notes if not note.with_previous]


def second_note(notes: Sequence[TabNote], index: int) -> TabNote | None:
    """The note that makes a double stop with the one at `index`, if one follows it."""
    following = notes[index + 1] if index + 1 < len(notes) else None
    return following if following and following.with_previous else None


def with_second_notes(firsts: Iterable[TabNote], notes: Sequence[TabNote]) -> list[TabNote]:
    """`notes`, with its `first_notes` replaced, and each second note timed like its first."""
    remaining = iter(firsts)
    joined: list[TabNote] = []
    for note in notes:
        if note.with_previous:
            first = joined[-1]
            joined.append(
                replace(note, onset=first.onset, end=first.end, beat=first.beat, beats=first.beats)
            )
        else:
            joined.append(next(remaining))
    return joined


def is_metre(metre: Metre) -> bool:
    return 2 <= metre[0] <= 16 and metre[1] in (2, 4, 8)


def is_compound(metre: Metre) -> bool:
    return metre[1] == 8 and metre[0] % 3 == 0
