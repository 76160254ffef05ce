"""The parameters that every stage shares: a string's motion, the body, marks and controls."""
