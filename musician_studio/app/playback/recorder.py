"""Listening to an input, and recording it straight to disk."""

from __future__ import annotations

import threading
import wave
from collections import deque
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from musician_studio.app.playback.devices import open_stream
from musician_studio.app.playback.output import CLOSING_S
from musician_studio.app.worker import explain
from musician_studio.engine.audio import Audio, Samples
from musician_studio.engine.errors import cannot_write

BLOCK_FRAMES = 2048
LATENCY_S = 0.25  # nothing waits on the input, so its buffer can be generous
REMEMBERED_BLOCKS = 500  # twenty seconds or so
SAMPLE_BYTES = 3


class Recorder:
    """Listens from the moment that it is made until `close`. Poll `error` for what went wrong."""

    def __init__(self, device: str) -> None:
        self.error = ""
        self.rate = 0
        self.recorded_s = 0.0
        self._peak = 0.0
        self._blocks: deque[Samples] = deque(maxlen=REMEMBERED_BLOCKS)
        self._path: Path | None = None
        self._closing = False
        self._thread = threading.Thread(target=self._run, args=(device,), daemon=True)
        self._thread.start()

    def record(self, path: Path) -> None:
        """From now until `close`. The file is a whole WAV after every block, in case of a crash."""
        self._path = path

    def peak(self) -> float:
        """The largest sample since the last call."""
        peak, self._peak = self._peak, 0.0
        return peak

    def recent(self, seconds: float) -> Audio | None:
        """The last few seconds that were heard, or as many as there are."""
        blocks = list(self._blocks.copy())[-int(seconds * self.rate / BLOCK_FRAMES) - 1 :]
        return Audio(np.concatenate(blocks), self.rate, "microphone") if blocks else None

    def close(self) -> None:
        self._closing = True
        self._thread.join(CLOSING_S)

    def _run(self, device: str) -> None:
        try:
            with open_stream("input", device, LATENCY_S) as stream, ExitStack() as files:
                self.rate = int(stream.samplerate)
                take = None
                while not self._closing:
                    block, _ = stream.read(BLOCK_FRAMES)
                    self._blocks.append(block)
                    self._peak = max(self._peak, float(np.abs(block).max()))
                    if self._path:
                        take = take or self._begin(files, self._path, stream.channels)
                        take.writeframes(_pcm(block))
                        self.recorded_s += len(block) / self.rate
        except OSError as error:
            self.error = str(cannot_write(self._path or "recording", error))
        except Exception as error:
            self.error = explain(error)

    def _begin(self, files: ExitStack, path: Path, channels: int) -> wave.Wave_write:
        with suppress(FileExistsError):
            path.parent.mkdir(parents=True)
        file = files.enter_context(path.open("xb", buffering=0))
        take = files.enter_context(wave.Wave_write(file))
        take.setparams((channels, SAMPLE_BYTES, self.rate, 0, "NONE", ""))
        return take


def _pcm(block: Samples) -> bytes:
    whole = np.rint(np.clip(block, -1, 1) * (2**23 - 1)).astype("<i4")
    return whole.view(np.uint8).reshape(-1, 4)[:, :SAMPLE_BYTES].tobytes()
