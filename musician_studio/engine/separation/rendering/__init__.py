"""From assigned notes to the parts' sound."""
