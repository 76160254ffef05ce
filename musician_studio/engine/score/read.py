"""Opening a score by what it holds, whatever its ending says."""

from __future__ import annotations

import zipfile
from pathlib import Path
from xml.etree.ElementTree import Element

from musician_studio.engine.errors import StudioError, cannot_read, quoted
from musician_studio.engine.files import check_readable
from musician_studio.engine.kinds import Kind, kind_of
from musician_studio.engine.score.model import Score

SCORE_ENDINGS = (
    ".mid", ".midi", ".kar", ".rmi", ".xml", ".musicxml", ".mxl",
    ".abc", ".gp3", ".gp4", ".gp5", ".mscz", ".mscx",
)  # fmt: skip

_EXPORT = "export it as MusicXML or MIDI."
_SCAN = f"Scan or enter it in a notation program such as MuseScore, and {_EXPORT}"
_NOT_A_SCORE: dict[Kind, str] = {
    "pdf": f"is a PDF, and notes cannot be read from a printed page. {_SCAN}",
    "picture": f"is a picture, and notes cannot be read from a printed page. {_SCAN}",
    "media": "is a recording, not a score. Choose a MusicXML or MIDI file.",
}


def read_score(path: str | Path) -> Score:
    """Read MIDI, MusicXML, ABC, Guitar Pro 3 to 5, or MuseScore's own files."""
    path = Path(path)
    check_readable(path)
    try:
        if kind_of(path) == "midi":
            from musician_studio.engine.score.midi import read_midi

            return read_midi(path)
        from musician_studio.engine.score.musicxml import read_musicxml

        return read_musicxml(_tree(path), path)
    except OSError as error:
        raise cannot_read(path, error) from error


def musicxml_with_ids(path: str | Path) -> str:
    """Any score but MIDI as MusicXML, in which each note has the `id` that `Note.ids` refers to."""
    from musician_studio.engine.score.document import tree_text

    path = Path(path)
    check_readable(path)
    try:
        return tree_text(_tree(path), path.name)
    except OSError as error:
        raise cannot_read(path, error) from error


def _tree(path: Path) -> Element:
    """Each note's `id` is "n" and its place in the file, whatever it was."""
    from musician_studio.engine.score.converting.musescore import musescore_xml
    from musician_studio.engine.score.document import parse_score, read_tree

    kind = _score_kind(path)
    if kind == "abc":
        from musician_studio.engine.score.converting.abc import abc_tree

        root = abc_tree(path)
    elif kind == "guitar pro":
        from musician_studio.engine.score.converting.guitar_pro import guitar_pro_tree

        root = guitar_pro_tree(path)
    elif kind == "musescore":
        ending = ".mscz" if kind_of(path) == "zip" else ".mscx"
        root = parse_score(musescore_xml(path, ending), path.name)
    elif kind in ("musicxml", "xml", "zip"):
        root = read_tree(path)
    else:
        reason = _NOT_A_SCORE.get(kind, f"is not a score. In your notation program, {_EXPORT}")
        raise StudioError(f"{quoted(path)} {reason}")
    for index, note in enumerate(root.iter("note")):
        note.set("id", f"n{index}")
    return root


def looks_like_score(path: str | Path) -> bool:
    """Whether the file begins as a score does. Quick, and never raises."""
    return _score_kind(Path(path)) in ("midi", "musicxml", "abc", "guitar pro", "musescore")


def _score_kind(path: Path) -> Kind:
    """An archive counts as what it holds."""
    kind = kind_of(path)
    if kind != "zip":
        return kind
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name.lower() for name in archive.namelist()]
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return kind
    if any(name.endswith(".mscx") for name in names):
        return "musescore"
    if "content/score.gpif" in names:
        return "guitar pro"
    holds_xml = "meta-inf/container.xml" in names or any(
        "/" not in name and name.endswith((".xml", ".musicxml")) and "[" not in name
        for name in names
    )
    return "musicxml" if holds_xml else kind
