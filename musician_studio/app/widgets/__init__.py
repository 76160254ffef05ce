"""The controls that every tab is made of."""

from musician_studio.app.widgets.controls import Choice, FileField, Slider, button, label, row
from musician_studio.app.widgets.part_choice import PartChoice
from musician_studio.app.widgets.side_panel import Section

__all__ = ["Choice", "FileField", "PartChoice", "Section", "Slider", "button", "label", "row"]
