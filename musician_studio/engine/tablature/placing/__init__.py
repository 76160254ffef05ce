"""Where each note goes: on which string and fret, and on which beat."""
