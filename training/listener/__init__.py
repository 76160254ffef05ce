"""Trains the listener's two networks. See `python -m training.listener --help`."""
