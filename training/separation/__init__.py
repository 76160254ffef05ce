"""Fitting the separator: its amplitude network, and the tones of the paper's method."""
