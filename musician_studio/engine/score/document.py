"""From a MusicXML file to its tree: the .mxl archive, the encoding, and safe parsing."""

from __future__ import annotations

import codecs
import re
import zipfile
import zlib
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, tostring

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.score import limits

MOST_TAGS = 6_000_000  # bounds the tree's memory; a note takes about twenty
LARGEST_CONTAINER_BYTES = 100_000

# UTF-32 comes first: its little-endian mark begins as that of UTF-16 does.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


def read_tree(path: Path) -> Element:
    """The `score-partwise` or `score-timewise` element, with no namespaces."""
    with path.open("rb") as file:
        is_archive = file.read(2) == b"PK"
    if is_archive:
        data = _unpack(path)
    else:
        _check_bytes(path.stat().st_size, path.name)
        data = path.read_bytes()
    return parse_score(data, path.name)


def parse_score(data: bytes, name: str) -> Element:
    root = _parse(data, name)
    if root.tag not in ("score-partwise", "score-timewise"):
        raise _not_musicxml(name)
    return root


def tree_text(root: Element, name: str) -> str:
    try:
        return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, encoding="unicode")
    except RecursionError as error:
        raise limits.damaged(name, "its XML is nested too deeply") from error


def _not_musicxml(name: str) -> StudioError:
    return StudioError(
        f"{quoted(name)} holds no MusicXML score. "
        "Open it in the program that made it, and export it as MusicXML or MIDI."
    )


def _check_bytes(size: int, name: str) -> None:
    if size > limits.LARGEST_XML_BYTES:
        raise limits.too_large(name, f"{limits.LARGEST_XML_BYTES // 10**6} MB of MusicXML")


def _unpack(path: Path) -> bytes:
    try:
        with zipfile.ZipFile(path) as archive:
            member = _score_member(archive, path.name)
            _check_bytes(member.file_size, path.name)
            with archive.open(member) as file:
                return file.read(member.file_size)  # the stated size may be a lie: read no more
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise limits.damaged(path.name, "it cannot be unpacked") from error


def _score_member(archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo:
    """The file that the archive's container names, else its first XML file."""
    usual = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # the others unpack without a bound
    members = {m.filename: m for m in archive.infolist() if m.compress_type in usual}
    names = [n for n in members if not n.startswith(("META-INF/", "__MACOSX/"))]
    if container := members.get("META-INF/container.xml"):
        with archive.open(container) as file:
            listing = _parse(file.read(LARGEST_CONTAINER_BYTES), name)
        for entry in listing.iter("rootfile"):
            if entry.get("full-path") in names:
                return members[entry.attrib["full-path"]]
    for member in names:
        if member.lower().endswith((".xml", ".musicxml")):
            return members[member]
    raise _not_musicxml(name)


def _parse(data: bytes, name: str) -> Element:
    text = _decode(data).lstrip("\ufeff \t\r\n").rstrip("\0\x1a")
    limits.check_size(name, notes=text.count("<pitch>"))
    if text.count("<") > MOST_TAGS:
        raise limits.too_large(name, f"{MOST_TAGS:,} XML tags")
    try:
        root: Element = fromstring(text)
    except DefusedXmlException as error:
        raise StudioError(
            f"{quoted(name)} defines XML entities, which are not safe to expand. "
            "Export it again from a notation program."
        ) from error
    except ParseError as error:
        raise limits.damaged(name, f"its XML breaks off at line {error.position[0]}") from error
    if root.tag.startswith("{"):
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
    return root


def _decode(data: bytes) -> str:
    """Editors change the encoding and leave the declaration, so the bytes are believed first."""
    for encoding in _WIDE_ENCODINGS:
        if data.startswith(tuple(first.encode(encoding) for first in "\ufeff< \r\n")):
            return data.decode(encoding, errors="replace")
    declared = re.match(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)", data)
    for encoding in ("utf-8", declared[1].decode() if declared else "utf-8"):
        try:
            text = data.decode(encoding)
        except (UnicodeError, LookupError):
            continue
        if text.lstrip("\ufeff \t\r\n").startswith("<"):
            return text
    text = data.decode(errors="replace")
    faults = text.count("\ufffd")
    is_mostly_utf8 = len(text) - len(text.encode("ascii", "ignore")) >= 2 * faults
    return (
        text if is_mostly_utf8 else data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    )
