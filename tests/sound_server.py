"""A PulseAudio server of the tests' own, to capture what a user would hear."""

import os
import shutil
import subprocess
import time
from contextlib import contextmanager

import numpy as np

RATE = 48000
FORMAT = ("--format=float32le", f"--rate={RATE}", "--channels=2")


class SoundServer:
    rate = RATE

    def __init__(self, folder):
        assert shutil.which("pulseaudio"), (
            "Install pulseaudio, pulseaudio-utils, libasound2-plugins and libportaudio2."
        )
        self._folder = folder
        (folder / "socket").unlink(missing_ok=True)
        homes = dict.fromkeys(("HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"), str(folder))
        command = [
            "pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm",
            f"--load=module-native-protocol-unix auth-anonymous=1 socket={folder / 'socket'}",
            f"--load=module-null-sink sink_name=t format=float32le rate={RATE} norewinds=1",
        ]  # fmt: skip
        self._process = subprocess.Popen(command, env=os.environ | homes, stderr=subprocess.DEVNULL)
        _until(lambda: b"t.monitor" in _pactl("list", "short", "sources"))

    @contextmanager
    def capture(self):
        """Gives a function that returns all that has been heard so far, as (frames, 2)."""
        path = self._folder / "heard.raw"

        def heard():
            return np.fromfile(path, np.float32, path.stat().st_size // 8 * 2).reshape(-1, 2)

        with path.open("wb") as file:
            command = ["parec", "-d", "t.monitor", "--latency-msec=50", *FORMAT]
            with subprocess.Popen(command, stdout=file) as listener:
                try:
                    _until(lambda: path.stat().st_size)
                    yield heard
                finally:
                    listener.terminate()

    def sound(self, path):
        """Start playing a WAV file into the microphone. Returns the process."""
        return subprocess.Popen(["paplay", "-d", "t", str(path)])

    def stop(self):
        """As if the device were unplugged."""
        self._process.terminate()
        self._process.wait()


def _pactl(*words):
    return subprocess.run(["pactl", *words], capture_output=True, check=False).stdout


def _until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "PulseAudio does not answer"
        time.sleep(0.05)
