"""Pitch and loudness as they were meant, and which notes slipped from that or from their time."""
