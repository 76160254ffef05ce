"""Which notes sound, and on which instrument.

hearing = listen(open_audio(path))
lineup = identify(hearing, taught=taught_instruments())
"""

from musician_studio.engine.listener.hearing import HeardNote, Hearing, listen, stretch
from musician_studio.engine.listener.instruments import (
    CHORDAL,
    FAMILIES,
    INSTRUMENTS,
    KEYED,
    display_name,
    family_of,
    known_instrument,
    parse_instruments,
)
from musician_studio.engine.listener.lineup import Lineup, identify
from musician_studio.engine.listener.spectra import FRAME_S, LOWEST_MIDI, PITCHES
from musician_studio.engine.listener.taught import (
    Taught,
    forget_taught,
    rename_taught,
    taught_instruments,
    teach,
)

__all__ = [
    "CHORDAL",
    "FAMILIES",
    "FRAME_S",
    "INSTRUMENTS",
    "KEYED",
    "LOWEST_MIDI",
    "PITCHES",
    "HeardNote",
    "Hearing",
    "Lineup",
    "Taught",
    "display_name",
    "family_of",
    "forget_taught",
    "identify",
    "known_instrument",
    "listen",
    "parse_instruments",
    "rename_taught",
    "stretch",
    "taught_instruments",
    "teach",
]
