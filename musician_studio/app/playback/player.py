"""Playback as a tab sees it: versions to flip between, a mixer, a loop and a speed."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence

from PySide6.QtCore import QObject, QTimer, Signal

from musician_studio.app.playback.output import Output
from musician_studio.app.settings import Settings
from musician_studio.app.timeline import Timeline
from musician_studio.engine.audio import Audio
from musician_studio.engine.dsp.cues import excerpt
from musician_studio.engine.dsp.mixer import Mixer, Programme, Version

MUSIC_LATENCY_S = 0.15  # rides out a slow repaint
NOTE_LATENCY_S = 0.025  # a key that is clicked answers at once
LINGER_S = 5.0  # how long a silent device is kept open for the next sound
TICK_MS = 33
SHORTEST_LOOP_S = 0.05
END_MARGIN_S = 0.05


class Player(QObject):
    """Moves the timeline's playhead, and follows its seeks and its selection.

    While `pair` names two versions, a flip goes between them alone. While `alternating`, there is
    a flip each time round the loop.
    """

    changed = Signal()
    failed = Signal(str)
    started = Signal()  # asked to play, whether or not there is anything to hear yet

    def __init__(self, timeline: Timeline, settings: Settings, parent: QObject | None) -> None:
        super().__init__(parent)
        self.versions: tuple[Version, ...] = ()
        self.playing = False
        self.looping = False
        self.speed = 1.0
        self.gains: Mapping[str, float] = {}
        self.pair: tuple[str, ...] = ()
        self.alternating = False
        self.has_failed = False  # the last time that the device was opened
        self._flipped = False  # this time round
        self._wanted = ""  # by name, so that the choice outlasts a new rendering
        self._timeline, self._settings = timeline, settings
        self._output: Output | None = None
        self._awaited_request = 0
        self._timer = QTimer(self, interval=TICK_MS)
        self._timer.timeout.connect(self._tick)
        timeline.sought.connect(self._update)
        timeline.selection_changed.connect(self._follow_selection)

    @property
    def version(self) -> Version | None:
        named = (version for version in self.versions if version.name == self._wanted)
        return next(named, self.versions[0] if self.versions else None)

    @property
    def dropouts(self) -> int:
        """How often the device has run dry since it was opened."""
        return self._output.dropouts if self._output else 0

    def set_versions(self, versions: Sequence[Version]) -> None:
        """Playback goes on, at the same place in the music."""
        self.versions = tuple(versions)
        if not versions:
            self.stop()
        self._update()

    def choose(self, name: str) -> None:
        self._wanted = name
        self._update()

    def flip(self) -> None:
        if self.version:
            names = [version.name for version in self.versions]
            if self.version.name in self.pair and set(self.pair) <= set(names):
                names = list(self.pair)
            self.choose(names[(names.index(self.version.name) + 1) % len(names)])

    def set_gains(self, gains: Mapping[str, float]) -> None:
        """By track name: 0 mutes, and a track that is not named plays at 1."""
        self.gains = dict(gains)
        self._update()

    def set_speed(self, speed: float) -> None:
        self.speed = speed
        self._update()

    def set_looping(self, looping: bool) -> None:
        self.looping = looping
        self._follow_loop()

    def play(self) -> None:
        self.started.emit()
        if not (version := self.version):
            return
        start, end = self._loop() or (0.0, version.axis_time(version.duration))
        if not start <= self._timeline.playhead < end - END_MARGIN_S:
            self._timeline.move_playhead(start)
        self._timeline.reveal(self._timeline.playhead)
        self._open(MUSIC_LATENCY_S)
        self.playing = True
        self._update(self._timeline.playhead)

    def stop(self) -> None:
        if self.playing and self._output:
            self._output.ask(Mixer.stop)
        self.playing = False
        self.changed.emit()

    def toggle(self) -> None:
        self.stop() if self.playing else self.play()

    def play_note(self, sound: Audio) -> None:
        """At once, over whatever is playing."""
        self._open(NOTE_LATENCY_S).ask(lambda mixer: mixer.add_note(sound))

    def play_excerpt(self, start: float, end: float) -> None:
        """Of the version that is chosen, unless that is playing. A missing device is let be."""
        if (version := self.version) and not self.playing and not self.has_failed:
            for track in version.tracks.values():
                self.play_note(excerpt(track, version.own_time(start), version.own_time(end)))

    def close(self) -> None:
        """Let go of the device. It is opened again by the next sound."""
        self.stop()
        self._timer.stop()
        if self._output:
            self._output.close()
            self._output = None

    def _open(self, latency_s: float) -> Output:
        device = self._settings.stored.output_device
        output = self._output
        suits = output and (output.device, output.latency_s) == (device, latency_s)
        if not output or output.error or not (suits or self.playing):
            self.close()
            output = self._output = Output(device, latency_s)
            self.has_failed = False
            self._timer.start()
        return output

    def _loop(self) -> tuple[float, float] | None:
        start, end = self._timeline.selection or (0.0, self._timeline.duration)
        return (start, end) if self.looping and end - start >= SHORTEST_LOOP_S else None

    def _follow_selection(self) -> None:
        """What was just selected is what Space should play."""
        if self._timeline.selection and not self.playing:
            self._timeline.move_playhead(self._timeline.selection[0], follow=False)
        self._follow_loop()

    def _follow_loop(self) -> None:
        loop = self._loop()
        outside = loop and not loop[0] <= self._timeline.playhead < loop[1]
        self._update(loop[0] if loop and outside else None)

    def _update(self, position: float | None = None) -> None:
        if self.playing and self._output and self.version:
            programme = Programme(self.version, self.gains, self.speed, self._loop())
            request = self._output.ask(lambda mixer: mixer.play(programme, position))
            if position is not None:
                self._awaited_request = request
        self.changed.emit()

    def _tick(self) -> None:
        if not (output := self._output):
            return
        request, position = output.heard()
        if output.error:
            self.close()
            self.has_failed = True
            self.failed.emit(output.error)
        elif not self.playing:
            if time.monotonic() - (output.quiet_since or float("inf")) > LINGER_S:
                self.close()
        elif request >= self._awaited_request:
            if position is None:
                self.stop()
                self._timeline.move_playhead(0.0, follow=False)
            else:
                self._timeline.move_playhead(position)
                self._alternate(position)

    def _alternate(self, position: float) -> None:
        """The mixer is ahead of what is heard, so it is asked a little before the loop's end."""
        if self.alternating and (loop := self._loop()):
            is_due = position >= loop[1] - (MUSIC_LATENCY_S + TICK_MS / 1000) * self.speed
            if is_due and not self._flipped:
                self.flip()
            self._flipped = is_due
