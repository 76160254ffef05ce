"""From one take of a piece to the next: their history, what has changed, and the count-in."""
