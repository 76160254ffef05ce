"""The two decoders behind `open_audio`: libsndfile for lossless files, FFmpeg for the rest.

Each gives blocks of shape (frames, channels), and adds to `faults` what it had to pass over.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from musician_studio.engine.audio.model import BLOCK_FRAMES, Samples

# libsndfile also opens MP3 and Ogg, but it misjudges their length and prints to the terminal.
_LOSSLESS_STARTS = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"fLaC", b"caff", b".snd")

# Containers that hold their own sound. Playlists and the like would open other files or URLs.
_DEMUXERS = (
    "aac,ac3,aiff,amr,amrnb,amrwb,ape,asf,au,avi,caf,dsf,dts,dv,eac3,flac,flv,gsm,iff,ircam,loas,"
    "matroska,mlp,mov,mp3,mpc,mpc8,mpeg,mpegts,mxf,nistsphere,nut,ogg,oma,qcp,rm,shn,sox,tak,"
    "truehd,tta,voc,w64,wav,wv,xwma"
)
_GUESSED_LENGTHS = ("aac", "ac3", "amr", "dts", "eac3", "loas", "mp3", "mpeg", "mpegts")
MISSING_TAIL_S = 0.3  # headers overstate by the codec's padding, up to about this
LONGEST_GAP_S = 2.0  # no real packet is longer, so a damaged one leaves no more silence
UNSTATED_SIZE = 0x7FFF0000  # what recorders that cannot go back to the header write in it
LONGEST_OGG_PAGE = 65_307


class Fault(Enum):
    CUT_SHORT = "cut short"
    DAMAGED = "damaged"


class Undecodable(Exception):
    """The decoder finds no sound."""


class NoSoundTrack(Undecodable):
    """A sound container, or a video, with no audio in it."""


class UnknownCodec(Undecodable):
    """The audio is there, in a form that FFmpeg does not decode."""


@dataclass(frozen=True)
class Header:
    rate: int
    channels: int
    duration: float


def native_path(path: Path) -> str | bytes:
    """As libsndfile needs it, also where the name is not valid in the system's encoding."""
    return str(path) if os.name == "nt" else os.fsencode(path)


def lossless_header(path: Path) -> Header | None:
    """None if the file is better left to FFmpeg."""
    with path.open("rb") as file:
        if file.read(4) not in _LOSSLESS_STARTS:
            return None
    try:
        with soundfile.SoundFile(native_path(path)) as sound:
            if sound.subtype.startswith("MPEG") or not 0 < sound.frames < 2**40:
                return None
            return Header(sound.samplerate, sound.channels, sound.frames / sound.samplerate)
    except (soundfile.SoundFileError, TypeError):  # it takes the ending ".raw" at its word
        return None


def lossless_blocks(path: Path, header: Header, faults: set[Fault]) -> Iterator[Samples]:
    """Where libsndfile gives up, FFmpeg goes on from the same frame."""
    done = 0
    try:
        with soundfile.SoundFile(native_path(path)) as sound:
            if _data_is_missing(sound.extra_info):
                faults.add(Fault.CUT_SHORT)
            while len(block := sound.read(BLOCK_FRAMES, "float32", always_2d=True)):
                done += len(block)
                yield block
            if done >= sound.frames:
                return
    except soundfile.SoundFileError:
        pass
    for block in ffmpeg_blocks(path, header, faults):
        if done < len(block):
            yield block[max(done, 0) :]
        done -= len(block)


def _data_is_missing(log: str) -> bool:
    """libsndfile reads what there is of a truncated file, and says so only in its log."""
    sizes = re.search(r"(?:data|SSND|Riff size) *: (\d+) \(should be (\d+)\)", log)
    return bool(sizes and int(sizes[2]) + 16 < int(sizes[1]) < UNSTATED_SIZE)


def ffmpeg_header(path: Path) -> Header:
    """From the first frame: containers misstate the rate and channels of some codecs."""
    with _opened(path) as (container, stream):
        first = next(
            (f for f in _frames(container, stream, set()) if not isinstance(f, float)), None
        )
        if first is None:
            raise Undecodable
        own = float(stream.duration * stream.time_base) if stream.duration else 0.0
        duration = own or (container.duration or 0) / 1e6
        return Header(first.sample_rate, first.layout.nb_channels, max(duration, 0.0))


