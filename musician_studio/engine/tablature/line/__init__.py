"""What a bass line is made of: notes, tunings, and the limits that they keep."""
