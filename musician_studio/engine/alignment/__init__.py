"""Following a score through a recording. Practice correction and separation both use it."""

from musician_studio.engine.alignment.events import Event
from musician_studio.engine.alignment.evidence import Evidence, listen
from musician_studio.engine.alignment.keys import RATE
from musician_studio.engine.alignment.passages import Alignment, Heard, align

__all__ = ["RATE", "Alignment", "Event", "Evidence", "Heard", "align", "listen"]
