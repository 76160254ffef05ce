"""The thread that feeds the sound device."""

from __future__ import annotations

import gc
import sys
import threading
import time
from collections import deque
from collections.abc import Callable

from musician_studio.app.playback.devices import open_stream
from musician_studio.app.worker import explain
from musician_studio.engine.dsp.mixer import Mixer

BLOCKS_AHEAD = 6
FEWEST_FRAMES = 256
SWITCH_INTERVAL_S = 0.001  # each NumPy call may have to wait this long for the window's thread
CLOSING_S = 2.0  # a device that has hung is left behind after this long


class Output:
    """Mixes a little ahead and writes to the stream, so no Python runs in a callback.

    The window's thread only ever calls `ask`, `heard` and `close`, and reads `error`.
    """

    def __init__(self, device: str, latency_s: float) -> None:
        self.device, self.latency_s = device, latency_s
        self.error = ""
        self.dropouts = 0
        self.quiet_since: float | None = None
        self._requests: deque[tuple[int, Callable[[Mixer], None]]] = deque()
        self._asked = 0
        self._log: deque[tuple[float, int, float | None]] = deque(maxlen=400)
        self._closing = False
        sys.setswitchinterval(SWITCH_INTERVAL_S)
        gc.freeze()  # a full collection would stall this thread for half of its buffer
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def ask(self, change: Callable[[Mixer], None]) -> int:
        """Returns the number of the request."""
        self._asked += 1
        self.quiet_since = None
        self._requests.append((self._asked, change))
        return self._asked

    def heard(self) -> tuple[int, float | None]:
        """The last request that has reached the ears, and the position that is sounding now."""
        now = time.monotonic()
        past = (entry[1:] for entry in reversed(self._log.copy()) if entry[0] <= now)
        return next(past, (0, None))

    def close(self) -> None:
        self._closing = True
        self._thread.join(CLOSING_S)
        gc.unfreeze()

    def _run(self) -> None:
        try:
            with open_stream("output", self.device, self.latency_s) as stream:
                mixer, request = Mixer(stream.rate), 0
                frames = max(round(self.latency_s / BLOCKS_AHEAD * mixer.rate), FEWEST_FRAMES)
                while not self._closing:
                    while self._requests:
                        request, change = self._requests.popleft()
                        change(mixer)
                    position, block = mixer.position, mixer.render(frames)
                    heard = block if stream.channels == 2 else block.mean(1)
                    self.dropouts += stream.write(heard, lambda: self._closing)
                    now = time.monotonic()
                    self._log.append((now + stream.latency, request, position))
                    self.quiet_since = (self.quiet_since or now) if mixer.silent else None
        except Exception as error:
            self.error = explain(error)
