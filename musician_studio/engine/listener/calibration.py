"""The few weights that turn the networks' outputs into chances that mean what they say."""

from __future__ import annotations

import json

import numpy as np

from musician_studio.engine import models
from musician_studio.engine.listener.spectra import Floats

FILE = "listener_calibration.json"
GROUPS = ("melodic", "struck or plucked", "voice", "drums")
_GROUP_OF = dict.fromkeys(("piano", "guitar", "electric_bass"), GROUPS[1]) | {
    "voice": "voice",
    "drums": "drums",
}


def calibration() -> dict[str, Floats]:
    """For a note's "clues"; for each of GROUPS; and for a player who is known by "notes alone"."""
    stored = json.loads(models.path_of(FILE).read_bytes())
    return {name: np.array(weights, np.float32) for name, weights in stored.items()}


def group_of(instrument: str) -> str:
    return _GROUP_OF.get(instrument, "melodic")
