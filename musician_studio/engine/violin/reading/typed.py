"""Typed notes, such as `p (G4 A4) < B4:2 f marcato D4+B4!`."""

from __future__ import annotations

import os
import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from musician_studio.engine.errors import StudioError
from musician_studio.engine.score.dynamics import LEVELS, STEP
from musician_studio.engine.violin.model.marks import BUILT_IN_MARKS
from musician_studio.engine.violin.model.notes import (
    DEFAULT_TEMPO,
    STRINGS,
    PhraseNote,
    out_of_range,
)

BEATS = (1 / 64, 1000.0)
STEPS = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}
HAIRPINS = {"<": 1, ">": -1}

_WORD = re.compile(r"[()<>]|[^\s()<>|,]+")
_FILE_NAME = re.compile(r"\.\d?[A-Za-z]\w{1,8}$|^[~.]*[/\\]")
_PITCH = re.compile(r"([a-g])(##?|bb?|[♯♭])?([0-9])")
_NOTE = re.compile(r"(?P<pitches>[^:!']+)(?P<early>[!']*)(:(?P<beats>[^!']*))?(?P<late>[!']*)")
_BEATS = re.compile(r"([0-9]{1,6}\.?[0-9]{0,9}|\.[0-9]{1,9})(?:/([1-9][0-9]{0,3}))?")


class TypingError(StudioError):
    """`span` is where in the text the fault lies."""

    span = (0, 0)


@dataclass
class _Reader:
    beat_s: float
    marks: Collection[str]
    transpose: int
    notes: list[PhraseNote] = field(default_factory=list)
    dynamics: list[tuple[float, str]] = field(default_factory=list)
    now: float = 0.0
    mark: str | None = None
    slur: int | None = None  # how many notes the open slur holds

    def read(self, word: str) -> None:
        """Raises ValueError with the reason."""
        if word == "(":
            if self.slur is not None:
                raise ValueError("a slur is open already. Close it with ) first")
            self.slur = 0
        elif word == ")":
            if self.slur is None:
                raise ValueError("no slur is open. Start one with (")
            self.slur = None
        elif word in LEVELS or word in HAIRPINS:
            self.dynamics.append((self.now, word))
        elif word in self.marks:
            self.mark = word
        else:
            self._read_note(word)

    def _read_note(self, word: str) -> None:
        parts = _NOTE.fullmatch(word)
        if not parts:
            raise ValueError("this is not a note. Write notes like G4, F#5:2 or Bb3:1/2")
        duration = _beats(parts["beats"]) * self.beat_s
        if parts["pitches"] not in ("r", "-"):
            pitches = sorted({self._pitch(name) for name in parts["pitches"].split("+")})
            if len(pitches) > STRINGS:
                raise ValueError("a violin has four strings. Leave a note out")
            signs = parts["early"] + parts["late"]
            note = PhraseNote(self.now, duration, 0, mark=self.mark, slurred=bool(self.slur))
            note = replace(note, accent="!" in signs, staccato="'" in signs)
            self.notes += [replace(note, midi=midi) for midi in pitches]
            self.slur = None if self.slur is None else self.slur + 1
        self.now += duration

    def _pitch(self, name: str) -> int:
        parts = _PITCH.fullmatch(name)
        if not parts:
            raise ValueError(
                "this is not a note. Write a letter from A to G and an octave, like G4 or F#5:2"
            )
        shift = sum(1 if sign in "#♯" else -1 for sign in parts[2] or "")
        midi = 12 * (int(parts[3]) + 1) + STEPS[parts[1]] + shift + self.transpose
        if why := out_of_range(midi):
            raise ValueError(f"{why}. Try another octave")
        return midi


def is_typed(text: str) -> bool:
    """Whether this is meant as notes, rather than as a file's name."""
    return not _FILE_NAME.search(text) and not os.path.exists(text)  # noqa: PTH110 (never raises)


def read_typed(
    text: str, tempo: float = DEFAULT_TEMPO, *, transpose: int = 0, taught: Collection[str] = ()
) -> tuple[PhraseNote, ...]:
    reader = _Reader(60 / tempo, {*BUILT_IN_MARKS, *taught}, transpose)
    for number, word in enumerate(_WORD.finditer(text), 1):
        try:
            reader.read(word[0].casefold())
        except ValueError as reason:
            error = TypingError(f'"{word[0][:40]}" (word {number}): {reason}.')
            error.span = word.span()
            raise error from None
    if not reader.notes:
        raise TypingError("There are no notes yet. Type some, like G4 A4 B4:2.")
    times, levels = _levels(reader.dynamics, reader.now)
    return tuple(_with_dynamics(note, times, levels) for note in reader.notes)


def _beats(text: str | None) -> float:
    if text is None:
        return 1.0
    parts = _BEATS.fullmatch(text)
    beats = float(parts[1]) / int(parts[2] or 1) if parts else 0.0
    if not BEATS[0] <= beats <= BEATS[1]:
        raise ValueError("the length is in beats, from 1/64 to 1000, like :2, :0.5 or :1/3")
    return beats


def _levels(dynamics: list[tuple[float, str]], end: float) -> tuple[list[float], list[int]]:
    """The level as a line through points. A hairpin leads to the next dynamic, or one step on."""
    times, levels = [0.0], [LEVELS["mf"]]
    for (time, word), (until, following) in pairwise([*dynamics, (end, "")]):
        level = levels[-1]
        times += [time, time if word in LEVELS else until]
        if word in LEVELS:
            levels += [level, LEVELS[word]]
        elif (LEVELS.get(following, level) - level) * HAIRPINS[word] > 0:
            levels += [level, LEVELS[following]]
        else:
            levels += [level, min(max(level + STEP * HAIRPINS[word], LEVELS["ppp"]), 127)]
    return times, levels


def _with_dynamics(note: PhraseNote, times: list[float], levels: list[int]) -> PhraseNote:
    inside = [note.onset + 1e-6, note.end - 1e-6]
    first, last = (round(level) for level in np.interp(inside, times, levels).tolist())
    return replace(note, velocity=first, swell=((1.0, last),) if last != first else ())
