"""The Violin tab."""
