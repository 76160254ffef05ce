"""MIDI and MusicXML, read into one `Score`."""

from musician_studio.engine.score.model import Bar, Note, Part, Score

__all__ = ["Bar", "Note", "Part", "Score"]
