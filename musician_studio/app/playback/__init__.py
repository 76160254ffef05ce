"""Playing and recording."""

from musician_studio.app.playback.player import Player
from musician_studio.app.playback.recorder import Recorder
from musician_studio.engine.dsp.mixer import Version

__all__ = ["Player", "Recorder", "Version"]
