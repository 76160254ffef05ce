"""From typed notes or a score to the notes that are played."""
