"""The raw material of examples: single notes, drum hits, speech and rooms."""

from training.sounds.bank import LEFT_OUT, Bank, Library, load_bank
from training.sounds.sound import BANK_RATE, LEAD_S, OTHER, RANGES, Sound

__all__ = [
    "BANK_RATE",
    "LEAD_S",
    "LEFT_OUT",
    "OTHER",
    "RANGES",
    "Bank",
    "Library",
    "Sound",
    "load_bank",
]
