"""Practice correction: tell intended rubato from slips, and play the take back without them."""

from musician_studio.engine.correction.analysis import correct
from musician_studio.engine.correction.result import Correction

__all__ = ["Correction", "correct"]
