"""The window. It does no signal processing: that is the engine's, run in a worker process."""
