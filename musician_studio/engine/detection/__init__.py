"""Which instruments play, and when."""

from musician_studio.engine.detection.analysis import detect
from musician_studio.engine.detection.result import Detection

__all__ = ["Detection", "detect"]
