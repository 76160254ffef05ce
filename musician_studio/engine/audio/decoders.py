"""The two decoders behind `open_audio`: libsndfile for lossless files, FFmpeg for the rest.

Each gives blocks of shape (frames, channels), and notes in `losses` what it had to pass over.
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from musician_studio.engine.audio import checks, gaps
from musician_studio.engine.audio.model import BLOCK_FRAMES, Samples

# libsndfile also opens MP3 and Ogg, but it misjudges their length and prints to the terminal.
_LOSSLESS_STARTS = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"fLaC", b"caff", b".snd")

# Containers that hold their own sound. Playlists and the like would open other files or URLs.
_DEMUXERS = (
    "aac,ac3,aiff,amr,amrnb,amrwb,ape,asf,au,avi,caf,dsf,dts,dv,eac3,flac,flv,gsm,iff,ircam,loas,"
    "matroska,mlp,mov,mp3,mpc,mpc8,mpeg,mpegts,mxf,nistsphere,nut,ogg,oma,qcp,rm,shn,sox,tak,"
    "truehd,tta,voc,w64,wav,wv,xwma"
)
_BARE_FRAMES = ("aac", "ac3", "eac3", "mp3")
_GUESSED_LENGTHS = (*_BARE_FRAMES, "amr", "dts", "loas", "mpeg", "mpegts")
_CHECKSUMMED = ("flac", "tta", "wavpack")
MISSING_TAIL_S = 0.3  # headers overstate by the codec's padding, up to about this
UNSTATED_SIZE = 0x7FFF0000  # what recorders that cannot go back to the header write in it
LONGEST_TRAILER_BYTES = 2048
MOST_FAILED_READS = 100  # in a row
MOST_RATE_CHANGE = 3.0
MOST_TRACKS = 16
TRACK_SAMPLE_S = 30.0
QUIET_TRACK_DB = -55.0  # the hiss of an input with nothing on it
LOUDER_TRACK_DB = 20.0


@dataclass
class Losses:
    """`damaged` holds the start and end, in seconds, of each stretch that is read as silence."""

    cut_short: bool = False
    damaged: list[tuple[float, float]] = field(default_factory=list)


class Undecodable(Exception):
    """The decoder finds no sound."""


class NoSoundTrack(Undecodable):
    """A sound container, or a video, with no audio in it."""


class UnknownCodec(Undecodable):
    """The audio is there, in a form that FFmpeg does not decode."""


@dataclass(frozen=True)
class Header:
    """`track` is the one to read, of `tracks` that can be. `estimate` is the file's own length."""

    rate: int
    channels: int
    duration: float
    estimate: float = 0.0
    track: int = 0
    tracks: int = 1
    main_is_silent: bool = False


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
            duration = sound.frames / sound.samplerate
            return Header(sound.samplerate, sound.channels, duration, duration)
    except (soundfile.SoundFileError, TypeError):  # it takes the ending ".raw" at its word
        return None


def lossless_blocks(path: Path, header: Header, losses: Losses) -> Iterator[Samples]:
    """Where libsndfile gives up, FFmpeg goes on from the same frame."""
    done = 0
    try:
        with soundfile.SoundFile(native_path(path)) as sound:
            while len(block := sound.read(BLOCK_FRAMES, "float32", always_2d=True)):
                done += len(block)
                yield block
            if done >= sound.frames:
                losses.cut_short = _data_is_missing(sound.extra_info)
                return
    except soundfile.SoundFileError:
        pass
    frames = 0
    for block in ffmpeg_blocks(path, header, losses, starts_badly=not done):
        if frames + len(block) > done:
            yield block[max(done - frames, 0) :]
        frames += len(block)
    losses.cut_short = frames < round(header.duration * header.rate)


def _data_is_missing(log: str) -> bool:
    """libsndfile reads what there is of a truncated file, and says so only in its log."""
    sizes = re.search(r"(?:data|SSND|Riff size) *: (\d+) \(should be (\d+)\)", log)
    return bool(sizes and int(sizes[2]) + 16 < int(sizes[1]) < UNSTATED_SIZE)


