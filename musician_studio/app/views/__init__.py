"""Plots on a shared time axis, and the layers that are drawn on them."""

from musician_studio.app.views.canvas import Canvas, Layer
from musician_studio.app.views.curve_layer import CurveLayer
from musician_studio.app.views.layers import (
    Dot,
    DotsLayer,
    Mark,
    MarksLayer,
    NoteBox,
    NotesLayer,
)
from musician_studio.app.views.note_marks import PageNote
from musician_studio.app.views.pitch_views import PianoRoll, SpectrogramView
from musician_studio.app.views.plot import Plot
from musician_studio.app.views.score_page import ScorePage
from musician_studio.app.views.stack import ViewStack
from musician_studio.app.views.time_view import TimeView

__all__ = [
    "Canvas",
    "CurveLayer",
    "Dot",
    "DotsLayer",
    "Layer",
    "Mark",
    "MarksLayer",
    "NoteBox",
    "NotesLayer",
    "PageNote",
    "PianoRoll",
    "Plot",
    "ScorePage",
    "SpectrogramView",
    "TimeView",
    "ViewStack",
]
