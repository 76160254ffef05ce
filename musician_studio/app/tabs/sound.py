"""A tab's player and microphone, with their two bars."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import QTimer

from musician_studio.app.playback import Player
from musician_studio.app.playback.metronome import Metronome
from musician_studio.app.settings import Settings
from musician_studio.app.tabs.state import TabState
from musician_studio.app.widgets.record_bar import RecordBar
from musician_studio.app.widgets.transport import Transport
from musician_studio.engine.audio import Audio
from musician_studio.engine.dsp.cues import CountIn

LISTEN_EVERY_MS = 500


class Sound:
    def __init__(self, state: TabState[Any], settings: Settings) -> None:
        self._jobs = state.jobs
        self.player = Player(state.timeline, settings, state)
        self.transport = Transport(self.player, state.timeline)
        self.record_bar = RecordBar(settings)
        self.metronome = Metronome(settings, state)
        self.metronome.counted.connect(partial(setattr, self.record_bar, "count"))
        self.metronome.counted_in.connect(self._start_take)
        self.record_bar.closed.connect(self.metronome.stop)
        self._hear: tuple[Callable[[Audio], object], float] | None = None
        self._listening = QTimer(state, interval=LISTEN_EVERY_MS)
        self._listening.timeout.connect(self._pass_on_input)
        self.record_bar.closed.connect(self._listening.stop)
        self.record_bar.started.connect(state.autosave.guard_take)
        self.record_bar.warned.connect(state.messages.warn)
        self.player.started.connect(state.resume)
        state.switched.connect(self.player.stop)
        for source in (self.player, self.record_bar, self.metronome):
            source.failed.connect(state.messages.error)

    def record(self) -> None:
        """The next step: open the microphone, start, or stop."""
        self.player.close()
        self._listening.stop()
        self.record_bar.toggle()

    def record_after(self, count_in: CountIn) -> None:
        self.player.close()
        self.record_bar.open()
        if self.record_bar.recorder:
            self.metronome.start(count_in)

    def listen(self, hear: Callable[[Audio], object], seconds: float) -> None:
        """Call `hear` with the microphone's last `seconds`, again whenever the worker is free.

        It goes on until `record_bar.finish()`, which signals `record_bar.closed`.
        """
        self.player.close()
        self.record_bar.open(can_record=bool(self.record_bar.take))
        self._hear = (hear, seconds)
        if self.record_bar.recorder:
            self._listening.start()

    def leave(self) -> None:
        """Another tab is coming to the front. A take goes on being recorded."""
        self.player.close()
        if not self.record_bar.take:
            self.record_bar.finish()

    def close(self) -> None:
        self.record_bar.blockSignals(True)  # a take under way is left for the next start
        self.record_bar.finish()
        self.metronome.stop()
        self.player.close()

    def _start_take(self) -> None:
        if self.record_bar.recorder and not self.record_bar.take:
            self.record_bar.toggle()

    def _pass_on_input(self) -> None:
        if self._hear and self.record_bar.recorder and not self._jobs.busy:
            hear, seconds = self._hear
            if audio := self.record_bar.recorder.recent(seconds):
                hear(audio)
