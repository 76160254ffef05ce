"""Bass tablature from a recording."""

from musician_studio.engine.tablature.analysis import transcribe_bass
from musician_studio.engine.tablature.result import Tablature

__all__ = ["Tablature", "transcribe_bass"]
