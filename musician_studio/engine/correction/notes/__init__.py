"""From a recording to its notes: which were played, when, and how well in tune."""
