"""The sound of each bowed version, made a few seconds at a time: first where it is heard next."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QObject, Signal

from musician_studio.app.playback import Player, Version
from musician_studio.app.tabs.state import TabState
from musician_studio.engine.audio import Audio, Samples
from musician_studio.engine.violin import ViolinPerformance
from musician_studio.engine.violin.editing import changed_span
from musician_studio.engine.violin.model.motion import RATE
from musician_studio.engine.violin.rendering import sample_count
from musician_studio.engine.violin.result import render_span

STEP = RATE // 10  # samples that go out of date together
FIRST_STEPS, LATER_STEPS = 30, 200
READ_AHEAD_STEPS = 2  # the device already has these
ALL_VERSIONS_UP_TO_S = 600  # of a longer piece, only the version that is heard is made whole
JOB = "bowing"


@dataclass(eq=False)
class _Take:
    performance: ViolinPerformance
    audio: Audio
    stale: NDArray[np.bool_]  # for each step


class Takes(QObject):
    """After an edit the old sound stays, and is replaced piece by piece."""

    advanced = Signal()

    def __init__(self, state: TabState[ViolinPerformance], player: Player) -> None:
        super().__init__(state)
        self._jobs, self._timeline, self._player = state.jobs, state.timeline, player
        self._messages = state.messages
        self._takes: dict[str, _Take] = {}
        self._shown = (0.0, 0.0)
        self._making: tuple[_Take, int, int] | None = None
        for signal in (state.timeline.playhead_moved, player.changed, player.started):
            signal.connect(self.go_on)

    @property
    def versions(self) -> list[Version]:
        return [Version(name, take.audio) for name, take in self._takes.items()]

    @property
    def is_idle(self) -> bool:
        return self._next() is None

    def set_performances(self, performances: Mapping[str, ViolinPerformance]) -> None:
        old, self._takes = self._takes, {}
        count = max((sample_count(p.notes) for p in list(performances.values())[:1]), default=0)
        for name, performance in performances.items():
            take = old.get(name)
            if take is None or len(take.audio.samples) != count:
                audio = Audio(np.zeros((count, 1), np.float32), RATE)
                take = _Take(performance, audio, np.ones(-(-count // STEP), bool))
            elif span := changed_span(take.performance, performance):
                take.stale[_steps(*span)] = True
            take.performance = performance
            self._takes[name] = take
        self._making = None
        self._jobs.drop(JOB)

    def show(self, start: float, end: float) -> None:
        """This stretch of every version is wanted soon, to be drawn."""
        self._shown = (start, end)
        self.go_on()

    def is_ready(self, name: str, start: float, end: float) -> bool:
        return name not in self._takes or not self._takes[name].stale[_steps(start, end)].any()

    def go_on(self, *_: object) -> None:
        wanted = self._next()
        is_running = any(task.key == JOB for task in self._jobs.tasks)
        if not wanted or (is_running and self._covers(*wanted[:2])):
            return
        take, first, most, is_urgent = wanted
        if is_running and not is_urgent:
            return
        stop = first + int(np.argmin(np.append(self._due(take)[first : first + most], False)))
        self._making = take, first, stop
        job = partial(render_span, take.performance, first * STEP / RATE, stop * STEP / RATE)
        done = partial(self._arrived, take, first)
        self._jobs.run(job, done, key=JOB, urgent=is_urgent, failed=self._give_up)

    def _give_up(self, message: str) -> None:
        for take in self._takes.values():
            take.stale[:] = False
        self._messages.error(message)

    def _due(self, take: _Take) -> NDArray[np.bool_]:
        """The stale steps, but for those that are sounding just now."""
        heard, now = self._heard()
        if take is not heard or not self._player.playing:
            return take.stale
        due = take.stale.copy()
        due[max(now - READ_AHEAD_STEPS, 0) : now + 1] = False
        return due

    def _covers(self, take: _Take, step: int) -> bool:
        making = self._making
        return making is not None and making[0] is take and making[1] <= step < making[2]

    def _heard(self) -> tuple[_Take | None, int]:
        """The version that is chosen, and its first step that can still be changed unheard."""
        version = self._player.version
        step = int(self._timeline.playhead * RATE / STEP) + READ_AHEAD_STEPS * self._player.playing
        return self._takes.get(version.name if version else ""), step

    def _next(self) -> tuple[_Take, int, int, bool] | None:
        """A take, its first step to make, how many at most, and whether it is waited for."""
        heard, now = self._heard()
        now += self._player.playing
        every, chosen = list(self._takes.values()), [heard] if heard else []
        is_short = all(take.audio.duration <= ALL_VERSIONS_UP_TO_S for take in every)
        wishes = [(take, slice(now, now + FIRST_STEPS), FIRST_STEPS, True) for take in chosen]
        wishes += [(take, _steps(*self._shown), LATER_STEPS, True) for take in every]
        for take in chosen + every * is_short:
            wishes += [(take, s, LATER_STEPS, False) for s in (slice(now, None), slice(0, now))]
        for take, steps, most, is_urgent in wishes:
            if (due := self._due(take)[steps]).any():
                return take, steps.start + int(due.argmax()), most, is_urgent
        return None

    def _arrived(self, take: _Take, first: int, samples: Samples) -> None:
        stop = first + -(-len(samples) // STEP)
        place = take.audio.samples[first * STEP :, 0][: len(samples)]
        heard, now = self._heard()
        if take is heard and self._player.playing and first < now < stop - 1:
            # Under the playhead a sudden change would click. That step is made again later.
            fade = slice((now - first) * STEP, (now - first + 1) * STEP)
            place[fade] += np.linspace(0, 1, STEP) * (samples[fade] - place[fade])
            place, samples, first = place[fade.stop :], samples[fade.stop :], now + 1
        place[:] = samples
        take.stale[first:stop] = False
        self.go_on()
        self.advanced.emit()


def _steps(start: float, end: float) -> slice:
    return slice(max(int(start * RATE / STEP), 0), int(np.ceil(end * RATE / STEP)))
