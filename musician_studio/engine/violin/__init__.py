"""Violin expression, after the bowing model of Yuma Koizumi and Katunobu Itou."""

from musician_studio.engine.violin.performance import ViolinPerformance, play_violin

__all__ = ["ViolinPerformance", "play_violin"]
