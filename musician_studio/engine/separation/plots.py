"""The parts' sound, with what is drawn of it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.audio import Audio, Samples
from musician_studio.engine.dsp.spectrogram import RANGE_DB, Spectrogram, spectrogram
from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.separation.rendering.in_memory import Tracks

LEVEL_RANGE_DB = 45


@dataclass(frozen=True, eq=False)
class Rendering:
    """For each part and then the residual. Levels run from 0 to 1, the mix's loudest."""

    tracks: dict[str, Audio]
    spectrograms: list[Spectrogram]
    frame_s: float
    levels: Samples  # (frames, tracks and then the mix)
    loudest_part: NDArray[np.uint8]  # (frames, keys)
    loudness: NDArray[np.uint8]  # of that part there, up to 255


def draw(made: Tracks, *, progress: Progress = ignore) -> Rendering:
    tracks = {track.name: track for track in made.audio}
    powers = made.powers()
    peaks_db = 10 * np.log10((powers.max(axis=0) + 1e-20) / (powers.max() + 1e-20))
    pictures = []
    for index, track in enumerate(tracks.values()):
        progress(index / len(tracks), "Drawing the parts")
        pictures.append(_dimmed(spectrogram(track), -peaks_db[index]))
    loudness = (255 * _scaled(made.loudness.max(axis=1))).astype(np.uint8)
    loudest = made.loudness.argmax(axis=1).astype(np.uint8)
    return Rendering(tracks, pictures, made.frame_s, _scaled(powers), loudest, loudness)


def _dimmed(picture: Spectrogram, by_db: float) -> Spectrogram:
    """Each is drawn up to its own loudest, but a quiet part should look quiet."""
    steps = np.uint8(min(255 * by_db / RANGE_DB, 255))
    return Spectrogram(tuple(np.maximum(cells, steps) - steps for cells in picture.levels))


def _scaled(power: Samples) -> Samples:
    level_db = 10 * np.log10(power / (power.max() + np.float32(1e-20)) + np.float32(1e-12))
    return np.clip(1 + level_db / LEVEL_RANGE_DB, 0, 1)
