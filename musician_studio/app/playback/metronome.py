"""Counting in before a take, and clicking through it."""

from __future__ import annotations

from PySide6.QtCore import QObject, QTimer, Signal

from musician_studio.app.playback.output import Output
from musician_studio.app.playback.player import MUSIC_LATENCY_S
from musician_studio.app.settings import Settings
from musician_studio.engine.dsp.cues import CountIn
from musician_studio.engine.dsp.mixer import Programme, Version

TICK_MS = 15


class Metronome(QObject):
    """`counted_in` comes between the last count and the first note; at once if none can sound."""

    counted = Signal(int)
    counted_in = Signal()
    failed = Signal(str)

    def __init__(self, settings: Settings, parent: QObject) -> None:
        super().__init__(parent)
        self._settings = settings
        self._output: Output | None = None
        self._timer = QTimer(self, interval=TICK_MS)
        self._timer.timeout.connect(self._tick)

    @property
    def is_counting(self) -> bool:
        return self._timer.isActive()

    def start(self, count_in: CountIn) -> None:
        self.stop()
        self._count_in = count_in
        programme = Programme(Version("click", count_in.sound), loop=count_in.loop)
        self._output = Output(self._settings.stored.output_device, MUSIC_LATENCY_S)
        self._output.ask(lambda mixer: mixer.play(programme, 0))
        self._timer.start()

    def stop(self) -> None:
        self._timer.stop()
        if self._output:
            self._output.close()
            self._output = None

    def _tick(self) -> None:
        if not self._output:
            return
        request, position = self._output.heard()
        has_ended = request and (position is None or position >= self._count_in.record_from)
        if self._output.error:
            self.failed.emit(self._output.error)
        if self._output.error or has_ended:
            self._timer.stop()
            self.counted_in.emit()
        elif past := [n for time, n in self._count_in.counts if time <= (position or 0)]:
            self.counted.emit(past[-1])
