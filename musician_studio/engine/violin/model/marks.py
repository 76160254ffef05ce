"""Expression marks as parameters: the built-in ones, taught ones, and blends."""

from __future__ import annotations

import math
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from msgspec import Meta

from musician_studio.engine.documents import DocumentFormat
from musician_studio.engine.errors import StudioError, cannot_write
from musician_studio.engine.files import data_folder, make_folder, safe_name
from musician_studio.engine.violin.model.motion import BANDS_HZ, Array, fitted_file

PAPER_MARKS = ("feroce", "marcato", "dolce")
PLAIN_MARK = "ordinario"
FIXED_MARKS = (*PAPER_MARKS, PLAIN_MARK)
FURTHER_MARKS = ("espressivo", "leggiero")  # a taught mark of such a name takes its place
BUILT_IN_MARKS = (*FIXED_MARKS, *FURTHER_MARKS)
LONGEST_NAME = 40

REGISTERS_MIDI: Array = np.array([55.0, 66, 77, 88, 100])
TIMES_S: Array = np.array([0, 0.012, 0.025, 0.04, 0.06, 0.085, 0.115, 0.15, 0.2, 0.28, 0.4])
MARK_HZ: Array = BANDS_HZ[1::2]

Multiple = Annotated[float, Meta(ge=0, le=3)]
Level = Annotated[float, Meta(ge=-200, le=200)]
Spectrum = Annotated[tuple[Level, ...], Meta(min_length=len(MARK_HZ), max_length=len(MARK_HZ))]
EACH_TIME = Meta(min_length=len(TIMES_S), max_length=len(TIMES_S))
EACH_REGISTER = Meta(min_length=len(REGISTERS_MIDI), max_length=len(REGISTERS_MIDI))
Envelopes = Annotated[tuple[Annotated[tuple[Level, ...], EACH_TIME], ...], EACH_REGISTER]
Spectra = Annotated[tuple[Annotated[tuple[Spectrum, ...], EACH_TIME], ...], EACH_REGISTER]


@dataclass(frozen=True)
class Mark:
    """One way of bowing. Tables run over `REGISTERS_MIDI`, `TIMES_S` from the onset, `MARK_HZ`."""

    name: str
    level_db: Envelopes  # the harmonics' power, under that of the note at full strength
    expression_db: Spectra  # the expression mark function
    noise_db: Spectra  # noise power per hertz, over the harmonics' power
    components: Annotated[float, Meta(ge=0, le=8)]  # of the attack, for each harmonic
    components_deviation: Annotated[float, Meta(ge=0, le=2)]
    grip: Annotated[float, Meta(ge=0, le=1)]  # 1 has the paper's random attack, 0 has none
    accent_db: Annotated[float, Meta(ge=0, le=24)]  # how far a held note falls after its start
    gap: Annotated[float, Meta(ge=0, le=0.9)]  # the share of a short note left silent
    loudness_db: Annotated[float, Meta(ge=-24, le=12)]
    vibrato_cents: Annotated[float, Meta(ge=0, le=100)]  # to either side
    vibrato_hz: Annotated[float, Meta(ge=1, le=12)]

    # How it phrases, in multiples of `ordinario`.
    stress: Multiple = 1.0  # by the metre
    arch: Multiple = 1.0  # the swell to a phrase's peak, and within long notes
    rubato: Multiple = 1.0
    slides: Multiple = 1.0

    def __hash__(self) -> int:
        """Quick, for it is a key for every note that is played."""
        return hash((self.name, self.level_db[0], self.expression_db[0][-1]))

    @cached_property
    def tables(self) -> tuple[Array, Array, Array]:
        """Level, expression and noise as arrays."""
        stored = self.level_db, self.expression_db, self.noise_db
        level, expression, noise = (np.array(table, np.float32) for table in stored)
        return level, expression, noise


MARK_FORMAT = DocumentFormat("violin-mark", 1, Mark, paths=())


def stored(values: Any) -> Any:
    """An array as nested tuples, or a number, to the precision that a mark keeps."""
    return _tuples(np.round(np.asarray(values, float), 2).tolist())


def _tuples(values: Any) -> Any:
    return tuple(map(_tuples, values)) if isinstance(values, list) else values


def built_in(name: str) -> Mark:
    return _fitted(fitted_file(name))


@cache
def _fitted(path: Path) -> Mark:
    return MARK_FORMAT.load(path)


