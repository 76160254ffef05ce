"""Encoding WAV, FLAC and MP3, in blocks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import soundfile

from musician_studio.engine.audio.model import Audio, Samples
from musician_studio.engine.files import atomic

AUDIO_ENDINGS = (".wav", ".flac", ".mp3")
BLOCK_FRAMES = 1 << 16


@contextmanager
def audio_writer(path: Path, rate: int, channels: int) -> Iterator[Callable[[Samples], None]]:
    """A function that takes blocks of (frames, channels). The ending chooses the format.

    WAV is written as floats, so that nothing clips and parts add up exactly.
    """
    subtype = {".wav": "FLOAT", ".flac": "PCM_24"}.get(path.suffix.lower())
    with (
        atomic(path) as scratch,
        soundfile.SoundFile(scratch, "w", rate, channels, subtype) as file,
    ):
        yield file.write


def write_audio(path: Path, audio: Audio) -> None:
    with audio_writer(path, audio.rate, audio.channels) as write:
        for start in range(0, len(audio.samples), BLOCK_FRAMES):
            write(audio.samples[start : start + BLOCK_FRAMES])
