"""One run of a recipe: its settings, its folders, and its examples, kept on disk."""

from __future__ import annotations

import time
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.random import Generator

from musician_studio.engine.errors import StudioError
from musician_studio.engine.files import atomic, make_folder
from training.sounds import LEFT_OUT, Bank, load_bank
from training.sounds.rendered import BASS_BANKS

Example = dict[str, np.ndarray]
Make = Callable[[Bank, Generator], Example]
Figures = dict[str, float]


class OutOfTime(Exception):
    """Everything so far is on disk, and the same command goes on from there."""


@dataclass(frozen=True)
class Run:
    recipe: str
    recordings: Path
    work: Path
    out: Path
    seed: int = 0
    left_out: tuple[str, ...] = LEFT_OUT
    steps: int | None = None  # in place of the recipe's own number
    examples: int | None = None  # likewise
    start: Path | None = None  # a checkpoint or a model whose weights the fit starts from
    recordings_only: bool = False
    deadline: float = np.inf  # on the monotonic clock

    @cached_property
    def _banks(self) -> tuple[Bank, Bank]:
        bank = load_bank(self.recordings, self.work / "bank", recordings_only=self.recordings_only)
        known = {library.source for library in bank.libraries}
        if unknown := set(self.left_out) - known - {*LEFT_OUT, *BASS_BANKS}:
            raise StudioError(
                f'There is no library or room "{min(unknown)}". '
                f"Choose from {', '.join(sorted(known))}."
            )
        fitted, left_out = bank.split(self.left_out)
        if not left_out.instruments:
            raise StudioError("No instrument is left out to judge on. Add a library to --left-out.")
        return fitted, left_out

    @property
    def fitting(self) -> Source:
        return Source(self, "fitting", self._banks[0])

    @property
    def familiar(self) -> Source:
        """Other takes on the libraries and rooms of the fit."""
        return Source(self, "familiar", self._banks[0])

    @property
    def unheard(self) -> Source:
        """Takes on the libraries and rooms left out."""
        return Source(self, "unheard", self._banks[1])

    @property
    def folder(self) -> Path:
        """For what depends on the seed and on which sounds are used."""
        sounds = zlib.crc32(repr((sorted(self.left_out), self.recordings_only)).encode())
        return self.work / self.recipe / f"seed{self.seed}-{sounds:08x}"

    @property
    def is_out_of_time(self) -> bool:
        return time.monotonic() > self.deadline


@dataclass(frozen=True)
class Source:
    """A bank, and a stream of random numbers that no other source shares."""

    run: Run
    name: str
    bank: Bank

    def without(self, *libraries: str) -> Source:
        return replace(self, bank=self.bank.without(*libraries))

    def examples(self, name: str, make: Make, count: int) -> Examples:
        """Each has its own seed, so a larger count adds to those that are on disk."""
        if asked := self.run.examples:
            count = asked if self.name == "fitting" else min(asked, count)
        folder = self.run.folder / f"{name}-{self.name}"
        make_folder(folder)
        examples = Examples([folder / f"{index}.npz" for index in range(count)])
        for index, path in enumerate(examples.paths):
            if path.exists() and index > 0:
                continue
            if self.run.is_out_of_time:
                raise OutOfTime
            made = make(self.bank, self._random(name, index))
            if not path.exists():
                with atomic(path) as scratch:
                    np.savez(scratch, allow_pickle=False, **made)
            elif not _same(made, examples[0]):
                print(f"The code has changed since {folder.name} was made, which is kept.")
                print(f"To start anew, delete {self.run.folder}")
            if index and index % 500 == 0:
                print(f"{name}: {index} of {count} made", flush=True)
        return examples

    def _random(self, name: str, index: int) -> Generator:
        stream = zlib.crc32(f"{name} {self.name}".encode())
        return np.random.default_rng([self.run.seed, stream, index])


@dataclass(frozen=True)
class Examples:
    """Read from disk each time, so that they need not fit in memory."""

    paths: list[Path] = field(repr=False)

    def __len__(self) -> int:
        return len(self.paths)

    def __getitem__(self, index: int) -> Example:
        with np.load(self.paths[index]) as stored:
            return dict(stored)

    def __iter__(self) -> Iterator[Example]:
        return (self[index] for index in range(len(self)))

    def joined(self, *names: str) -> list[np.ndarray]:
        """These arrays of all examples, along the first axis."""
        parts: list[list[np.ndarray]] = [[] for _ in names]
        for path in self.paths:
            with np.load(path) as stored:
                for part, name in zip(parts, names):
                    part.append(stored[name])
        return [np.concatenate(part) for part in parts]


def _same(one: Example, other: Example) -> bool:
    return one.keys() == other.keys() and all(one[k].tobytes() == other[k].tobytes() for k in one)