def ffmpeg_header(path: Path, believed_s: float) -> Header:
    """Rate and channels are the first frame's: containers misstate those of some codecs.

    The length is counted unless the file states it, and as no more than `believed_s`.
    """
    with _opened(path) as (container, streams):
        best = container.streams.best("audio")
        main = next((n for n, each in enumerate(streams) if best and each.index == best.index), 0)
    track = _track_with_sound(path, main, len(streams))
    with _opened(path) as (container, streams):
        stream = streams[track]
        first = next((f[0] for _, f in _decoded(container, stream, Losses()) if f), None)
        if first is None:
            raise Undecodable
        own = float(stream.duration * stream.time_base) if stream.duration else 0.0
        estimate = max(own or (container.duration or 0) / 1e6, 0.0)
        is_known = 0 < estimate <= believed_s and _states_length(container, path)
    duration = estimate if is_known else _counted_length(path, track) or estimate
    form = first.sample_rate, first.layout.nb_channels
    return Header(*form, duration, estimate, track, len(streams), track != main)


def ffmpeg_blocks(
    path: Path, header: Header, losses: Losses, *, starts_badly: bool = False
) -> Iterator[Samples]:
    """A first timestamp past 0 is a loss only if it `starts_badly`: an excerpt has one too."""
    pieces: list[Samples] = []
    waiting = 0
    for piece in _converted(_frames(path, header, losses, starts_badly), header):
        pieces.append(piece)
        waiting += len(piece)
        if waiting >= BLOCK_FRAMES:
            yield np.concatenate(pieces)
            pieces, waiting = [], 0
    if waiting:
        yield np.concatenate(pieces)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, list[Any]]]:
    """The container and the sound tracks that can be decoded. FFmpeg may open no other file."""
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
            known = [stream for stream in container.streams.audio if stream.codec_context]
            if not known:
                raise UnknownCodec
            yield container, known[:MOST_TRACKS]
    except av.FFmpegError as error:
        raise Undecodable from error


def _states_length(container: Any, path: Path) -> bool:
    """Else FFmpeg guesses it from the first frames, and may be out by hours."""
    name = container.format.name
    return checks.mp3_frame_count(path) > 0 if name == "mp3" else name not in _GUESSED_LENGTHS


def _counted_length(path: Path, track: int) -> float:
    with _opened(path) as (container, streams):
        packets = _packets(container, Losses())
        index = streams[track].index
        return sum(gaps.packet_length(each) for each in packets if each.stream_index == index)


def _track_with_sound(path: Path, main: int, tracks: int) -> int:
    """A screen recorder writes a track for each input, also for those with nothing on them."""
    if tracks == 1 or (level := _level_db(path, main)) > QUIET_TRACK_DB:
        return main
    loudest, track = max((_level_db(path, n), -n) for n in range(tracks) if n != main)
    return -track if loudest > level + LOUDER_TRACK_DB else main


def _level_db(path: Path, track: int) -> float:
    """Of its loudest frame, up to a while after it first has sound."""
    loudest, sounded_s = 1e-10, 0.0
    with _opened(path) as (container, streams):
        for _, frames in _decoded(container, streams[track], Losses()):
            for frame in frames or ():
                values = frame.to_ndarray()
                full_scale = 1 if values.dtype.kind == "f" else 2 ** (8 * values.itemsize - 1)
                loudest = max(loudest, float(values.std(dtype=float)) / full_scale)
                sounded_s += gaps.length_of(frame) * (loudest > 10 ** (QUIET_TRACK_DB / 20))
            if sounded_s > TRACK_SAMPLE_S:
                break
    return 20 * math.log10(loudest)


def _packets(container: Any, losses: Losses) -> Iterator[Any]:
    """Those of every stream. A read that fails is tried again, and goes on past the damage."""
    import av

    failures = 0
    while failures < MOST_FAILED_READS:
        try:
            for packet in container.demux():
                if packet.size:
                    failures = 0
                yield packet
            break
        except av.FFmpegError:
            failures += 1
        except IndexError:  # PyAV's, for a stream that the header left out
            failures = MOST_FAILED_READS
    losses.cut_short |= failures > 0


