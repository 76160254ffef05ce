"""Whose note is it? Settled once, for the whole recording."""
