"""Every sound, by instrument and library; kept on disk, and split into fitted and left out."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
from numpy.random import Generator

from musician_studio.engine.errors import StudioError
from musician_studio.engine.files import atomic, make_folder
from training.signals import one_of, rms
from training.sounds import rendered
from training.sounds.packaged import PACKAGES
from training.sounds.recorded import recorded
from training.sounds.simulated import simulated
from training.sounds.sound import BANK_RATE, LEAD_S, PLUCKED, RANGES, Sound

NEVER_FITTED = ("timgm",)  # its licence has no exception for what is made with it
LEFT_OUT = (
    "vsco2", "iowa", "bigcat", "smolken", "ixox", "weresax", "discord_gm", "growlybass",
    "upright-kw", "hadzi-fia", "it+m7", "sv+f5",
    "Basement", "DomesticLivingRoom", "SpokaneWomansClub", "StAndrewsChurch",
)  # fmt: skip
BANK_WEIGHT = 0.9  # all of a General MIDI bank's programs count as one small library


@dataclass(frozen=True, eq=False)
class Library:
    """The sounds of one player on one instrument."""

    instrument: str
    name: str
    sounds: tuple[Sound, ...]

    @property
    def source(self) -> str:
        return self.name.partition("/")[0]

    @property
    def plucked(self) -> bool:
        return self.instrument in PLUCKED or self.sounds[0].technique == "plucked"

    @cached_property
    def pitches(self) -> np.ndarray:
        return np.array([sound.midi for sound in self.sounds])

    @cached_property
    def lengths_s(self) -> np.ndarray:
        return np.array([len(sound.samples) for sound in self.sounds]) / BANK_RATE - LEAD_S

    @cached_property
    def keys(self) -> np.ndarray:
        """Those of the instrument that these notes reach when they are retuned a little."""
        lowest, highest = RANGES[self.instrument][:2]
        reach = round(self.pitches.min()) - 2, round(self.pitches.max()) + 3
        return np.arange(max(lowest, reach[0]), min(highest, reach[1]) + 1)

    @cached_property
    def dynamics(self) -> np.ndarray:
        """How bright each note is for its pitch, from 0 to 1 by rank. Loud notes are bright."""
        starts = (sound.samples[: BANK_RATE // 3] for sound in self.sounds)
        brightness = np.log([rms(np.diff(start)) / rms(start) for start in starts])
        terms = np.vander(self.pitches, 2)
        excess = brightness - terms @ np.linalg.lstsq(terms, brightness)[0]
        return excess.argsort().argsort() / len(excess)

    def nearest(
        self, midi: float, seconds: float, random: Generator, dynamic: float | None = None
    ) -> Sound:
        """One of the notes near this pitch and dynamic, and long enough if there is one."""
        cost = np.abs(self.pitches - midi) + random.uniform(0, 2.5, len(self.sounds))
        if dynamic is not None:
            cost += 5 * np.abs(self.dynamics - dynamic)
        return self.sounds[np.argmin(cost + 4 * np.maximum(seconds - self.lengths_s, 0))]


@dataclass(frozen=True, eq=False)
class Bank:
    """The maker's own synthesizers are part of every fit, so a bank that is `left_out` does
    without them where it can. For what it lacks it borrows from `spare`."""

    libraries: tuple[Library, ...]
    spare: tuple[Library, ...] = ()
    left_out: bool = False

    @classmethod
    def of(cls, sounds: Iterable[Sound]) -> Bank:
        grouped = defaultdict(list)
        for sound in sounds:
            grouped[sound.instrument, sound.library].append(sound)
        libraries = (Library(*key, tuple(grouped[key])) for key in sorted(grouped))
        playable = (
            each for each in libraries if each.instrument not in RANGES or len(each.keys) > 7
        )
        return cls(tuple(playable))

    @cached_property
    def instruments(self) -> list[str]:
        """Those that can play a line without borrowing."""
        own = {library.instrument for library in self.libraries}
        return [name for name in RANGES if name in own or (name == "voice" and not self.left_out)]

    def split(self, left_out: Collection[str]) -> tuple[Bank, Bank]:
        """The bank to fit on, and the bank to judge on."""
        fitted = self.without(*left_out, *NEVER_FITTED)
        rest = tuple(library for library in self.libraries if library not in fitted.libraries)
        return fitted, Bank(rest, fitted.libraries, left_out=True)

    def without(self, *sources: str) -> Bank:
        own, spare = (
            tuple(library for library in group if library.source not in sources)
            for group in (self.libraries, self.spare)
        )
        return replace(self, libraries=own, spare=spare)

    def all_of(self, instrument: str) -> list[Library]:
        own = [library for library in self.libraries if library.instrument == instrument]
        return own or [library for library in self.spare if library.instrument == instrument]

    def any_of(self, instrument: str, random: Generator) -> Library:
        libraries = self.all_of(instrument)
        if not libraries:
            raise StudioError(f"There is no library of {instrument}. Leave fewer libraries out.")
        sources = [library.source for library in libraries]
        weights = [
            BANK_WEIGHT / sources.count(library.source)
            if library.source in rendered.BANKS
            else len(library.sounds) ** 0.4 / 4
            for library in libraries
        ]
        return one_of(random, libraries, weights)


def load_bank(recordings: Path, cache: Path, *, recordings_only: bool = False) -> Bank:
    """The first call takes a minute or two. Later ones map the files in `cache` into memory."""
    sources: dict[str, Callable[[], Iterator[Sound]]] = {"recorded": partial(recorded, recordings)}
    if not recordings_only:
        sources |= {"simulated": simulated, "espeak": rendered.speech}
        sources |= {bank: partial(rendered.general_midi, bank) for bank in rendered.BANKS}
        sources |= {
            f"{bank}-basses": partial(rendered.basses, bank) for bank in rendered.BASS_BANKS
        }
        sources |= {name: partial(each.read, each.folder) for name, each in PACKAGES.items()}
    make_folder(cache)
    sounds: list[Sound] = []
    for name, source in sources.items():
        index = cache / f"{name}.json"
        if not index.exists():
            if missing := _missing_packages(name):
                print(f"Going on without {name}. For it, install {' and '.join(missing)}.")
                continue
            print(f"Preparing sounds: {name}", flush=True)
            _store(source(), index)
        sounds += _stored(index)
    return Bank.of(sounds)


def _missing_packages(source: str) -> list[str]:
    if source in PACKAGES:
        return [] if PACKAGES[source].folder.is_dir() else [PACKAGES[source].names]
    source = source.removesuffix("-basses")
    is_rendered = source in ("espeak", *rendered.BANKS, *rendered.BASS_BANKS)
    return rendered.missing_packages(source) if is_rendered else []


def _store(sounds: Iterator[Sound], index: Path) -> None:
    labels = []
    with atomic(index.with_suffix(".f32")) as scratch, scratch.open("wb") as file:
        for sound in sounds:
            sound.samples.tofile(file)
            labels.append(vars(sound) | {"samples": len(sound.samples)})
    with atomic(index) as scratch:
        scratch.write_text(json.dumps(labels), encoding="utf-8")


def _stored(index: Path) -> Iterator[Sound]:
    samples = np.asarray(np.memmap(index.with_suffix(".f32"), np.float32, "r"))
    for label in json.loads(index.read_bytes()):
        own, samples = samples[: label["samples"]], samples[label["samples"] :]
        yield Sound(**label | {"samples": own})
