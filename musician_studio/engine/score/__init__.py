"""MIDI and MusicXML, read into one `Score`."""

from musician_studio.engine.score.model import Bar, Note, Part, Score
from musician_studio.engine.score.read import SCORE_ENDINGS, looks_like_score, read_score

__all__ = ["SCORE_ENDINGS", "Bar", "Note", "Part", "Score", "looks_like_score", "read_score"]
