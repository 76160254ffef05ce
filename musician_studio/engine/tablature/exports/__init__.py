"""A tab in the formats that other programs open."""

from __future__ import annotations

from pathlib import Path

from musician_studio.engine.audio import AUDIO_ENDINGS, write_audio
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.files import atomic
from musician_studio.engine.tablature.exports.ascii import ascii_tab
from musician_studio.engine.tablature.exports.musicxml import musicxml
from musician_studio.engine.tablature.line.notes import BassLine
from musician_studio.engine.tablature.rendering import play

FORMATS = {
    ".gp5": "Guitar Pro 5",
    ".musicxml": "MusicXML",
    ".pdf": "PDF",
    ".txt": "Text tab",
    ".mid": "MIDI",
    ".wav": "The tab as sound",
}


def export(tab: BassLine, path: Path) -> None:
    """The ending chooses the format."""
    if path.suffix.lower() in AUDIO_ENDINGS:
        write_audio(path, play(tab))
        return
    content = _content(tab, path)
    with atomic(path) as scratch:
        scratch.write_bytes(content)


def _content(tab: BassLine, path: Path) -> bytes:
    """Libraries are imported for the format that needs them: together they double a short run."""
    match path.suffix.lower():
        case ".txt":
            return ascii_tab(tab).encode()
        case ".musicxml" | ".xml":
            return musicxml(tab)
        case ".gp5":
            from musician_studio.engine.tablature.exports.guitar_pro import guitar_pro

            return guitar_pro(tab)
        case ".mid" | ".midi":
            from musician_studio.engine.tablature.exports.midi import midi

            return midi(tab)
        case ".pdf":
            from musician_studio.engine.tablature.exports.pdf import pdf

            return pdf(tab)
    raise StudioError(f"{quoted(path)} has no known ending. Use one of {' '.join(FORMATS)}.")
