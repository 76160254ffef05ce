"""Typed notes, such as `p (G4 A4) < tr B4:2 f marcato D4+B4!`, read as a small score."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from musician_studio.engine.errors import StudioError
from musician_studio.engine.pitches import likeliest_key, share_in_key
from musician_studio.engine.score import ORNAMENTS, Bar, Note, Part, Score, TempoWord, limits
from musician_studio.engine.score.dynamics import LEVELS, STEP
from musician_studio.engine.score.model import TempoKind
from musician_studio.engine.score.played_notes import with_slides
from musician_studio.engine.score.words import techniques_after
from musician_studio.engine.violin.model.instruments import VIOLIN, Instrument
from musician_studio.engine.violin.model.marks import BUILT_IN_MARKS
from musician_studio.engine.violin.model.notes import DEFAULT_TEMPO, STRINGS, PhraseNote
from musician_studio.engine.violin.reading.from_score import notes_of_score

BEATS = (1 / 64, 1000.0)
STEPS = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}
HAIRPINS = {"<": 1, ">": -1}
ON_NEXT_NOTE = {
    "tr": "trill-mark", "trill": "trill-mark", "mordent": "mordent", "prall": "inverted-mordent",
    "turn": "turn", "trem": "tremolo", "tremolo": "tremolo", "harm": "harmonic",
    "harmonic": "harmonic", "gliss": "glissando", "glissando": "glissando", "port": "portamento",
    "portamento": "portamento", "ten": "tenuto", "tenuto": "tenuto", "fermata": "fermata",
    "grace": "grace", "app": "appoggiatura", "appoggiatura": "appoggiatura",
}  # fmt: skip
FROM_HERE = {
    "pizz": "pizz.", "pizzicato": "pizz.", "arco": "arco", "spicc": "spicc.", "spiccato": "spicc.",
    "mute": "con sord.", "unmute": "senza sord.", "tasto": "sul tasto", "pont": "sul pont.",
    "ponticello": "sul pont.", "ord": "ord.",
}  # fmt: skip
TEMPO_WORDS: dict[str, TempoKind] = {
    "rit": "slower", "rall": "slower", "accel": "faster", "tempo": "resume",
}  # fmt: skip
NEIGHBOUR_SEMITONES = {"b": 1, "♭": 1, "#": 2, "♯": 2}

_WORD = re.compile(r"(?i)(?:a +(?=tempo)|sul +)?[^\s()<>|,]+|[()<>|]")
_FILE_NAME = re.compile(r"\.\d?[A-Za-z]\w{1,8}$|^[~.]*[/\\]")
_PITCH = re.compile(r"([a-g])(##?|bb?|[♯♭])?([0-9])")
_NOTE = re.compile(r"(?P<pitches>[^:!']+)(?P<early>[!']*)(:(?P<beats>[^!']*))?(?P<late>[!']*)")
_BEATS = re.compile(r"([0-9]{1,6}\.?[0-9]{0,9}|\.[0-9]{1,9})(?:/([1-9][0-9]{0,3}))?")


class TypingError(StudioError):
    """`span` is where in the text the fault lies."""

    span = (0, 0)


@dataclass
class _Reader:
    """Positions are in beats."""

    marks: Collection[str]
    instrument: Instrument
    transpose: int
    notes: list[Note] = field(default_factory=list)
    dynamics: list[tuple[float, str]] = field(default_factory=list)
    words: list[tuple[float, str]] = field(default_factory=list)
    tempo_words: list[TempoWord] = field(default_factory=list)
    fermatas: list[tuple[float, float]] = field(default_factory=list)
    bar_lines: list[float] = field(default_factory=list)
    now: float = 0.0
    slur: int | None = None  # how many notes the open slur holds
    in_force: frozenset[str] = frozenset()
    due: set[str] = field(default_factory=set)  # for the next note
    neighbour: int = 0  # semitones, if the ornament that is due says

    def read(self, word: str) -> None:
        """Raises ValueError with the reason."""
        plain = word.split()[-1].rstrip(".")
        if word == "(":
            if self.slur is not None:
                raise ValueError("a slur is open already. Close it with ) first")
            self.slur = 0
        elif word == ")":
            if self.slur is None:
                raise ValueError("no slur is open. Start one with (")
            self.slur = None
        elif word == "|":
            self.bar_lines.append(self.now)
        elif word in LEVELS or word in HAIRPINS:
            self.dynamics.append((self.now, word))
        elif word in self.marks:
            self.words.append((self.now, word))
        elif plain in ON_NEXT_NOTE:
            self.due.add(ON_NEXT_NOTE[plain])
        elif ON_NEXT_NOTE.get(plain[:-1]) in ORNAMENTS and plain[-1] in NEIGHBOUR_SEMITONES:
            self.due.add(ON_NEXT_NOTE[plain[:-1]])
            self.neighbour = NEIGHBOUR_SEMITONES[plain[-1]]
        elif plain in FROM_HERE:
            self.in_force = techniques_after(FROM_HERE[plain], self.in_force)
        elif plain in TEMPO_WORDS:
            self.tempo_words.append(TempoWord(self.now, self.now, TEMPO_WORDS[plain], word))
        else:
            self._read_note(word)

    def _read_note(self, word: str) -> None:
        parts = _NOTE.fullmatch(word)
        if not parts:
            raise ValueError("this is not a note. Write notes like G4, F#5:2 or Bb3:1/2")
        is_grace = bool(self.due & {"grace", "appoggiatura"})
        beats = 0.0 if is_grace else _beats(parts["beats"])
        if parts["pitches"] not in ("r", "-"):
            pitches = dict(sorted(self._pitch(name) for name in parts["pitches"].split("+")))
            if len(pitches) > STRINGS:
                raise ValueError(f"a {self.instrument.name} has four strings. Leave a note out")
            typed = parts["early"] + parts["late"]
            signs = self.in_force | self.due - {"grace"}
            signs |= {name for sign, name in (("!", "accent"), ("'", "staccato")) if sign in typed}
            for index, (midi, name) in enumerate(pitches.items()):
                own = signs if index == len(pitches) - 1 else signs - ORNAMENTS
                own |= {"grace-chord"} if is_grace and index else set()
                step = self.neighbour
                self.notes.append(
                    Note(
                        self.now, beats, midi, grace=is_grace, slurred=bool(self.slur), signs=own,
                        name=name, neighbours=(midi + step - 3, midi + step) if step else None,
                    )
                )  # fmt: skip
            self.slur = None if self.slur is None else self.slur + 1
        if "fermata" in self.due and beats:
            self.fermatas.append((self.now, self.now + beats))
        self.now, self.due, self.neighbour = self.now + beats, set(), 0

    def _pitch(self, name: str) -> tuple[int, str]:
        parts = _PITCH.fullmatch(name)
        if not parts:
            raise ValueError(
                "this is not a note. Write a letter from A to G and an octave, like G4 or F#5:2"
            )
        shift = sum(1 if sign in "#♯" else -1 for sign in parts[2] or "")
        midi = 12 * (int(parts[3]) + 1) + STEPS[parts[1]] + shift
        is_harmonic = "harmonic" in self.due
        if why := self.instrument.out_of_range(midi + self.transpose, harmonic=is_harmonic):
            raise ValueError(f"{why}. Try another octave")
        return midi, f"{parts[1].upper()}{'♯' * shift}{'♭' * -shift}{parts[3]}"


def is_typed(text: str) -> bool:
    """Whether this is meant as notes, rather than as a file's name."""
    return not _FILE_NAME.search(text) and not os.path.exists(text)  # noqa: PTH110 (never raises)


