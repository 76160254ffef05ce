"""Musician Studio: five tools for a musician's recordings."""

__version__ = "0.1.0"
