"""The Separate tab's jobs. They run in the worker, so there is no Qt here."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from musician_studio.app.media import Remarked
from musician_studio.engine.audio import Audio, Samples
from musician_studio.engine.dsp.spectrogram import RANGE_DB, Spectrogram, spectrogram
from musician_studio.engine.errors import StudioError
from musician_studio.engine.files import data_folder, make_folder, safe_name
from musician_studio.engine.listener import INSTRUMENTS, taught_instruments
from musician_studio.engine.progress import Progress, ignore, portion
from musician_studio.engine.score import read_score
from musician_studio.engine.separation import Separation, exports, separate
from musician_studio.engine.separation.analysis import check_choices
from musician_studio.engine.separation.example import SEATS, write_example
from musician_studio.engine.separation.held import Held, hold
from musician_studio.engine.separation.result import RESIDUAL, Method

LEVEL_RANGE_DB = 45


@dataclass(frozen=True)
class Inputs:
    """All that an analysis needs but the recording. `parts` is as typed, or empty."""

    parts: str = ""
    score: str | None = None
    method: Method = "default"

    @staticmethod
    def of(result: Separation) -> Inputs:
        instruments = [part.instrument or "" for part in result.parts]
        return Inputs(", ".join(instruments) * all(instruments), result.score, result.method)


@dataclass(frozen=True, eq=False)
class Rendering:
    """For each part and then the residual. Levels run from 0 to 1, the mix's loudest."""

    tracks: dict[str, Audio]
    spectrograms: list[Spectrogram]
    frame_s: float
    levels: Samples  # (frames, tracks and then the mix)
    loudest_part: NDArray[np.uint8]  # (frames, keys)
    loudness: NDArray[np.uint8]  # of that part there, up to 255


def instrument_names() -> list[str]:
    return [*INSTRUMENTS, *(taught.name for taught in taught_instruments())]


def check(inputs: Inputs) -> None:
    score = read_score(inputs.score) if inputs.score else None
    check_choices(inputs.parts or None, score, inputs.method, taught_instruments())


def analyse_example(*, progress: Progress = ignore) -> Separation:
    return separate(write_example(data_folder() / "examples"), parts=SEATS, progress=progress)


def analyse_mix(mix: Path, inputs: Inputs, *, progress: Progress = ignore) -> Separation | Remarked:
    """A score that does not fit is left out, and said: some result is better than none."""
    try:
        return _analyse(mix, inputs, progress)
    except StudioError as refusal:
        if not inputs.score:
            raise
        result = _analyse(mix, replace(inputs, score=None), progress)
        return Remarked(result, f"{refusal} For now it is separated without the score.")


def analyse_again(old: Separation, inputs: Inputs, *, progress: Progress = ignore) -> Separation:
    return _analyse(Path(old.source), inputs, progress)


def _analyse(mix: Path, inputs: Inputs, progress: Progress) -> Separation:
    return separate(
        mix, parts=inputs.parts or None, score=inputs.score, method=inputs.method, progress=progress
    )


_last: list[Held] = []


def render(result: Separation, *, progress: Progress = ignore) -> Rendering:
    held = hold(result, _last[0] if _last else None, progress=portion(progress, 0, 0.8))
    _last[:] = [held]
    names = [*(part.name for part in result.parts), RESIDUAL]
    tracks = {name: Audio(track, held.rate, name) for name, track in zip(names, held.tracks)}
    powers = held.powers()
    peaks_db = 10 * np.log10((powers.max(axis=0) + 1e-20) / (powers.max() + 1e-20))
    pictures = []
    for index, track in enumerate(tracks.values()):
        progress(0.8 + 0.2 * index / len(tracks), "Drawing the parts")
        pictures.append(_dimmed(spectrogram(track), -peaks_db[index]))
    loudness = (255 * _scaled(held.loudness.max(axis=1))).astype(np.uint8)
    loudest = held.loudness.argmax(axis=1).astype(np.uint8)
    return Rendering(tracks, pictures, held.frame_s, _scaled(powers), loudest, loudness)


def _dimmed(picture: Spectrogram, by_db: float) -> Spectrogram:
    """Each is drawn up to its own loudest, but a quiet part should look quiet."""
    steps = np.uint8(min(255 * by_db / RANGE_DB, 255))
    return Spectrogram(tuple(np.maximum(cells, steps) - steps for cells in picture.levels))


def _scaled(power: Samples) -> Samples:
    level_db = 10 * np.log10(power / (power.max() + np.float32(1e-20)) + np.float32(1e-12))
    return np.clip(1 + level_db / LEVEL_RANGE_DB, 0, 1)


def export_mix(
    result: Separation, gains: exports.Gains, path: Path, *, progress: Progress = ignore
) -> None:
    exports.write_mixes(result, {path: gains}, progress=progress)


def export_loudness(result: Separation, path: Path, *, progress: Progress = ignore) -> None:
    exports.write_mixes(result, {}, loudness=path, progress=progress)


def kept_parts_folder() -> Path:
    """Where a part that is sent to Practice lasts, since a saved correction refers to it."""
    folder = data_folder() / "parts"
    make_folder(folder)
    return folder


def export_part(
    result: Separation, index: int, folder: Path, *, progress: Progress = ignore
) -> None:
    name = safe_name(f"{Path(result.source).stem} {result.parts[index].name}")
    export_mix(result, exports.only(result, index), folder / f"{name}.wav", progress=progress)
