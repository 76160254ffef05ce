"""Signal processing that more than one tool uses."""
