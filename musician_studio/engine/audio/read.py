"""Opening any audio or video file by what it holds, whatever its ending says."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import soxr

from musician_studio.engine.audio import decoders
from musician_studio.engine.audio.decoders import Fault, Header
from musician_studio.engine.audio.model import BLOCK_FRAMES, Audio, Samples, mono_weights
from musician_studio.engine.errors import StudioError, cannot_read, quoted
from musician_studio.engine.files import check_readable
from musician_studio.engine.kinds import Kind, kind_of

LONGEST_S = 4 * 3600
MOST_SAMPLES_IN_MEMORY = 1_400_000_000  # the longest recording in stereo at 48 kHz: 5.6 GB
RATE_RANGE = (1_000, 768_000)
MOST_CHANNELS = 64
LOUDEST_SAMPLE = 1e6  # floats may pass 1, but far beyond that they are not sound

_CHOOSE = "Choose a sound or video file, such as WAV, MP3, M4A or MP4."
_NOT_A_RECORDING: dict[Kind, str] = {
    "midi": "a MIDI score",
    "musicxml": "a MusicXML score",
    "guitar pro": "a Guitar Pro score",
    "abc": "an ABC score",
    "musescore": "a MuseScore score",
    "xml": "an XML file",
    "zip": "an archive or a compressed score",
    "pdf": "a PDF",
    "picture": "a picture",
    "playlist": "a playlist",
}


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
    lossless: bool = False

    def blocks(self) -> Iterator[Samples]:
        """Blocks of shape (frames, channels), from the start on every call."""
        decode = decoders.lossless_blocks if self.lossless else decoders.ffmpeg_blocks
        faults: set[Fault] = set()
        frames = 0
        with _explained(self.path):
            for block in decode(self.path, Header(self.rate, self.channels, self.duration), faults):
                frames += len(block)
                _check_length(self.path, frames / self.rate)
                if not -LOUDEST_SAMPLE < block.min() <= block.max() < LOUDEST_SAMPLE:
                    block[~(np.abs(block) < LOUDEST_SAMPLE)] = 0
                    faults.add(Fault.DAMAGED)
                yield block
            if not frames:
                raise decoders.Undecodable
        self.warnings[:] = _warnings(self.path, faults, frames / self.rate)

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
    if kind := _NOT_A_RECORDING.get(kind_of(path)):
        raise StudioError(f"{quoted(path)} is {kind}, not a recording. {_CHOOSE}")
    with _explained(path):
        lossless = decoders.lossless_header(path)
        header = lossless or decoders.ffmpeg_header(path)
    _check_form(path, header)
    _check_length(path, header.duration)
    return AudioStream(path, header.rate, header.channels, header.duration, [], bool(lossless))


def read_audio(path: str | Path) -> Audio:
    """The whole file, decoded straight into one array."""
    stream = open_audio(path)
    expected = round(stream.duration * stream.rate)
    _check_memory(stream, expected)
    samples = np.empty((expected, stream.channels), np.float32)
    filled = 0
    for block in stream.blocks():
        end = filled + len(block)
        if end > len(samples):
            _check_memory(stream, end)
            samples.resize((end + max(end // 8, BLOCK_FRAMES), stream.channels), refcheck=False)
        samples[filled:end] = block
        filled = end
    samples.resize((filled, stream.channels), refcheck=False)
    return Audio(samples, stream.rate, stream.path.name, tuple(stream.warnings))


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise cannot_read(path, error) from error
    except decoders.Undecodable as error:
        check_readable(path)  # it may have gone since it was opened
        raise StudioError(f"{quoted(path)} {_no_sound(path, error)}") from error


def _no_sound(path: Path, error: decoders.Undecodable) -> str:
    if isinstance(error, decoders.NoSoundTrack):
        return "has no sound track. Choose a file that was recorded with sound."
    if isinstance(error, decoders.UnknownCodec):
        return "holds sound in a form that cannot be decoded. Export it as WAV or MP3."
    if kind_of(path) == "media":
        return (
            "is damaged or cut short, and holds no sound that can be read. Copy or export it again."
        )
    return f"is not a recording in any known format. {_CHOOSE}"


def _warnings(path: Path, faults: set[Fault], seconds: float) -> list[str]:
    messages = {
        Fault.CUT_SHORT: f"is cut short: only its first {seconds:.1f} s could be read.",
        Fault.DAMAGED: "is damaged in places, which are read as silence.",
    }
    return [
        f"{quoted(path)} {message} Copy or export it again if you can."
        for fault, message in messages.items()
        if fault in faults
    ]


def _check_form(path: Path, header: Header) -> None:
    lowest, highest = RATE_RANGE
    if not lowest <= header.rate <= highest:
        raise StudioError(
            f"{quoted(path)} has a sample rate of {header.rate:,} Hz, outside {lowest:,} to "
            f"{highest:,} Hz. Export it again at 44,100 or 48,000 Hz."
        )
    if header.channels > MOST_CHANNELS:
        raise StudioError(
            f"{quoted(path)} has {header.channels} channels, more than {MOST_CHANNELS}. "
            "Export it again in mono or stereo."
        )


def _check_length(path: Path, seconds: float) -> None:
    if seconds > LONGEST_S:
        raise StudioError(
            f"{quoted(path)} is longer than {LONGEST_S / 3600:g} hours. Cut it into shorter pieces."
        )


def _check_memory(stream: AudioStream, frames: int) -> None:
    if frames * stream.channels > MOST_SAMPLES_IN_MEMORY:
        minutes = MOST_SAMPLES_IN_MEMORY // (stream.channels * stream.rate * 60)
        raise StudioError(
            f"{quoted(stream.path)} is too long: with {stream.channels} channels at "
            f"{stream.rate:,} Hz, the limit is {minutes} minutes. Cut it into shorter pieces."
        )
