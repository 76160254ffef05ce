"""Bass tablature from a recording."""

from musician_studio.engine.tablature.model import Tablature
from musician_studio.engine.tablature.transcribe import transcribe_bass

__all__ = ["Tablature", "transcribe_bass"]