def read_typed(
    text: str,
    tempo: float = DEFAULT_TEMPO,
    *,
    instrument: Instrument = VIOLIN,
    transpose: int = 0,
    taught: Collection[str] = (),
) -> tuple[PhraseNote, ...]:
    score = typed_score(text, tempo, instrument=instrument, transpose=transpose, taught=taught)
    return notes_of_score(score, score.parts[0], instrument, transpose=transpose, taught=taught)


def typed_score(
    text: str, tempo: float, *, instrument: Instrument, transpose: int, taught: Collection[str]
) -> Score:
    """At the typed pitches; `transpose` only tells which of them can be played."""
    reader = _Reader({*BUILT_IN_MARKS, *taught}, instrument, transpose)
    number = 0
    for word in _WORD.finditer(text):
        number += word[0] != "|"
        try:
            reader.read(word[0].casefold())
        except ValueError as reason:
            error = TypingError(f'"{word[0][:40]}" (word {number}): {reason}.')
            error.span = word.span()
            raise error from None
    if all(note.grace for note in reader.notes):
        raise TypingError("There are no notes yet. Type some, like G4 A4 B4:2.")
    key = likeliest_key(note.midi for note in reader.notes)
    times, levels = _levels(reader.dynamics, reader.now)
    notes = [
        _with_neighbours(_with_dynamics(note, times, levels, reader.dynamics), key)
        for note in _with_graces_placed(reader.notes)
    ]
    ends = [*(word.start for word in reader.tempo_words[1:]), reader.now]
    return Score(
        "The phrase", "",
        (Part(instrument.name.capitalize(), with_slides(notes), words=tuple(reader.words)),),
        tuple(_bars(reader.bar_lines, reader.now)),
        ((0.0, tempo),),
        tuple(replace(word, end=end) for word, end in zip(reader.tempo_words, ends)),
        tuple(reader.fermatas),
        keys=((0.0, key),),
    )  # fmt: skip


