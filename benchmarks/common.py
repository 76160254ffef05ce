"""What the accuracy and speed benchmarks share."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parent.parent
OUR_COMMAND = (sys.executable, "-m", "musician_studio")

Signal = NDArray[np.float64]


class RunFailed(Exception):
    """The program under test ended with an error, or left out something it should have written."""


def load(path: Path, rate: int) -> Signal:
    """One channel at `rate`, without the product's own reader: a ruler must not bend with it."""
    if not path.is_file():
        raise RunFailed(f"there is no {path.name}")
    samples, own_rate = soundfile.read(path, always_2d=True)
    mono: Signal = samples.mean(axis=1)
    return mono if own_rate == rate else soxr.resample(mono, own_rate, rate)


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(titles: Sequence[str]) -> None:
    print_row(titles)
    print("|---" * len(titles) + "|")
