"""Encoding WAV, FLAC and MP3, in blocks."""

from __future__ import annotations

import errno
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile

from musician_studio.engine.audio.decoders import native_path
from musician_studio.engine.audio.model import BLOCK_FRAMES, Audio, Samples
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.files import atomic
from musician_studio.engine.scratch import scratch_path

AUDIO_ENDINGS = (".wav", ".flac", ".mp3")
LARGEST_WAV_BYTES = 2**32 - 2**12  # its header counts in 32 bits; RF64 is WAV without that limit
MP3_RATES = (32_000, 44_100, 48_000)  # the ones that every player takes
MP3_BITS_A_SECOND = 128_000  # for each channel
MOST_FLAC_CHANNELS = 8
MP3_HEADROOM = 0.9  # the codec overshoots what it is given

Write = Callable[[Samples], None]


@contextmanager
def audio_writer(path: Path, rate: int, channels: int, *, frames: int = 0) -> Iterator[Write]:
    """A function that takes blocks of (frames, channels). The ending chooses the format.

    WAV is written as floats, so that nothing clips and parts add up exactly; past 4 GB it needs
    `frames`, the length to come. FLAC and MP3 hold what passes full scale at full scale, and take
    a stereo mix or another rate if they cannot hold the sound as it is.
    """
    ending = path.suffix.lower()
    if ending not in AUDIO_ENDINGS:
        raise StudioError(f"{quoted(path)} cannot be written. End its name in .wav, .flac or .mp3.")
    with atomic(path) as scratch:
        scratch.touch()  # the libraries do not say why they cannot create a file
        if ending == ".wav":
            writer = _wav_writer(scratch, rate, channels, frames)
        else:
            writer = _compressed_writer(scratch, rate, channels)
        with writer as write:

            def write_in_blocks(samples: Samples) -> None:
                for start in range(0, len(samples), BLOCK_FRAMES):
                    write(samples[start : start + BLOCK_FRAMES].reshape(-1, channels))

            yield write_in_blocks


def write_audio(path: Path, audio: Audio) -> None:
    """Sound that would clip in FLAC or MP3 is turned down as a whole."""
    gain = 1.0
    if path.suffix.lower() != ".wav" and audio.samples.size:
        peak = max(float(audio.samples.max()), -float(audio.samples.min()))
        gain = _gain(path, peak)
    with audio_writer(path, audio.rate, audio.channels, frames=len(audio.samples)) as write:
        for start in range(0, len(audio.samples), BLOCK_FRAMES):
            write(gain * audio.samples[start : start + BLOCK_FRAMES])


def write_blocks(
    path: Path, blocks: Iterable[Samples], rate: int, channels: int, frames: int
) -> None:
    """As `write_audio`, in flat memory: FLAC and MP3 wait on disk until their peak is known."""
    with audio_writer(path, rate, channels, frames=frames) as write:
        if path.suffix.lower() == ".wav":
            for block in blocks:
                write(block)
            return
        with _waiting_file(path.parent) as waiting:
            peak = 0.0
            for block in blocks:
                peak = max(peak, float(np.abs(block).max(initial=0)))
                waiting.write(block.astype(np.float32).tobytes())
            waiting.seek(0)
            while stored := waiting.read(4 * channels * BLOCK_FRAMES):
                write(np.frombuffer(stored, np.float32).reshape(-1, channels) * _gain(path, peak))


@contextmanager
def _waiting_file(folder: Path) -> Iterator[BinaryIO]:
    path = scratch_path(folder)
    try:
        with path.open("x+b") as file:
            yield file
    finally:
        path.unlink(missing_ok=True)


def _gain(path: Path, peak: float) -> float:
    ceiling = MP3_HEADROOM if path.suffix.lower() == ".mp3" else 1.0
    return ceiling / max(peak, ceiling)


@contextmanager
def _wav_writer(path: Path, rate: int, channels: int, frames: int) -> Iterator[Write]:
    most_frames = LARGEST_WAV_BYTES // (4 * channels)
    form = "RF64" if frames > most_frames else "WAV"

    def write(block: Samples) -> None:
        if form == "WAV" and file.frames + len(block) > most_frames:
            raise OSError(errno.EFBIG, "a WAV file holds at most 4 GB")
        with _true_cause(path):
            file.write(block)

    with _true_cause(path):
        file = soundfile.SoundFile(native_path(path), "w", rate, channels, "FLOAT", format=form)
    with file:
        yield write


@contextmanager
def _true_cause(path: Path) -> Iterator[None]:
    """libsndfile hides why a write failed, so the system is asked again."""
    try:
        yield
    except (soundfile.SoundFileError, AssertionError) as error:
        with path.open("ab") as file:
            file.write(bytes(BLOCK_FRAMES))
        raise OSError(errno.EIO, "the disk did not take it") from error


@contextmanager
def _compressed_writer(path: Path, rate: int, channels: int) -> Iterator[Write]:
    import av

    is_mp3 = path.suffix.lower() == ".mp3"
    kept = channels if channels <= (2 if is_mp3 else MOST_FLAC_CHANNELS) else 2
    layout = av.AudioLayout(f"{kept}c").name

    def write(block: Samples) -> None:
        mixed = block if kept == channels else block @ _stereo_mix(channels)
        limited = np.clip(np.nan_to_num(mixed), -1, 1).astype(np.float32).reshape(1, -1)
        frame = av.AudioFrame.from_ndarray(limited, format="flt", layout=layout)
        frame.sample_rate = rate
        container.mux(stream.encode(frame))

    container = av.open(f"file:{path.absolute()}", "w", format="mp3" if is_mp3 else "flac")
    try:
        if is_mp3:
            mp3_rate = next((usual for usual in MP3_RATES if usual >= rate), MP3_RATES[-1])
            bit_rate = {"b": str(kept * MP3_BITS_A_SECOND)}
            stream = container.add_stream("mp3", rate=mp3_rate, layout=layout, options=bit_rate)
        else:
            stream = container.add_stream("flac", rate=rate, layout=layout, format="s32")
        yield write
        container.mux(stream.encode(None))
        container.close()
    finally:
        with suppress(av.FFmpegError):  # the first error is the one to tell
            container.close()


def _stereo_mix(channels: int) -> Samples:
    """Left and right stay where they are, and the others go to the middle."""
    weights = np.full((channels, 2), 0.5, np.float32)
    weights[:2] = np.eye(2)
    return weights / weights.sum(axis=0)
