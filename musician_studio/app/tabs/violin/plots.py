"""The Violin tab's views: the piano roll, three spectrograms, envelopes and mark functions."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from PySide6.QtWidgets import QHBoxLayout, QWidget

from musician_studio.app.tabs.violin.work import Rendering, Take
from musician_studio.app.theme import colours
from musician_studio.app.timeline import Timeline
from musician_studio.app.views import (
    CurveLayer,
    Mark,
    NoteBox,
    PianoRoll,
    Plot,
    SpectrogramView,
    TimeView,
    ViewStack,
)
from musician_studio.engine.dsp.spectrogram import HIGHEST_MIDI
from musician_studio.engine.pitches import note_name
from musician_studio.engine.violin import ViolinPerformance
from musician_studio.engine.violin.model.motion import LOWEST_MIDI
from musician_studio.engine.violin.model.notes import PhraseNote
from musician_studio.engine.violin.plots import Curve

SIDE_BY_SIDE = 3
MOST_FUNCTIONS = 5
ENVELOPE_RANGE_DB = 45
FREQUENCY_TICKS = {250: "250", 500: "500", 1000: "1k", 2000: "2k", 4000: "4k", 8000: "8 kHz"}
SERIES = {"feroce": 1, "marcato": 0, "dolce": 2, "original": 7, "remade": 3, "transposed": 4}
TAUGHT_SERIES = (3, 4, 5, 6)


class ViolinPlots:
    def __init__(self, timeline: Timeline, views: ViewStack) -> None:
        self._taught: list[str] = []
        self.roll = views.add(PianoRoll(timeline), 6)
        self.spectrograms = [SpectrogramView(timeline) for _ in range(SIDE_BY_SIDE)]
        self.envelopes, self.functions = TimeView(timeline), Plot()
        for view in self.spectrograms:
            view.set_y_range(LOWEST_MIDI - 4, HIGHEST_MIDI - 1)
        views.add(_side_by_side(self.spectrograms), 7)
        views.add(_side_by_side([self.envelopes, self.functions]), 6)
        self._envelopes = [self.envelopes.add(CurveLayer(width=1.5)) for _ in range(SIDE_BY_SIDE)]
        self._functions = [self.functions.add(CurveLayer()) for _ in range(MOST_FUNCTIONS)]

    def colour(self, name: str | None) -> str:
        """A mark or a version keeps its colour in every view."""
        key = (name or "").casefold()
        if key in self._taught:
            return colours().of(TAUGHT_SERIES[self._taught.index(key) % len(TAUGHT_SERIES)])
        return colours().of(SERIES[key]) if key in SERIES else colours().neutral

    def show_notes(self, result: ViolinPerformance) -> None:
        self._taught = [mark.name.casefold() for mark in result.taught]
        self.roll.setVisible(bool(result.notes))
        one_voice = all(a.end <= b.onset + 1e-6 for a, b in pairwise(result.notes))  # names collide
        self.roll.set_notes([self._box(note, one_voice) for note in result.notes])
        bows = [note.onset for note in result.notes if not note.slurred]
        self.roll.bars.set_items([Mark(time, colours().grid) for time in dict.fromkeys(bows)])
        used = dict.fromkeys(note.mark for note in result.notes)
        legend = [(self.colour(mark), mark or "unmarked") for mark in used]
        self.roll.set_title("Notes", [*legend, ("", "A line is a new bow")])

    def show_rendering(self, rendering: Rendering | None) -> None:
        takes = rendering.takes[:SIDE_BY_SIDE] if rendering else ()
        for index, view in enumerate(self.spectrograms):
            view.set_spectrogram(takes[index].spectrogram if takes else None)
            view.set_title(f"{index + 1}  {takes[index].name}" if takes else " ")
        self._show_envelopes(takes)
        self._show_functions(rendering)

    def _box(self, note: PhraseNote, labelled: bool) -> NoteBox:
        name = note_name(note.midi)
        label = name if labelled else ""
        signs = {"slurred": note.slurred, "accent": note.accent, "staccato": note.staccato}
        tip = ", ".join([name, note.mark or "unmarked", *(s for s, has in signs.items() if has)])
        return NoteBox(note.onset, note.end, note.midi, self.colour(note.mark), label, tip=tip)

    def _show_envelopes(self, takes: Sequence[Take]) -> None:
        curves = {take.name: take.envelope for take in takes if take.envelope}
        self._draw(self.envelopes, "Envelope, dB", self._envelopes, curves)
        top = max((float(level.max()) for _, level in curves.values()), default=0) + 3
        self.envelopes.set_y_range(top - ENVELOPE_RANGE_DB, top)

    def _show_functions(self, rendering: Rendering | None) -> None:
        functions = list(rendering.functions.items())[:MOST_FUNCTIONS] if rendering else []
        curves = {name: (np.log2(hertz), level) for name, (hertz, level) in functions}
        self._draw(self.functions, "Mark function, dB", self._functions, curves)
        if rendering:
            octaves, levels = np.concatenate([np.array(curve) for curve in curves.values()], axis=1)
            ticks = [(float(np.log2(hertz)), text) for hertz, text in FREQUENCY_TICKS.items()]
            self.functions.set_x_range(octaves.min(), octaves.max(), ticks)
            self.functions.set_y_range(levels.min() - 2, levels.max() + 2)
            self.functions.setToolTip(
                "The expression mark function: how much louder each harmonic of a held "
                f"{note_name(round(rendering.midi))} is than on an ideal bowed string"
            )

    def _draw(
        self, plot: Plot, title: str, layers: Sequence[CurveLayer], curves: dict[str, Curve]
    ) -> None:
        for layer in layers:
            layer.set_curve((), (), colours().text)
        for layer, (name, (across, values)) in zip(layers, curves.items()):
            layer.set_curve(across, values, self.colour(name))
        plot.set_title(title, [(self.colour(name), name.lower()) for name in curves])


def _side_by_side(views: Sequence[QWidget]) -> QWidget:
    made = QWidget()
    layout = QHBoxLayout(made)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(0)
    for view in views:
        layout.addWidget(view, 1)
    return made
