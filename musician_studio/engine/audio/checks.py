"""What Ogg and MP3 files say of themselves, and FFmpeg does not pass on."""

from __future__ import annotations

import re
import struct
import zlib
from pathlib import Path

_OGG_HEADER = struct.Struct("<5sBq8xIB")  # mark, flags, position, checksum, number of segments
_LAST_PAGE = 4
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_ID3 = re.compile(rb"ID3[\2-\4]\0.([\0-\x7f]{4})", re.DOTALL)
_MP3_COUNTS = re.compile(rb"(?:Xing|Info)\0\0\0[\3\7\13\17](.{8})", re.DOTALL)
ID3_HEADER_BYTES = 10
OLD_TAG_BYTES = 128
FIRST_FRAME_BYTES = 4096  # holds the frame, after any padding


def ogg_breaks_after(path: Path) -> int | None:
    """The position, in samples, that the pages reach before a broken one. None if all are whole."""
    reached, ended = 0, False
    with path.open("rb") as file:
        while header := file.read(_OGG_HEADER.size):
            if len(header) < _OGG_HEADER.size or not header.startswith(b"OggS\0"):
                return None if ended else reached  # some programs add a tag after the last page
            _, flags, position, checksum, segments = _OGG_HEADER.unpack(header)
            sizes = file.read(segments)
            page = header[:22] + bytes(4) + header[26:] + sizes + file.read(sum(sizes))
            if _ogg_checksum(page) != checksum:
                return reached
            reached, ended = max(reached, position), bool(flags & _LAST_PAGE)
    return None


def _ogg_checksum(page: bytes) -> int:
    """zlib's polynomial, with the bits in the other order and none inverted."""
    mirrored = zlib.crc32(page.translate(_MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return int.from_bytes(mirrored.to_bytes(4, "little").translate(_MIRRORED), "big")


def mp3_frame_count(path: Path) -> int:
    """As the first frame states it. 0 if it does not, or counts only the first of joined files."""
    with path.open("rb") as file:
        start = file.seek(tag_bytes(file.read(ID3_HEADER_BYTES)))
        stated = _MP3_COUNTS.search(file.read(FIRST_FRAME_BYTES))
    frames, size = struct.unpack(">II", stated[1]) if stated else (0, 0)
    return frames if path.stat().st_size - start <= size * 17 / 16 else 0  # FFmpeg's own rule


def tag_bytes(head: bytes) -> int:
    """The length of the title, cover and so on that start here: 0 if none do."""
    if head.startswith(b"TAG"):
        return OLD_TAG_BYTES + tag_bytes(head[OLD_TAG_BYTES:][:ID3_HEADER_BYTES])
    if head.startswith(b"APETAGEX"):
        return 32 + int.from_bytes(head[12:16], "little")
    if tag := _ID3.match(head):
        return ID3_HEADER_BYTES + sum(byte << 7 * (3 - i) for i, byte in enumerate(tag[1]))
    return 0
