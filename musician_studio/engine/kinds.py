"""What a file holds, told from its first bytes: endings are often wrong."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Literal

Kind = Literal[
    "midi", "musicxml", "xml", "zip", "pdf", "picture", "guitar pro", "abc", "musescore",
    "playlist", "media", "unknown",
]  # fmt: skip

HEAD_BYTES = 16_384  # past the longest licence comment that precedes a score's first element

_SIGNATURES: dict[Kind, bytes] = {
    "midi": rb"MThd|RIFF....RMID",
    "zip": rb"PK\x03\x04",
    "pdf": rb"\s*%PDF-",
    "picture": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|BM....\0\0\0\0|RIFF....WEBP"
    rb"|....ftyp(heic|heix|mif1|avif)",
    "guitar pro": rb".FICHIER GUITAR|BCFZ|BCFS",
    "playlist": rb"(\xef\xbb\xbf)?(#EXTM3U|\[playlist\]|ffconcat)",
    "media": rb"RIFF|RF64|FORM|fLaC|OggS|ID3|caff|#!AMR|\x1aE\xdf\xa3|....(ftyp|moov|mdat)"
    rb"|\xff[\xe2-\xfb]",
}


def kind_of(path: Path) -> Kind:
    """Never raises: what cannot be read is unknown."""
    try:
        if not path.is_file():
            return "unknown"
        with path.open("rb") as file:
            return kind_of_bytes(file.read(HEAD_BYTES))
    except OSError:
        return "unknown"


def kind_of_bytes(head: bytes) -> Kind:
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return kind
    text = head[:HEAD_BYTES].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if not re.match(rb"<[?!A-Za-z]", text):
        is_abc = all(re.search(rb"(^|[\r\n])" + line, text) for line in (rb"[XTM]:", rb"K: ?\w"))
        return "abc" if is_abc else "unknown"
    if b"<museScore" in text:
        return "musescore"
    if re.search(rb"score-(part|time)wise", text):
        return "musicxml"
    return "picture" if b"<svg" in text else "xml"
