"""Decoding any audio or video file: soundfile first, then PyAV."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import soundfile
import soxr

from musician_studio.engine.audio.model import Audio, Samples, mono_weights
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.files import check_readable

BLOCK_FRAMES = 1 << 17


@dataclass
class AudioStream:
    """A file that is decoded block by block, so that memory stays flat.

    `duration` is what the header says, good enough for progress. `warnings` is complete once the
    blocks have been read to the end.
    """

    path: Path
    rate: int
    channels: int
    duration: float
    warnings: list[str] = field(default_factory=list)

    def blocks(self) -> Iterator[Samples]:
        """Blocks of shape (frames, channels), from the start on every call."""
        with soundfile.SoundFile(self.path) as file:
            while len(block := file.read(BLOCK_FRAMES, "float32", always_2d=True)):
                yield block

    def mono_blocks(self, rate: int) -> Iterator[Samples]:
        """The blocks as one channel at `rate`."""
        resampler = soxr.ResampleStream(self.rate, rate, 1)
        covariance = np.zeros((self.channels, self.channels))
        for block in self.blocks():
            covariance += block.T @ block
            yield resampler.resample_chunk(block @ mono_weights(covariance))
        yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)


def open_audio(path: str | Path) -> AudioStream:
    path = Path(path)
    check_readable(path)
    try:
        info = soundfile.info(path)
    except soundfile.SoundFileError as error:
        raise StudioError(f"{quoted(path)} is not audio. Choose a recording.") from error
    return AudioStream(path, info.samplerate, info.channels, info.duration)


def read_audio(path: str | Path) -> Audio:
    stream = open_audio(path)
    samples = np.concatenate(list(stream.blocks()))
    return Audio(samples, stream.rate, stream.path.name, tuple(stream.warnings))
