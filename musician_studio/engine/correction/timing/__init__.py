"""From played onsets to the timing that was meant, and how far to move each note."""
