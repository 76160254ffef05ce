"""A metronome in the take: finding it, and taking it out and putting it back."""
