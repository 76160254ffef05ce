"""Violin expression, after the bowing model of Yuma Koizumi and Katunobu Itou."""

from musician_studio.engine.violin.analysis import play_violin
from musician_studio.engine.violin.result import ViolinPerformance

__all__ = ["ViolinPerformance", "play_violin"]
