"""Splitting an ensemble recording into its parts."""

from musician_studio.engine.separation.analysis import separate
from musician_studio.engine.separation.result import Separation

__all__ = ["Separation", "separate"]
