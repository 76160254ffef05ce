"""Opening a score by what it holds, whatever its ending says."""

from __future__ import annotations

import zipfile
from pathlib import Path

from musician_studio.engine.errors import StudioError, cannot_read, quoted
from musician_studio.engine.files import check_readable
from musician_studio.engine.kinds import Kind, kind_of
from musician_studio.engine.score.model import Score

SCORE_ENDINGS = (".mid", ".midi", ".kar", ".rmi", ".xml", ".musicxml", ".mxl")

_EXPORT = "export it as MusicXML or MIDI."
_SCAN = f"Scan or enter it in a notation program such as MuseScore, and {_EXPORT}"
_NOT_A_SCORE: dict[Kind, str] = {
    "pdf": f"is a PDF, and notes cannot be read from a printed page. {_SCAN}",
    "picture": f"is a picture, and notes cannot be read from a printed page. {_SCAN}",
    "guitar pro": f"is a Guitar Pro file. Open it there or in TuxGuitar, and {_EXPORT}",
    "media": "is a recording, not a score. Choose a MusicXML or MIDI file.",
}


def read_score(path: str | Path) -> Score:
    """Read MIDI or MusicXML, plain or compressed."""
    path = Path(path)
    check_readable(path)
    kind = kind_of(path)
    try:
        if kind == "midi":
            from musician_studio.engine.score.midi import read_midi

            return read_midi(path)
        if kind in ("musicxml", "xml", "zip"):
            from musician_studio.engine.score.musicxml import read_musicxml

            return read_musicxml(path)
    except OSError as error:
        raise cannot_read(path, error) from error
    reason = _NOT_A_SCORE.get(kind, f"is not a score. In your notation program, {_EXPORT}")
    raise StudioError(f"{quoted(path)} {reason}")


def musicxml_with_ids(path: str | Path) -> str:
    """The file's own MusicXML, in which each note has the `id` that `Note.ids` refers to."""
    from musician_studio.engine.score.document import read_tree, tree_text

    path = Path(path)
    check_readable(path)
    try:
        return tree_text(read_tree(path), path.name)
    except OSError as error:
        raise cannot_read(path, error) from error


def looks_like_score(path: str | Path) -> bool:
    """Whether the file begins as MIDI or MusicXML does. Quick, and never raises."""
    kind = kind_of(Path(path))
    if kind != "zip":
        return kind in ("midi", "musicxml")
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name.lower() for name in archive.namelist()]
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False
    return "meta-inf/container.xml" in names or any(
        "/" not in name and name.endswith((".xml", ".musicxml")) and "[" not in name
        for name in names
    )
