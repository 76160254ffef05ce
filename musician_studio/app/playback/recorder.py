"""Listening to an input, and recording it straight to disk."""

from __future__ import annotations

import sys
import threading
import wave
from collections import deque
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from musician_studio.app.playback.devices import WHERE_TO_ALLOW, open_stream
from musician_studio.app.playback.output import CLOSING_S
from musician_studio.app.worker import explain
from musician_studio.engine.audio import Audio, Samples
from musician_studio.engine.errors import cannot_write

LATENCY_S = 0.25  # nothing waits on the input, so its buffer can be generous
REMEMBERED_S = 20.0
DEAD_INPUT_S = 1.2  # of exact zeros, which no live microphone gives but a forbidden one does
SAMPLE_BYTES = 3


class Recorder:
    """Listens from the moment that it is made until `close`.

    Poll `error` for what ended it, and `warning` for what is wrong with an input that goes on.
    """

    def __init__(self, device: str) -> None:
        self.error = ""
        self.warning = ""
        self.rate = 0
        self.recorded_s = 0.0
        self._peak = 0.0
        self._blocks: deque[Samples] = deque()
        self._remembered_s = 0.0
        self._has_sounded = False
        self._losses: list[tuple[float, float]] = []  # when in the take, and for how long
        self._path: Path | None = None
        self._closing = False
        self._thread = threading.Thread(target=self._run, args=(device,), daemon=True)
        self._thread.start()

    @property
    def loss(self) -> str:
        """What to say of input that the take lacks, if there is any."""
        if not self._losses:
            return ""
        minutes, seconds = divmod(int(self._losses[0][0]), 60)
        lost_s = max(sum(length for _, length in self._losses), 0.01)
        return (
            f"The computer fell behind, and {lost_s:.2f} s of the take is silence, first near "
            f"{minutes}:{seconds:02}. The rest keeps its time. Close other programs, and record "
            "again if notes are missing."
        )

    def record(self, path: Path) -> None:
        """From now until `close`. The file is a whole WAV after every block, in case of a crash."""
        self._path = path

    def peak(self) -> float:
        """The largest sample since the last call."""
        peak, self._peak = self._peak, 0.0
        return peak

    def recent(self, seconds: float) -> Audio | None:
        """The last few seconds that were heard, or as many as there are."""
        if not (blocks := self._blocks.copy()):
            return None
        return Audio(np.concatenate(blocks)[-round(seconds * self.rate) :], self.rate, "microphone")

    def close(self) -> None:
        self._closing = True
        self._thread.join(CLOSING_S)

    def _run(self, device: str) -> None:
        try:
            with open_stream("input", device, LATENCY_S) as stream, ExitStack() as files:
                self.rate = stream.rate
                take = None
                while not self._closing:
                    block, lost_s = stream.read()
                    if not len(block):
                        continue
                    self._hear(block)
                    if self._path:
                        take = take or self._begin(files, self._path, stream.channels)
                        take.writeframes(_pcm(block))
                        self._losses += [(self.recorded_s, lost_s)] if lost_s else []
                        self.recorded_s += len(block) / self.rate
        except OSError as error:
            self.error = str(cannot_write(self._path or "recording", error))
        except Exception as error:
            self.error = explain(error)

    def _hear(self, block: Samples) -> None:
        self._blocks.append(block)
        self._remembered_s += len(block) / self.rate
        while self._remembered_s > REMEMBERED_S:
            self._remembered_s -= len(self._blocks.popleft()) / self.rate
        peak = float(np.abs(block).max())
        self._peak = max(self._peak, peak)
        self._has_sounded |= peak > 0
        is_dead = not self._has_sounded and self._remembered_s > DEAD_INPUT_S
        self.warning = _no_signal() if is_dead else ""

    def _begin(self, files: ExitStack, path: Path, channels: int) -> wave.Wave_write:
        with suppress(FileExistsError):
            path.parent.mkdir(parents=True)
        file = files.enter_context(path.open("xb", buffering=0))
        take = files.enter_context(wave.Wave_write(file))
        take.setparams((channels, SAMPLE_BYTES, self.rate, 0, "NONE", ""))
        return take


def _no_signal() -> str:
    advice = "If the meter stays still when you play, check that it is not muted."
    permission = WHERE_TO_ALLOW.get(sys.platform, "")
    return f"The microphone gives only silence. {advice} {permission}".strip()


def _pcm(block: Samples) -> bytes:
    whole = np.rint(np.clip(block, -1, 1) * (2**23 - 1)).astype("<i4")
    return whole.view(np.uint8).reshape(-1, 4)[:, :SAMPLE_BYTES].tobytes()
