"""What another instrument, a mute or another place on the string does to any mark."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from musician_studio.engine.documents import DocumentFormat
from musician_studio.engine.violin.model.instruments import VIOLIN, Instrument
from musician_studio.engine.violin.model.marks import PLAIN_MARK, Mark, built_in, stored
from musician_studio.engine.violin.model.motion import fitted_file

COLOURS = ("muted", "sul-tasto", "sul-ponticello", "harmonic")
"""Each is fitted as a mark, and adds to any other what it has beyond `ordinario`."""

QUIETEST_DB = -24.0


@dataclass(frozen=True)
class Plucking:
    """A plucked string's partial at f dies at `db_a_s * (f / 500 Hz) ** decay_power`."""

    db_a_s: float
    decay_power: float
    softness_db: float  # an octave: what a fingertip takes from a sharply plucked string


PLUCKING_FORMAT = DocumentFormat("violin-plucking", 1, Plucking, paths=())


def plucking() -> Plucking:
    return _plucking(fitted_file("pizzicato"))


@cache
def _plucking(path: Path) -> Plucking:
    return PLUCKING_FORMAT.load(path)


def coloured(mark: Mark, instrument: Instrument, techniques: Collection[str]) -> Mark:
    names = [name for name in COLOURS if name in techniques]
    for name in names if instrument is VIOLIN else [instrument.name, *names]:
        mark = with_difference(mark, built_in(name), built_in(PLAIN_MARK))
    return mark


@lru_cache(maxsize=64)
def with_difference(mark: Mark, other: Mark, plain: Mark) -> Mark:
    """`mark`, changed by as much as `other` differs from `plain`."""
    level, expression, noise = (
        (own + theirs - usual).clip(-200, 200)
        for own, theirs, usual in zip(mark.tables, other.tables, plain.tables)
    )
    level = np.maximum.accumulate(np.minimum(level, 0), axis=1)
    return replace(
        mark,
        level_db=stored(level - level[:, -1:]),
        expression_db=stored(expression),
        noise_db=stored(noise),
        loudness_db=max(mark.loudness_db + other.loudness_db - plain.loudness_db, QUIETEST_DB),
        vibrato_cents=mark.vibrato_cents * other.vibrato_cents / max(plain.vibrato_cents, 1),
        vibrato_hz=mark.vibrato_hz * other.vibrato_hz / plain.vibrato_hz,
    )
