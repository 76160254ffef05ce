"""A score as it is played: repeats unfolded, ties joined, at sounding pitch.

Positions and lengths are in quarter notes from the start of the unfolded score.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Literal

from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.pitches import name_in_key
from musician_studio.engine.score.limits import TEMPO_RANGE

DEFAULT_TEMPO = 120.0
UNMEASURED_TREMOLO = 1 / 8  # quarters a stroke; this or less means as fast as the player likes
ORNAMENTS = frozenset({
    "trill-mark", "shake", "mordent", "inverted-mordent", "turn", "inverted-turn", "vertical-turn",
    "delayed-turn", "delayed-inverted-turn",
})  # fmt: skip
ACCENTS = frozenset(
    {"accent", "strong-accent", "sf", "sfz", "sffz", "fz", "rf", "rfz", "fp", "sfp", "sfzp", "sfpp"}
)

TempoKind = Literal["tempo", "slower", "faster", "resume", "free"]


@dataclass(frozen=True)
class Note:
    """A grace note has no length. It starts with the note that it leads to or, with the sign
    "grace-after", where the note that it closes ends. `written_out` gives graces their time.

    Beside MusicXML's names, `signs` may hold: appoggiatura, grace-chord (on the stem of the grace
    before it), from-above and long (of an ornament), tremolo-start and tremolo-stop (between two
    notes), pizzicato, muted, sul-tasto, sul-ponticello, col-legno, portamento and quarter-tone.
    """

    start: float
    length: float
    midi: int
    velocity: int = 80  # from the MIDI file, or from the dynamics and hairpins in force
    grace: bool = False
    slurred: bool = False  # joined to the note before it, with no new attack
    signs: frozenset[str] = frozenset()  # MusicXML's names: fermata, accent, trill-mark, ...
    swell: tuple[tuple[float, int], ...] = ()  # share of its length and velocity, where that moves
    name: str = ""  # the sounding pitch as the score spells it: G♯5
    written: str = ""  # as on the page: another for a transposing instrument or a harmonic
    ids: tuple[str, ...] = ()  # of its heads in `musicxml_with_ids`; both passes share them
    dynamic: str = ""  # the last one written, such as "p"
    neighbours: tuple[int, int] | None = None  # below and above, if it has an ornament
    tremolo: float = 0.0  # quarters a stroke
    slide_to: int | None = None
    takes: float = 0.0  # quarters that an appoggiatura takes from its note

    @property
    def end(self) -> float:
        return self.start + self.length


@dataclass(frozen=True)
class Bar:
    """`written` is its place on the page, from 0: both passes of a repeated bar share it."""

    start: float
    length: float
    number: str
    written: int
    metre: tuple[int, int] = (4, 4)


@dataclass(frozen=True)
class Part:
    """`notes` are sorted by start, grace notes first in their own order, then by pitch."""

    name: str
    notes: tuple[Note, ...]
    program: int | None = None  # General MIDI, from 0
    words: tuple[tuple[float, str], ...] = ()  # directions such as "dolce", by position
    number: int = 1  # what `Score.part` and --part take
    joins: tuple[int, ...] = ()  # the numbers of the MIDI tracks or channels that it is made of


@dataclass(frozen=True)
class Movement:
    start: float
    end: float
    title: str = ""


@dataclass(frozen=True)
class TempoWord:
    """Words with no number. A new "tempo" is in `Score.tempos`, but only as a guess."""

    start: float
    end: float  # of a gradual change or a free passage; else the start
    kind: TempoKind
    text: str


@dataclass(frozen=True)
class Score:
    """Only parts that have pitched notes are kept. `name` is the file's name."""

    name: str
    title: str
    parts: tuple[Part, ...]
    bars: tuple[Bar, ...]
    tempos: tuple[tuple[float, float], ...] = ((0.0, DEFAULT_TEMPO),)  # position, quarters a minute
    tempo_words: tuple[TempoWord, ...] = ()
    fermatas: tuple[tuple[float, float], ...] = ()  # from and to, over notes or rests
    swing: tuple[tuple[float, float], ...] = ()  # from and to
    keys: tuple[tuple[float, int], ...] = ((0.0, 0),)  # position, and sharps (flats are negative)
    movements: tuple[Movement, ...] = ()
    joined: tuple[Part, ...] = ()  # of several `parts` that one player plays

    @property
    def players(self) -> tuple[Part, ...]:
        """One part for each player, in the score's order."""
        whole = {number: part for part in self.joined for number in part.joins}
        parts = (whole.get(number, part) for number, part in enumerate(self.parts, 1))
        return tuple({id(part): part for part in parts}.values())

    @property
    def choices(self) -> tuple[Part, ...]:
        """The players, and then each hand alone."""
        hands = [n for part in self.joined if part.number not in part.joins for n in part.joins]
        return (*self.players, *(self.parts[number - 1] for number in hands))

    def part(self, number: int | None) -> Part:
        """Counted from 1. None will do for a score with one player."""
        if number is None and len(self.players) == 1:
            return self.players[0]
        for part in self.joined:
            if number == part.number or (number in part.joins and part.number in part.joins):
                return part
        if number is not None and 1 <= number <= len(self.parts):
            return self.parts[number - 1]
        parts = sorted(self.choices, key=lambda part: part.number)
        choices = ", ".join(f"{part.number} {part.name}" for part in parts)
        count = "1 part" if len(parts) == 1 else f"{len(parts)} parts"
        raise StudioError(f"{quoted(self.name)} has {count}. Choose one: {choices}.")

    def seconds(self, position: float) -> float:
        """When `position` is reached at the written tempos."""
        index = _in_force(self.tempos, position)
        start, tempo = self.tempos[index]
        return self._tempo_seconds[index] + (position - start) * 60 / tempo

    @cached_property
    def _tempo_seconds(self) -> list[float]:
        spans = ((end - start) * 60 / tempo for (start, tempo), (end, _) in pairwise(self.tempos))
        return list(accumulate(spans, initial=0.0))

    def tempo_at(self, position: float) -> float:
        return self.tempos[_in_force(self.tempos, position)][1]

    def spell(self, midi: int, position: float) -> str:
        """The name of any sounding pitch, in the key that holds there."""
        return name_in_key(midi, key_at(self.keys, position))

    def bar_and_beat(self, position: float) -> tuple[Bar, float]:
        """Beats count from 1 in the metre's own unit. A pickup holds the last beats of its bar."""
        index = max(bisect_right(self.bars, position + 1e-6, key=lambda bar: bar.start) - 1, 0)
        bar = self.bars[index]
        unit = 4 / bar.metre[1]
        missing = max(bar.metre[0] * unit - bar.length, 0) if index == 0 else 0
        return bar, 1 + (position - bar.start + missing) / unit


def tempo_changes(marks: Iterable[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    """Marks in order of position, as `Score.tempos`: from 0, and only where the tempo changes."""
    slowest, fastest = TEMPO_RANGE
    tempos = {0.0: DEFAULT_TEMPO} | {at: t for at, t in marks if slowest <= t <= fastest}
    changes: list[tuple[float, float]] = []
    for position, tempo in tempos.items():
        if not changes or tempo != changes[-1][1]:
            changes.append((position, tempo))
    return tuple(changes)


def key_at(keys: Sequence[tuple[float, int]], position: float) -> int:
    return keys[_in_force(keys, position)][1]


def _in_force(changes: Sequence[tuple[float, float]], position: float) -> int:
    return max(bisect_right(changes, position, key=lambda change: change[0]) - 1, 0)
