"""MIDI and MusicXML, read into one `Score`."""

from musician_studio.engine.score.model import (
    ACCENTS,
    ORNAMENTS,
    Bar,
    Movement,
    Note,
    Part,
    Score,
    TempoWord,
)
from musician_studio.engine.score.ornaments import written_out
from musician_studio.engine.score.pace import paced
from musician_studio.engine.score.read import (
    SCORE_ENDINGS,
    looks_like_score,
    musicxml_with_ids,
    read_score,
)

__all__ = [
    "ACCENTS",
    "ORNAMENTS",
    "SCORE_ENDINGS",
    "Bar",
    "Movement",
    "Note",
    "Part",
    "Score",
    "TempoWord",
    "looks_like_score",
    "musicxml_with_ids",
    "paced",
    "read_score",
    "written_out",
]
