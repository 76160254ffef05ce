"""Running the program on a group of cases, and comparing notes and sounds."""

from __future__ import annotations

import json
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.common import RunFailed, Signal, load

Fields = dict[str, Any]
Figures = dict[str, float]

BANDS = 48
BAND_RANGE_HZ = (100, 10_000)
BAND_DEPTH_DB = 70
PART_RMS = 0.05  # for cases that ask for parts of equal loudness
LONGEST_RUN_S = 1800


@dataclass(frozen=True)
class Trial:
    """`flags` are added to every run of `command`."""

    recordings: Path
    scratch: Path
    command: Sequence[str]
    flags: Sequence[str] = ()

    def run(self, tool: str, *arguments: object) -> Path:
        """Returns the folder of the results."""
        results = self.new_folder() / "results"
        words = [*self.command, tool, *map(str, arguments), *self.flags, "-o", str(results)]
        ended = subprocess.run(words, capture_output=True, text=True, timeout=LONGEST_RUN_S)
        if ended.returncode:
            raise RunFailed(ended.stderr.strip()[-400:] or f"exit status {ended.returncode}")
        return results

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def score_flags(self, case: Fields) -> list[object]:
        flags: list[object] = (
            ["--score", self.recordings / case["score"]] if "score" in case else []
        )
        return [*flags, "--part", case["part"]] if "part" in case else flags

    def parts(self, case: Fields, rate: int) -> Signal:
        """The recordings that a case mixes, as rows of one length."""
        sounds = [load(self.recordings / name, rate) for name in case["sources"]]
        if "span" in case:
            first, last = (int(seconds * rate) for seconds in case["span"])
            sounds = [sound[first:last] for sound in sounds]
        shortest = min(len(sound) for sound in sounds)
        rows = np.stack([sound[:shortest] for sound in sounds])
        if case.get("level"):
            rows *= PART_RMS / np.sqrt(np.mean(rows**2, axis=1, keepdims=True))
        return rows

    def anonymous(self, sounds: Sequence[Signal], rate: int) -> list[Path]:
        """The sounds as files whose names give nothing away."""
        folder = self.new_folder()
        paths = [folder / f"sound{index}.wav" for index in range(len(sounds))]
        for path, sound in zip(paths, sounds):
            soundfile.write(path, sound, rate, "FLOAT")
        return paths


def result_for(source: Path, results: Path) -> Fields:
    try:
        return dict(json.loads((results / f"{source.stem}.json").read_bytes()))
    except FileNotFoundError as error:
        raise RunFailed(f"there is no result for {source.name}") from error


def paired(
    labels: Sequence[Fields], found: Sequence[Fields], within_s: float, *, by_pitch: bool
) -> list[tuple[Fields, Fields]]:
    """As many one-to-one pairs as possible: in time order, the earliest fit never costs a pair."""
    free = sorted(found, key=lambda note: note["onset"])
    pairs = []
    for label in sorted(labels, key=lambda note: note["onset"]):
        for index, note in enumerate(free):
            is_near = abs(note["onset"] - label["onset"]) <= within_s
            if is_near and (not by_pitch or note.get("midi") == label["midi"]):
                pairs.append((label, free.pop(index)))
                break
    return pairs


def f_measure(right: int, labelled: int, claimed: int) -> float:
    return 2 * right / (labelled + claimed) if right else 0.0


def band_levels(sound: Signal, rate: int, size: int, hop: int) -> Signal:
    """Decibels in triangular mel bands, of shape (frames, bands), with frames centred on hops."""
    lowest, highest = np.log(1 + np.array(BAND_RANGE_HZ) / 700)
    mels = np.linspace(lowest, highest, BANDS + 2)
    corners = sliding_window_view(700 * (np.exp(mels) - 1), 3)
    bins = np.fft.rfftfreq(size, 1 / rate)
    triangles = np.stack([np.interp(bins, three, (0, 1, 0)) for three in corners], axis=1)
    frames = sliding_window_view(np.pad(sound, (size // 2, size // 2 + hop - 1)), size)[::hop]
    power = np.abs(np.fft.rfft(frames * np.hanning(size + 1)[:-1])) ** 2
    levels: Signal = 10 * np.log10(power @ triangles + 1e-15)
    return levels.clip(levels.max() - BAND_DEPTH_DB)


def centred_error(errors: Signal) -> float:
    """The mean distance from the median: an offset or a gain common to all is no error."""
    return float(np.abs(errors - np.median(errors)).mean())
