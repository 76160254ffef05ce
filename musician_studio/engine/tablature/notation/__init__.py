"""A line as it is written: bars, a staff, and pages."""
