"""The bar under the views: play, which version to hear, loop, speed and zoom."""

from __future__ import annotations

from functools import partial
from typing import Protocol

from PySide6.QtWidgets import QHBoxLayout, QPushButton, QWidget

from musician_studio.app.playback import Player
from musician_studio.app.timeline import Timeline, clock
from musician_studio.app.widgets.controls import Choice, button, label, literal

SPEEDS = (1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3)
ZOOM_STEP = 1.6
MOST_VERSIONS = 6


class Zoomable(Protocol):
    def zoom(self, factor: float) -> None: ...

    def show_all(self) -> None: ...


class Transport(QWidget):
    """Its zoom buttons, and their keys, act on `zoomed`."""

    def __init__(self, player: Player, timeline: Timeline) -> None:
        super().__init__()
        self._player, self._timeline = player, timeline
        self.zoomed: Zoomable = timeline
        self.play = button("", player.toggle, "Space", role="primary")
        self.play.setMinimumWidth(84)
        self.versions = [self._version_button(index) for index in range(MOST_VERSIONS)]
        self.loop = button("Loop", self.toggle_loop, "Repeat the selection (L)")
        self.loop.setCheckable(True)
        self.speed = Choice({speed: f"{speed:.0%}" for speed in SPEEDS}, player.set_speed)
        self.speed.setMinimumContentsLength(4)
        self.speed.setAccessibleName("Speed")
        self.speed.setToolTip("Slow down without changing the pitch ([ and ])")
        self._clock = label(role="hint", wrap=False)
        self._clock.setFixedWidth(self.fontMetrics().horizontalAdvance("00:00.0 / 00:00") + 8)
        zooms = {
            "Zoom out (-)": button("−", lambda: self.zoomed.zoom(1 / ZOOM_STEP)),
            "Zoom in (+)": button("+", lambda: self.zoomed.zoom(ZOOM_STEP)),
            "Show everything (0)": button("Fit", lambda: self.zoomed.show_all()),
        }
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addWidget(self.play)
        speed = (label("Speed", wrap=False), self.speed)
        for group in (self.versions, (self.loop,), speed, (self._clock,)):
            layout.addSpacing(8)
            for widget in group:
                layout.addWidget(widget)
        layout.addStretch(1)
        for tip, zoom in zooms.items():
            zoom.setToolTip(tip)
            zoom.setAccessibleName(tip)
            layout.addWidget(zoom)
        player.changed.connect(self._refresh)
        timeline.playhead_moved.connect(self._show_clock)
        self._refresh()

    def choose_version(self, index: int) -> None:
        if index < len(self._player.versions):
            self._player.choose(self._player.versions[index].name)

    def toggle_loop(self) -> None:
        self._player.set_looping(not self._player.looping)

    def step_speed(self, faster: int) -> None:
        index = min(max(self.speed.currentIndex() - faster, 0), len(SPEEDS) - 1)
        self._player.set_speed(SPEEDS[index])

    def _version_button(self, index: int) -> QPushButton:
        tip = f"Hear this, at the same place in the music ({index + 1}, or F to flip)"
        made = button("", partial(self.choose_version, index), tip)
        made.setCheckable(True)
        return made

    def _refresh(self) -> None:
        player = self._player
        self.play.setText("■  Stop" if player.playing else "▶  Play")
        for index, choice in enumerate(self.versions):
            offered = index < len(player.versions) > 1
            choice.setVisible(offered)
            if offered:
                choice.setText(literal(player.versions[index].name))
                choice.setChecked(player.versions[index] is player.version)
        self.loop.setChecked(player.looping)
        self.speed.set_value(player.speed)
        self._show_clock(self._timeline.playhead)

    def _show_clock(self, time: float) -> None:
        self._clock.setText(f"{clock(time, 1)} / {clock(self._timeline.duration)}")
