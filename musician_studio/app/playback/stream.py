"""Reading and writing a PortAudio stream without ever waiting inside PortAudio.

On Core Audio and MME a blocking call never returns once its device is unplugged. So no more is
asked of a device than it says it has ready, and the waiting is done here, where it can end.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from musician_studio.engine.audio import Samples

STALL_S = 2.0
WAKING_S = 5.0  # a Bluetooth headset takes seconds to start
POLLS_A_BUFFER = 12
REMEMBERED_LAGS = 50
SETTLING_S = 0.4  # several of the device's buffers, so that one is caught as it arrives
LATE_S = 0.1  # a reader that was away for less cannot have filled the buffer
SHORTEST_UNFLAGGED_LOSS_S = 0.03
LONGEST_LOSS_S = 10.0  # more is a computer that slept


class Stalled(Exception):
    """The device has stopped taking or giving sound, and has reported no error."""


class Stream:
    """`api` is PortAudio's name for the system's sound interface."""

    def __init__(self, stream: Any, api: str, latency_s: float) -> None:
        self.rate, self.channels = int(stream.samplerate), int(stream.channels)
        self.latency = float(stream.latency)
        self._stream, self._api, self._poll_s = stream, api, latency_s / POLLS_A_BUFFER
        self._started = self._moved = time.monotonic()
        self._frames = 0
        self._lags: deque[float] = deque(maxlen=REMEMBERED_LAGS)  # of the frames behind the clock

    def write(self, block: Samples, is_closing: Callable[[], bool]) -> bool:
        """Returns whether the device had run dry."""
        ran_dry = False
        while len(block) and not is_closing():
            if room := self._ready(self._stream.write_available):
                ran_dry |= self._stream.write(block[:room])
                block = block[room:]
            else:
                time.sleep(self._poll_s)
        return ran_dry

    def read(self) -> tuple[Samples, float]:
        """What has come in, perhaps nothing, and the seconds of it that are silence for a loss."""
        lag_before, last_read = min(self._lags, default=0.0), self._moved
        first, overflowed = self._read_ready()
        # MME's flag can be lost on its way out of PortAudio.
        was_late = self._api == "MME" and self._moved - last_read > LATE_S and len(self._lags) > 1
        if not overflowed and not was_late:
            return first, 0.0
        self._lags = deque([self._lags[-1]], REMEMBERED_LAGS)
        later, until = [], time.monotonic() + SETTLING_S
        try:
            while time.monotonic() < until:
                later.append(self._read_ready()[0])
        except Stalled:  # the next call says so, when these frames are safe
            pass
        lost_s = min(min(self._lags) - lag_before, LONGEST_LOSS_S)
        if lost_s < (0 if overflowed else SHORTEST_UNFLAGGED_LOSS_S):
            lost_s = 0.0
        silence = np.zeros((round(lost_s * self.rate), self.channels), np.float32)
        self._frames += len(silence)
        self._lags = deque([min(self._lags) - lost_s], REMEMBERED_LAGS)
        # ALSA throws away what it held; the others keep that, and drop what comes after.
        head = [silence, first] if self._api == "ALSA" else [first, silence]
        return np.concatenate([*head, *later]), lost_s

    def _read_ready(self) -> tuple[Samples, bool]:
        time.sleep(self._poll_s)
        if not (frames := self._ready(self._stream.read_available)):
            return np.zeros((0, self.channels), np.float32), False
        block, overflowed = self._stream.read(frames)
        self._frames += len(block)
        self._lags.append(self._moved - self._started - self._frames / self.rate)
        return block, overflowed

    def _ready(self, frames: int) -> int:
        now = time.monotonic()
        if frames:
            self._moved = now
        elif now - self._moved > STALL_S and now - self._started > WAKING_S:
            raise Stalled
        return frames
