"""The one maker of examples, in three stages that also work alone: players, company, channel."""

from training.maker import channel, company, players
from training.maker.channel import Channel, Rig
from training.maker.labels import LEGATO, Note, Stem
from training.maker.piece import Piece
from training.maker.takes import AT_HOME, Take, ensemble, no_music, record, solo

__all__ = [
    "AT_HOME",
    "LEGATO",
    "Channel",
    "Note",
    "Piece",
    "Rig",
    "Stem",
    "Take",
    "channel",
    "company",
    "ensemble",
    "no_music",
    "players",
    "record",
    "solo",
]