def ffmpeg_blocks(path: Path, header: Header, faults: set[Fault]) -> Iterator[Samples]:
    with _opened(path) as (container, stream):
        pieces: list[Samples] = []
        waiting = 0
        for piece in _converted(_frames(container, stream, faults), header):
            pieces.append(piece)
            waiting += len(piece)
            if waiting >= BLOCK_FRAMES:
                yield np.concatenate(pieces)
                pieces, waiting = [], 0
        if waiting:
            yield np.concatenate(pieces)
        if container.format.name == "ogg" and _ends_within_ogg_page(path):
            faults.add(Fault.CUT_SHORT)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, Any]]:
    """The container and its main audio stream. FFmpeg is allowed this one file and no other."""
    import av

    options: dict[str, Any] = {
        "container_options": {"protocol_whitelist": "file", "format_whitelist": _DEMUXERS}
    }
    if int(av.__version__.partition(".")[0]) < 19:  # these fail on a tag that is not UTF-8
        options["metadata_errors"] = "ignore"
    try:
        with av.open(f"file:{path.absolute()}", **options) as container:
            if not container.streams.audio:
                raise NoSoundTrack
            streams = [container.streams.best("audio"), *container.streams.audio]
            known = [stream for stream in streams if stream and stream.codec_context]
            if not known:
                raise UnknownCodec
            yield container, known[0]
    except av.FFmpegError as error:
        raise Undecodable from error


def _frames(container: Any, stream: Any, faults: set[Fault]) -> Iterator[Any]:
    """Decoded frames, and the length in seconds of each stretch between them that is damaged."""
    import av

    reached, gap, started = 0.0, 0.0, False
    try:
        for packet in container.demux():
            length = float((packet.duration or 0) * (packet.time_base or 0))
            if packet.pts is not None:
                reached = max(reached, float(packet.pts * packet.time_base) + length)
            if packet.stream.index != stream.index:
                continue
            try:
                frames = packet.decode()
            except av.FFmpegError:
                gap += min(length, LONGEST_GAP_S) if started else 0
                continue
            if frames and gap:
                faults.add(Fault.DAMAGED)
                yield gap
                gap = 0.0
            started = started or bool(frames)
            yield from frames
    except (av.FFmpegError, IndexError):  # PyAV's IndexError: a stream that the header left out
        faults.add(Fault.CUT_SHORT)
    if gap and container.format.name != "mp3":  # a broken last packet; in MP3 it is often a tag
        faults.add(Fault.CUT_SHORT)
    has_lame_header = container.format.name == "mp3" and bool(stream.start_time)
    is_stated = container.format.name not in _GUESSED_LENGTHS or has_lame_header
    if is_stated and reached and reached < (container.duration or 0) / 1e6 - MISSING_TAIL_S:
        faults.add(Fault.CUT_SHORT)


def _converted(frames: Iterator[Any], header: Header) -> Iterator[Samples]:
    """Floats at the header's rate and channels, which joined recordings change on the way."""
    import av

    def arrays(converted: list[Any]) -> Iterator[Samples]:
        return (frame.to_ndarray().reshape(-1, header.channels) for frame in converted)

    resampler, form = None, None
    for frame in frames:
        if isinstance(frame, float):  # silence, so that what follows keeps its time
            yield np.zeros((round(frame * header.rate), header.channels), np.float32)
            continue
        if form != (form := (frame.format.name, frame.layout.name, frame.sample_rate)):
            yield from arrays(resampler.resample(None) if resampler else [])
            fits = frame.layout.nb_channels == header.channels
            layout = frame.layout if fits else f"{header.channels}c"
            resampler = av.AudioResampler("flt", layout, header.rate)
        frame.pts = None
        yield from arrays(resampler.resample(frame) if resampler else [])
    yield from arrays(resampler.resample(None) if resampler else [])


def _ends_within_ogg_page(path: Path) -> bool:
    """Ogg states no length, but each page states its own."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - LONGEST_OGG_PAGE, 0))
        _, mark, page = file.read().rpartition(b"OggS\0")
    if len(page) < 22:
        return bool(mark)
    segments = page[21]
    return bool(mark) and len(page) < 22 + segments + sum(page[22 : 22 + segments])
