"""Whose sound is it? Settled a block at a time, from the notes."""
