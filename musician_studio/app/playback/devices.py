"""Finding and opening sound devices. Whatever goes wrong becomes a `StudioError`."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal

from musician_studio.engine.errors import StudioError

Kind = Literal["input", "output"]

USUAL_RATES = (48000, 44100)
NOUNS = {"input": "microphone", "output": "sound output"}
ADVICE = {
    "input": "Plug one in or choose another, and try again.",
    "output": "Connect speakers or headphones, or choose another under Play > Output.",
}

_lock = threading.RLock()  # PortAudio may not be opened or closed from two threads at once
_streams: list[Any] = []


def device_names(kind: Kind) -> list[str]:
    with _lock:
        return list(_devices(_library(), kind))


@contextmanager
def open_stream(kind: Kind, name: str, latency_s: float) -> Iterator[Any]:
    """A started stream for blocking reads or writes, on the system's device if `name` is gone."""
    with _lock:
        library = _library()
        stream = _open(library, kind, _devices(library, kind).get(name), latency_s)
        _streams.append(stream)
    try:
        yield stream
    except library.PortAudioError as error:
        raise StudioError(
            f"The {NOUNS[kind]} stopped working: was it unplugged? {ADVICE[kind]}"
        ) from error
    finally:
        with _lock:
            stream.close(ignore_errors=True)
            _streams.remove(stream)


def _library() -> Any:
    try:
        import sounddevice

        if not _streams:  # PortAudio sees what was plugged in only when it starts again
            with suppress(sounddevice.PortAudioError):
                sounddevice._terminate()
            sounddevice._initialize()
    except Exception as error:  # its own error class cannot be named if the import fails
        raise StudioError(
            f"Sound cannot be played or recorded ({error}). On Debian and Ubuntu, install "
            "libportaudio2. Everything else works, and you can export audio to hear it."
        ) from error
    return sounddevice


def _devices(library: Any, kind: Kind) -> dict[str, int]:
    found: dict[str, int] = {}
    for device in library.query_devices():
        if device[f"max_{kind}_channels"]:
            found.setdefault(device["name"], device["index"])
    return found


def _open(library: Any, kind: Kind, index: int | None, latency_s: float) -> Any:
    try:
        device = library.query_devices(index, kind)
    except (library.PortAudioError, ValueError) as error:
        raise StudioError(f"No {NOUNS[kind]} was found. {ADVICE[kind]}") from error
    make = library.InputStream if kind == "input" else library.OutputStream
    channels = min(device[f"max_{kind}_channels"], 2)
    refusal = None
    for rate in dict.fromkeys((int(device["default_samplerate"]), *USUAL_RATES)):
        stream = None
        try:
            stream = make(
                rate, device=device["index"], channels=channels, dtype="float32", latency=latency_s
            )
            stream.start()
            return stream
        except library.PortAudioError as error:
            refusal = error
            if stream is not None:
                stream.close(ignore_errors=True)
    raise StudioError(
        f'The {NOUNS[kind]} "{device["name"]}" cannot be opened: another program may be using it. '
        + ADVICE[kind]
    ) from refusal