def _decoded(
    container: Any, stream: Any, losses: Losses, *, stated_s: float = 0.0
) -> Iterator[gaps.Decoded]:
    import av

    if stream.codec_context.name in _CHECKSUMMED:
        stream.codec_context.options = {"err_detect": "crccheck+explode"}
    reached, read_bytes, ends_badly = 0.0, 0, False
    for packet in _packets(container, losses):
        if packet.pts is not None:
            reached = max(reached, float((packet.pts + (packet.duration or 0)) * packet.time_base))
        read_bytes = max(read_bytes, (packet.pos or 0) + packet.size)
        if packet.stream.index != stream.index:
            continue
        try:
            frames = packet.decode()
        except av.FFmpegError:
            frames = None
        if packet.size:
            ends_badly = frames is None and container.format.name != "mp3"  # there, often a tag
        yield packet, frames
    if container.format.name.startswith("matroska") and not container.duration:  # a browser's
        ends_badly |= container.size - read_bytes > LONGEST_TRAILER_BYTES
    losses.cut_short |= ends_badly or 0 < reached < stated_s - MISSING_TAIL_S


def _frames(path: Path, header: Header, losses: Losses, starts_badly: bool) -> Iterator[Any]:
    """Decoded frames, and the length in seconds of each stretch between them that is lost."""
    with _opened(path) as (container, streams):
        name, stream = container.format.name, streams[header.track]
        stated_s = (container.duration or 0) / 1e6 if _states_length(container, path) else 0.0
        ogg_break = checks.ogg_breaks_after(path) if name == "ogg" else None
        if name in _BARE_FRAMES:
            frames = gaps.by_bytes(_decoded(container, stream, losses), path)
            frames = _fitted(frames, path) if stated_s else frames
        else:
            packets = _decoded(container, stream, losses, stated_s=stated_s)
            frames = gaps.by_timestamps(packets, from_zero=starts_badly or ogg_break == 0)
        time = 0.0
        for frame in frames:
            if isinstance(frame, float):
                losses.damaged.append((time, time + frame))
            time += frame if isinstance(frame, float) else gaps.length_of(frame)
            yield frame
    if name in _BARE_FRAMES and time < stated_s - MISSING_TAIL_S:
        losses.cut_short = True
    if ogg_break is not None and not losses.damaged:
        losses.cut_short = True


def _fitted(frames: Iterator[Any], path: Path) -> Iterator[Any]:
    """Where an MP3's bit rate varies, a gap's bytes tell its length badly. Its frames tell it."""
    stretch = 0.0
    for frame in frames:
        if isinstance(frame, float):
            stretch = stretch or _gap_stretch(path)
        yield frame * stretch if isinstance(frame, float) else frame


def _gap_stretch(path: Path) -> float:
    with _opened(path) as (container, streams):
        lengths: list[float] = []

        def packets() -> Iterator[gaps.Decoded]:
            for packet, frames in _decoded(container, streams[0], Losses()):
                if frames is not None and packet.size:
                    lengths.append(gaps.packet_length(packet))
                yield packet, frames

        lost = sum(each for each in gaps.by_bytes(packets(), path) if isinstance(each, float))
    stretch = (checks.mp3_frame_count(path) - len(lengths)) * lengths[0] / lost
    return stretch if 1 / MOST_RATE_CHANGE < stretch < MOST_RATE_CHANGE else 1.0


def _converted(frames: Iterator[Any], header: Header) -> Iterator[Samples]:
    """Floats at the header's rate and channels, which joined recordings change on the way."""
    import av

    def arrays(converted: list[Any]) -> Iterator[Samples]:
        return (frame.to_ndarray().reshape(-1, header.channels) for frame in converted)

    resampler, form = None, None
    for frame in frames:
        if isinstance(frame, float):  # silence, so that what follows keeps its time
            for left in range(round(frame * header.rate), 0, -BLOCK_FRAMES):
                yield np.zeros((min(left, BLOCK_FRAMES), header.channels), np.float32)
            continue
        if form != (form := (frame.format.name, frame.layout.name, frame.sample_rate)):
            yield from arrays(resampler.resample(None) if resampler else [])
            fits = frame.layout.nb_channels == header.channels
            layout = frame.layout if fits else f"{header.channels}c"
            resampler = av.AudioResampler("flt", layout, header.rate)
        frame.pts = None
        yield from arrays(resampler.resample(frame) if resampler else [])
    yield from arrays(resampler.resample(None) if resampler else [])
