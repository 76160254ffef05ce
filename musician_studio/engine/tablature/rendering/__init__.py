"""A tab as sound."""

from musician_studio.engine.tablature.rendering.playing import play

__all__ = ["play"]
