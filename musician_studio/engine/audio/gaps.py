"""Finding the time that a damaged file has lost, so that what follows keeps its place.

FFmpeg passes over most damage without a word. Both functions here take its packets, each with the
frames that it decoded to, and give those frames with the seconds that are missing between them.
"""

from __future__ import annotations

import statistics
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from musician_studio.engine.audio.checks import tag_bytes

Decoded = tuple[Any, list[Any] | None]
"""A packet and its frames, or None for those if it could not be decoded."""

SHORTEST_GAP_S = 0.015  # Vorbis's timestamps stray by 10 ms, and a packet lasts 20 ms or more
LONGEST_GAP_S = 600.0  # a longer leap is a clock that was set anew, not lost sound
LATEST_START_S = 3.0  # a later one is that of an excerpt from a longer stream
LONGEST_PACKET_S = 2.0
WARM_UP_S = 0.1  # a stream that was cut out of another may start with this much that is of no use
LOOK_AHEAD_S = 6.0  # past a Matroska cluster, whose packets are all timed by one number
FRAMES_COMPARED = 25
FEWEST_FRAMES = 3  # the first and last are often timed oddly, for the codec's delay and padding
LONGEST_DAMAGE_BYTES = 1 << 24
TAG_HEAD_BYTES = 160


def length_of(frame: Any) -> float:
    return float(frame.samples / frame.sample_rate)


def packet_length(packet: Any) -> float:
    return min(max(float((packet.duration or 0) * (packet.time_base or 0)), 0), LONGEST_PACKET_S)


@dataclass
class _Timed:
    frame: Any
    lag: float | None  # how far its timestamp is ahead of the sound that came before it
    refused_s: float  # of packets just before it


def by_timestamps(packets: Iterable[Decoded], *, from_zero: bool = False) -> Iterator[Any]:
    """A gap is a leap that later timestamps bear out: those of a browser stray and come back."""
    timed = _timed(packets)
    ahead: deque[_Timed] = deque()
    lags: deque[float] = deque(maxlen=FRAMES_COMPARED)
    while this := ahead.popleft() if ahead else next(timed, None):
        gap = this.refused_s
        starts_late = from_zero and not lags and (this.lag or 0) < LATEST_START_S
        has_past = starts_late or len(lags) >= FEWEST_FRAMES
        past = lags or [0.0]
        if has_past and this.lag is not None and this.lag - past[-1] > gap + SHORTEST_GAP_S:
            gap = max(gap, _lasting_lag(this, ahead, timed) - statistics.median(past))
        if this.refused_s or gap > SHORTEST_GAP_S:
            yield gap if gap < LONGEST_GAP_S else this.refused_s
            lags = deque((lag + gap for lag in lags), FRAMES_COMPARED)
        if this.lag is not None:
            lags.append(this.lag)
        yield this.frame


def _timed(packets: Iterable[Decoded]) -> Iterator[_Timed]:
    played = refused = 0.0
    for packet, frames in packets:
        if frames is None:
            refused += packet_length(packet)
        for frame in frames or ():
            lag = None if frame.pts is None else float(frame.pts * packet.time_base) - played
            yield _Timed(frame, lag, refused if played or refused > WARM_UP_S else 0.0)
            played, refused = played + length_of(frame), 0.0


def _lasting_lag(this: _Timed, ahead: deque[_Timed], timed: Iterator[_Timed]) -> float:
    """The least lag from here on. What is read for that is left in `ahead`."""
    wanted = max(LOOK_AHEAD_S / max(length_of(this.frame), SHORTEST_GAP_S), FEWEST_FRAMES)
    while len(ahead) < wanted and (later := next(timed, None)):
        ahead.append(later)
    lags = [each.lag for each in (this, *ahead) if each.lag is not None]
    return min(lags) if len(lags) >= FEWEST_FRAMES else float("-inf")


def by_bytes(packets: Iterable[Decoded], path: Path) -> Iterator[Any]:
    """For MP3, AAC and other bare frames, which have no timestamps.

    Bytes that belong to no good frame are taken to have lasted as long as those before them did.
    """
    sizes: deque[int] = deque(maxlen=FRAMES_COMPARED)
    end = tag_end = -1
    with path.open("rb") as file:
        for packet, frames in packets:
            if end < 0:
                end = max(packet.pos or 0, 0)
            content = bytes(packet).lstrip(b"\0")  # the decoder skips these too
            if frames is None or not content or tag_bytes(content[:TAG_HEAD_BYTES]):
                continue
            start = _find(file, content, end)
            if start > end and frames:
                file.seek(end)
                if tag := tag_bytes(file.read(TAG_HEAD_BYTES)):  # two files were joined here
                    tag_end = end + tag
                lost = round((start - end) / statistics.fmean(sizes or [len(content)]))
                gap = lost * length_of(frames[0])
                if end > tag_end and gap > (0 if sizes else WARM_UP_S):
                    yield gap
            end = start + len(content)
            sizes.append(len(content))
            yield from frames


def _find(file: BinaryIO, content: bytes, start: int) -> int:
    """Where `content` next lies. FFmpeg's own positions leave out what it has skipped."""
    size = len(content)
    while size < LONGEST_DAMAGE_BYTES:
        file.seek(start)
        if (found := file.read(size).find(content)) >= 0:
            return start + found
        size *= 16
    return start
