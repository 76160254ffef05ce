"""A stand-in for the `sounddevice` module, which behaves as PortAudio's source does on each API."""

import time

import numpy as np

RATE = 8000
PERIOD = 160  # frames come and go in whole buffers of the host's
BUFFER = 12 * PERIOD
LONG_NAME = "Microphone (Scarlett 2i2 USB Audio Interface)"
WINDOWS = [
    ("MME", "Microsoft Sound Mapper - Input"),
    ("MME", LONG_NAME[:31]),
    ("MME", "Headset"),
    ("Windows DirectSound", "Primary Sound Capture Driver"),
    ("Windows DirectSound", LONG_NAME),
    ("Windows DirectSound", "Headset"),
    ("Windows WASAPI", LONG_NAME),
    ("Windows WASAPI", "Headset"),
    ("Windows WDM-KS", "Analogue 1 + 2 (wc4800_8016)"),
]


class PortAudioError(Exception):
    pass


class Clock:
    """Stands in for `time` too: it moves only while the device's thread sleeps, and much faster."""

    def __init__(self):
        self.now, self.naps = 0.0, {}

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        """`naps` holds, by its time, each moment at which the thread is kept waiting longer."""
        due = [start for start in self.naps if start <= self.now]
        self.now += seconds + sum(self.naps.pop(start) for start in due)
        time.sleep(seconds / 50)


class SoundDevice:
    """A microphone's sample is the time at which it was heard, over 1000."""

    PortAudioError = PortAudioError

    def __init__(self, devices):
        self.plugged, self._seen = list(devices), []
        self.clock = Clock()
        self.unplugged_at = np.inf
        self.is_allowed = True
        self.opened = []

    def _initialize(self):
        assert all(stream.closed for stream in self.opened)
        self._seen = list(self.plugged)

    def _terminate(self):
        self._seen = []

    def query_hostapis(self, index):
        return {"name": self._seen[index][0]}

    def query_devices(self, index=None, kind=None):
        apis = [api for api, _ in self._seen]
        every = [
            {"name": name, "index": number, "hostapi": apis.index(api), "default_samplerate": RATE}
            | {f"max_{kind}_channels": 1 for kind in ("input", "output")}
            | {f"default_low_{kind}_latency": 0.09 for kind in ("input", "output")}
            for number, (api, name) in enumerate(self._seen)
        ]
        if kind and not every:
            raise PortAudioError("Error querying device -1")
        return every[index or 0] if kind else every

    def InputStream(self, rate, *, device, **_):
        if self._seen[device][0] == "Windows WDM-KS":
            raise PortAudioError("Blocking API not supported yet")
        self.opened.append(_Stream(self, *self._seen[device]))
        return self.opened[-1]

    OutputStream = InputStream


class _Stream:
    samplerate, channels, latency = RATE, 1, BUFFER / RATE

    def __init__(self, library, api, name):
        self.api, self.name, self._library = api, name, library
        self.closed = self._overflowed = False
        self._passed = self._queued = 0
        self._held = np.zeros(0)

    def start(self):
        self._started = self._library.clock.now

    def close(self, ignore_errors):
        self.closed = True

    def _run(self):
        running_s = min(self._library.clock.now, self._library.unplugged_at) - self._started
        passed = int(running_s * RATE) // PERIOD * PERIOD
        self._held = np.append(self._held, np.arange(self._passed, passed) / RATE)
        self._queued = max(self._queued - (passed - self._passed), 0)
        self._passed = passed
        if len(self._held) > BUFFER:
            self._held = self._held[: 0 if self.api == "ALSA" else BUFFER]
            self._overflowed = self.api != "MME"

    @property
    def read_available(self):
        self._run()
        return 0 if self.api == "Windows DirectSound" else len(self._held)

    @property
    def write_available(self):
        self._run()
        return 0 if self.api == "Windows DirectSound" else BUFFER - self._queued

    def read(self, frames):
        assert frames <= self.read_available, "this may wait for ever"
        block, self._held = self._held[:frames], self._held[frames:]
        overflowed, self._overflowed = self._overflowed, False
        return (block[:, None] / 1000 * self._library.is_allowed).astype(np.float32), overflowed

    def write(self, block):
        assert len(block) <= self.write_available, "this may wait for ever"
        self._queued += len(block)
        return False
