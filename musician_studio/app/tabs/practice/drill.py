"""Looping a passage slowly, as it was played and corrected in turn."""

from __future__ import annotations

from PySide6.QtCore import QObject

from musician_studio.app.playback import Player
from musician_studio.app.tabs.practice.advice import AdviceColumn
from musician_studio.app.tabs.practice.work import CORRECTED, ORIGINAL
from musician_studio.app.timeline import Timeline
from musician_studio.app.views.page_map import LEAD_S

SLOW_SPEED = 0.7


class Drill(QObject):
    """When it ends, the loop and the speed go back to what they were. The bars stay selected."""

    def __init__(self, column: AdviceColumn, player: Player, timeline: Timeline) -> None:
        super().__init__(column)
        self._column, self._player, self._timeline = column, player, timeline
        self._index: int | None = None
        self._latest, self._before = -1, (False, 1.0, player.pair)
        column.show_looping(None)
        column.chosen.connect(self.select)
        column.loop_asked.connect(self.toggle)
        timeline.selection_changed.connect(self._end)
        player.changed.connect(lambda: None if player.playing else self._end())

    def select(self, index: int) -> None:
        passage = self._column.passages[index]
        self._timeline.select((passage.start - LEAD_S, passage.end - LEAD_S))
        self._timeline.seek(passage.start - LEAD_S)

    def toggle(self, index: int) -> None:
        player, was_looping = self._player, index == self._index
        player.stop()
        if was_looping:
            return
        self._latest, self._before = index, (player.looping, player.speed, player.pair)
        self.select(index)
        player.set_speed(min(player.speed, SLOW_SPEED))
        player.set_looping(True)
        player.choose(ORIGINAL)
        player.pair, player.alternating = (ORIGINAL, CORRECTED), True
        player.play()
        self._index = index
        self._column.show_looping(index)
        if not player.playing:
            self._end()

    def next(self) -> None:
        if self._column.passages:
            self.toggle((self._latest + 1) % len(self._column.passages))

    def _end(self) -> None:
        if self._index is not None:
            self._index, self._player.alternating, self._player.pair = None, False, self._before[2]
            self._column.show_looping(None)
            self._player.set_looping(self._before[0])
            self._player.set_speed(self._before[1])