def blend(name: str, marks: Sequence[Mark], weights: Sequence[float]) -> Mark:
    numbers = {
        field.name: stored(np.average([getattr(m, field.name) for m in marks], 0, weights))
        for field in fields(Mark)
        if field.name != "name"
    }
    return Mark(name, **numbers)


def find_mark(name: str, known: Mapping[str, Mark] | None = None) -> Mark:
    """A mark by its name in any letter case, or a blend such as `feroce=1,dolce=2`."""
    key = name.strip().casefold()
    if known and key in known:
        return known[key]
    if key in FIXED_MARKS:
        return built_in(key)
    if "=" in key:
        weights = blend_weights(name)
        return blend(key, [find_mark(part, known) for part in weights], list(weights.values()))
    taught = taught_marks()
    if key not in taught and key in FURTHER_MARKS:
        return built_in(key)
    if key not in taught:
        choices = ", ".join(dict.fromkeys([*BUILT_IN_MARKS, *(m.name for m in taught.values())]))
        raise StudioError(f'There is no mark called "{name}". Choose one of: {choices}.')
    return taught[key]


def blend_weights(text: str) -> dict[str, float]:
    """`feroce=1,dolce=2` as weights by name."""
    pairs = [part.partition("=") for part in text.split(",")]
    try:
        weights = {name.strip().casefold(): float(weight) for name, _, weight in pairs}
    except ValueError:
        weights = {"": 0.0}
    if not (min(weights.values()) >= 0 and 0 < sum(weights.values()) < math.inf):
        raise StudioError(f'"{text}" is not a blend. Write it like feroce=1,dolce=2.')
    return weights


def marks_folder() -> Path:
    return data_folder() / "violin-marks"


def taught_marks() -> dict[str, Mark]:
    """By name in lower case. One damaged file does not keep the others from being used."""
    return {mark.name.casefold(): mark for _, mark in _taught_files()}


def _taught_files() -> Iterator[tuple[Path, Mark]]:
    for path in sorted(marks_folder().glob("*.json")):
        try:
            yield path, MARK_FORMAT.load(path)
        except StudioError:
            continue


def check_name(name: str) -> str:
    """The name of a new mark, tidied."""
    name = " ".join(name.split())
    if name.casefold() in FIXED_MARKS:
        raise StudioError(f'"{name}" is a built-in mark. Choose another name.')
    if not name:
        raise StudioError("The new mark has no name. Give it one.")
    if len(name) > LONGEST_NAME or set(name) & set("=,"):
        raise StudioError(
            f'"{name}" cannot name a mark. Use up to {LONGEST_NAME} characters, without "=" or ",".'
        )
    return name


def keep_mark(mark: Mark, *, replace: bool = False) -> Path:
    """Store a taught mark where `find_mark` looks."""
    key = check_name(mark.name).casefold()
    if not replace and key in taught_marks():
        raise StudioError(f'You have a mark called "{mark.name}" already. Choose another name.')
    path = _file_of(key)
    make_folder(path.parent)
    MARK_FORMAT.save(mark, path)
    return path


def forget_mark(name: str) -> None:
    """Delete a taught mark. Saved phrases that use it hold their own copy."""
    for path, mark in _taught_files():
        if mark.name.casefold() == name.casefold():
            try:
                path.unlink()
            except OSError as error:
                raise cannot_write(path, error) from error


def rename_mark(old: str, new: str) -> Mark:
    mark = replace(find_mark(old), name=check_name(new))
    is_same = old.casefold() == mark.name.casefold()
    keep_mark(mark, replace=is_same)
    if not is_same:
        forget_mark(old)
    return mark


def _file_of(key: str) -> Path:
    """Names that differ only in characters which a file's name cannot hold must not share one."""
    return marks_folder() / f"{safe_name(key)[:24]}-{zlib.crc32(ascii(key).encode()):08x}.json"


def marks_to_carry(names: Iterable[str | None], held: Sequence[Mark] = ()) -> tuple[Mark, ...]:
    """The marks among these that another computer would not know. Refuses an unknown name."""
    known = {mark.name.casefold(): mark for mark in held}
    used = {name for name in names if name is not None}
    parts = {part for name in used for part in (blend_weights(name) if "=" in name else [name])}
    marks = {mark.name: mark for mark in (find_mark(part, known) for part in sorted(parts))}
    return tuple(
        mark for name, mark in marks.items() if name not in BUILT_IN_MARKS or mark != built_in(name)
    )
