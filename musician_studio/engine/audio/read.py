"""Opening any audio or video file by what it holds, whatever its ending says."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import soxr

from musician_studio.engine.audio import decoders
from musician_studio.engine.audio.decoders import Header, Losses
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

    `duration` is known before decoding, and is too long if the file is cut short. `warnings` and
    `damaged`, the stretches in seconds that are read as silence, grow as the blocks are read.
    """

    path: Path
    header: Header
    lossless: bool = False
    warnings: list[str] = field(default_factory=list)
    damaged: list[tuple[float, float]] = field(default_factory=list)

    @property
    def rate(self) -> int:
        return self.header.rate

    @property
    def channels(self) -> int:
        return self.header.channels

    @property
    def duration(self) -> float:
        return self.header.duration

    def lasts(self, seconds: float, within_s: float) -> bool:
        """Whether a stored length is this file's. Older results hold FFmpeg's estimate of it."""
        return min(abs(seconds - self.duration), abs(seconds - self.header.estimate)) <= within_s

    def blocks(self) -> Iterator[Samples]:
        """Blocks of shape (frames, channels), from the start on every call."""
        decode = decoders.lossless_blocks if self.lossless else decoders.ffmpeg_blocks
        losses = Losses()
        frames = 0
        with _explained(self.path):
            for block in decode(self.path, self.header, losses):
                if not -LOUDEST_SAMPLE < block.min() <= block.max() < LOUDEST_SAMPLE:
                    bad = ~(np.abs(block) < LOUDEST_SAMPLE)
                    block[bad] = 0
                    first, last = (frames + np.flatnonzero(bad.any(axis=1))[[0, -1]]).tolist()
                    losses.damaged.append((first / self.rate, (last + 1) / self.rate))
                frames += len(block)
                _check_length(self.path, frames / self.rate)
                if len(losses.damaged) > len(self.damaged):  # the caller may stop at any block
                    self._note(Losses(damaged=losses.damaged), frames)
                yield block
            if not frames:
                raise decoders.Undecodable
        self._note(losses, frames)

    def _note(self, losses: Losses, frames: int) -> None:
        self.damaged[:] = sorted(losses.damaged)
        self.warnings[:] = _warnings(self.path, self.header, losses, frames / self.rate)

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
        header = lossless or decoders.ffmpeg_header(path, LONGEST_S)
    _check_form(path, header)
    _check_length(path, header.duration)
    return AudioStream(path, header, bool(lossless), _warnings(path, header, Losses(), 0))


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


def _warnings(path: Path, header: Header, losses: Losses, seconds: float) -> list[str]:
    again = "Copy or export it again if you can."
    found = []
    if header.tracks > 1:
        why = ", since the main one is silent" if header.main_is_silent else ""
        found.append(
            f"has {header.tracks} sound tracks, and track {header.track + 1} is used{why}. "
            "If the music is on another, export that track by itself."
        )
    if losses.cut_short:
        found.append(f"is cut short: only its first {seconds:.1f} s could be read. {again}")
    if losses.damaged:
        lost = sum(end - start for start, end in losses.damaged)
        minutes, rest = divmod(int(min(losses.damaged)[0]), 60)
        found.append(
            f"is damaged in places, which are read as silence: {max(lost, 0.01):.2f} s in all, "
            f"first at {minutes}:{rest:02}. Notes there cannot be heard. {again}"
        )
    return [f"{quoted(path)} {message}" for message in found]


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