def _beats(text: str | None) -> float:
    if text is None:
        return 1.0
    parts = _BEATS.fullmatch(text)
    beats = float(parts[1]) / int(parts[2] or 1) if parts else 0.0
    if not BEATS[0] <= beats <= BEATS[1]:
        raise ValueError("the length is in beats, from 1/64 to 1000, like :2, :0.5 or :1/3")
    return beats


def _bars(lines: list[float], end: float) -> Iterator[Bar]:
    """Between the typed bar lines; a stretch of over twelve beats is divided in fours."""
    limits.check_size("The phrase", bars=round(end / 4))
    edges = sorted({0.0, *(round(line, 6) for line in lines), round(end, 6)})
    starts = [
        start + beat
        for start, stop in pairwise(edges)
        for beat in (
            range(0, int(np.ceil(stop - start)), 4) if stop - start > 12 or not lines else [0]
        )
    ]
    lengths = np.diff([*starts, end]).tolist()
    for index, (start, length) in enumerate(zip(starts, lengths)):
        whole = (
            max(lengths[max(index - 1, 0) : index + 2]) if index in (0, len(starts) - 1) else length
        )
        eighths = int(np.ceil(2 * whole - 1e-6)) if lines else 8
        metre = (eighths, 8) if eighths % 2 else (eighths // 2, 4)
        is_last = index == len(starts) - 1
        yield Bar(start, eighths / 2 if is_last else length, str(index + 1), index, metre)


def _with_graces_placed(notes: list[Note]) -> Iterator[Note]:
    """An appoggiatura takes half of its note. A grace that leads to none closes the one before."""
    lengths = {note.start: note.length for note in notes if not note.grace}
    for note in notes:
        if note.grace and note.start not in lengths:
            yield replace(note, signs=note.signs | ({"grace-after"} if note.start else set()))
        else:
            yield replace(note, takes=lengths[note.start] / 2 * ("appoggiatura" in note.signs))


def _with_neighbours(note: Note, key: int) -> Note:
    """Unless the ornament says, they are the next notes in the key that suits the phrase best."""
    if note.neighbours or not note.signs & ORNAMENTS:
        return note
    below, above = (
        note.midi + side * (1 if share_in_key([note.midi + side], key) else 2) for side in (-1, 1)
    )
    return replace(note, neighbours=(below, above))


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


def _with_dynamics(
    note: Note, times: list[float], levels: list[int], marks: list[tuple[float, str]]
) -> Note:
    inside = [note.start + 1e-6, max(note.end - 1e-6, note.start + 1e-6)]
    first, last = (round(level) for level in np.interp(inside, times, levels).tolist())
    dynamic = next((m for at, m in reversed(marks) if at <= note.start and m in LEVELS), "")
    swell = ((1.0, last),) if last != first else ()
    return replace(note, velocity=first, swell=swell, dynamic=dynamic)
