"""The Bass tab tab."""
