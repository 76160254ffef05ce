"""A few seconds under each mark, side by side: spectrograms, envelopes and mark functions."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import zip_longest

import numpy as np
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from musician_studio.app.playback import Player
from musician_studio.app.tabs.state import TabState
from musician_studio.app.tabs.violin.notation import colour_of
from musician_studio.app.tabs.violin.takes import Takes
from musician_studio.app.tabs.violin.work import Picture, Rendering, pictures
from musician_studio.app.theme import colours
from musician_studio.app.timeline import Timeline, clock
from musician_studio.app.views import CurveLayer, Plot, SpectrogramView, TimeView
from musician_studio.engine.audio import Audio
from musician_studio.engine.dsp.spectrogram import HIGHEST_MIDI
from musician_studio.engine.pitches import note_name
from musician_studio.engine.violin import ViolinPerformance
from musician_studio.engine.violin.model.instruments import VIOLIN
from musician_studio.engine.violin.plots import Curve

SIDE_BY_SIDE = 3
AT_PLAYHEAD_S, SHORTEST_S, LONGEST_S = 3.0, 0.4, 12.0
MOST_FUNCTIONS = 5
ENVELOPE_RANGE_DB = 45
FREQUENCY_TICKS = {250: "250", 500: "500", 1000: "1k", 2000: "2k", 4000: "4k", 8000: "8 kHz"}


class Comparison(QWidget):
    """It has a time axis of its own, from the start of what it shows."""

    def __init__(self, state: TabState[ViolinPerformance], takes: Takes, player: Player) -> None:
        super().__init__()
        self._state, self._takes, self._player = state, takes, player
        self.span = (0.0, 0.0)
        self._drawn: object = None
        self._timeline = timeline = Timeline(self)
        self.spectrograms = [SpectrogramView(timeline) for _ in range(SIDE_BY_SIDE)]
        self.envelopes, self.functions = TimeView(timeline), Plot()
        self._envelopes = [self.envelopes.add(CurveLayer(width=1.5)) for _ in range(SIDE_BY_SIDE)]
        self._functions = [self.functions.add(CurveLayer()) for _ in range(MOST_FUNCTIONS)]
        self._curves = _side_by_side([self.envelopes, self.functions])
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(_side_by_side(self.spectrograms), 7)
        layout.addWidget(self._curves, 6)
        timeline.sought.connect(lambda time: state.timeline.seek(self.span[0] + time))
        state.timeline.selection_changed.connect(self._follow)
        state.timeline.playhead_moved.connect(self._follow)
        takes.advanced.connect(self._draw_when_ready)

    def show_curves(self, shown: bool) -> None:
        self._curves.setVisible(shown)

    def show_rendering(self, rendering: Rendering | None) -> None:
        self._drawn = None
        if not rendering:
            self._show_pictures({})
        self._show_functions(rendering)
        self._follow()
        self._draw_when_ready()

    def _follow(self, *_: object) -> None:
        """The selection, or the few seconds at the playhead."""
        timeline, result = self._state.timeline, self._state.result
        length = min(AT_PLAYHEAD_S if result and result.notes else LONGEST_S, timeline.duration)
        start = min(timeline.playhead // length * length, timeline.duration - length)
        start, end = timeline.selection or (start, start + length)
        span = start, min(max(end, start + SHORTEST_S), start + LONGEST_S)
        if span != self.span:
            self.span = span
            self._takes.show(*span)
            self._draw_when_ready()
        self._timeline.move_playhead(timeline.playhead - start, follow=False)

    def _draw_when_ready(self) -> None:
        versions, (start, end) = self._player.versions[:SIDE_BY_SIDE], self.span
        is_ready = all(self._takes.is_ready(version.name, start, end) for version in versions)
        if self._drawn == self.span or not versions or not is_ready:
            return
        self._drawn, sounds = self.span, {}
        for version in versions:
            whole = version.tracks[version.name]
            part = whole.samples[round(start * whole.rate) : round(end * whole.rate)]
            sounds[version.name] = Audio(part.copy(), whole.rate)
        if all(sound.duration > SHORTEST_S / 4 for sound in sounds.values()):
            self._state.jobs.run(partial(pictures, sounds), self._show_pictures, key="pictures")

    def _show_pictures(self, made: dict[str, Picture]) -> None:
        (start, end), result = self.span, self._state.result
        self._timeline.set_duration(end - start)
        self._timeline.show_all()
        lowest = result.controls.bowed.lowest if result else VIOLIN.lowest
        for number, (view, name) in enumerate(zip_longest(self.spectrograms, made), 1):
            view.set_y_range(lowest - 4, HIGHEST_MIDI - 1)
            view.set_spectrogram(made[name].spectrogram if name else None)
            when = [("", f"{clock(start, 1)} to {clock(end, 1)}")] * (number == 1 and bool(name))
            view.set_title(f"{number}  {name}" if name else " ", when)
        curves = {name: picture.envelope for name, picture in made.items()}
        self._draw(self.envelopes, "Envelope, dB", self._envelopes, curves)
        top = max((float(level.max()) for _, level in curves.values()), default=0) + 3
        self.envelopes.set_y_range(top - ENVELOPE_RANGE_DB, top)

    def _colour(self, name: str) -> str:
        return colour_of(name, self._state.result) or colours().neutral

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
            layer.set_curve(across, values, self._colour(name))
        plot.set_title(title, [(self._colour(name), name.lower()) for name in curves])


def _side_by_side(views: Sequence[QWidget]) -> QWidget:
    made = QWidget()
    layout = QHBoxLayout(made)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(0)
    for view in views:
        layout.addWidget(view, 1)
    return made
