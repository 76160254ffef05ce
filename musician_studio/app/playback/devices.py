"""Finding and opening sound devices. Whatever goes wrong becomes a `StudioError`."""

from __future__ import annotations

import itertools
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal

from musician_studio.app.playback.stream import Stalled, Stream
from musician_studio.engine.errors import StudioError, cannot_load

Kind = Literal["input", "output"]

USUAL_RATES = (48000, 44100)
NOUNS = {"input": "microphone", "output": "sound output"}
ADVICE = {
    "input": "Plug one in or choose another, and try again.",
    "output": "Connect speakers or headphones, or choose another under Play > Output.",
}
WHERE_TO_ALLOW = {
    "darwin": "In System Settings > Privacy & Security > Microphone, allow Musician Studio, or the "
    "terminal that started it.",
    "win32": "In Settings > Privacy & security > Microphone, let desktop apps use it.",
}
# On DirectSound reading and writing do nothing and report success, and WDM-KS refuses them.
UNUSABLE_APIS = ("Windows DirectSound", "Windows WDM-KS", "ASIO")
MME_NAME_LETTERS = 31  # it cuts names off here
MME_ALIASES = (" - Input", " - Output")  # how its names for "the system's choice" end

_lock = threading.RLock()  # PortAudio may not be opened or closed from two threads at once
_streams: list[Any] = []


def device_names(kind: Kind) -> list[str]:
    with _lock:
        return list(_devices(_library(), kind))


@contextmanager
def open_stream(kind: Kind, name: str, latency_s: float) -> Iterator[Stream]:
    """A started stream, on the system's device if `name` is gone."""
    with _lock:
        library = _library()
        device = _chosen(library, kind, name)
        api = _api_of(library, device)
        if api == "MME":  # it stutters below its own figure
            latency_s = max(latency_s, device[f"default_low_{kind}_latency"])
        stream = _open(library, kind, device, latency_s)
        _streams.append(stream)
    try:
        yield Stream(stream, api, latency_s)
    except (library.PortAudioError, Stalled) as error:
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
        if sys.platform != "linux":  # there, the wheel brings PortAudio
            raise cannot_load("PortAudio, which plays and records,", error) from error
        raise StudioError(
            f"Sound cannot be played or recorded ({error}). On Debian and Ubuntu, install "
            "libportaudio2. Everything else works, and you can export audio to hear it."
        ) from error
    return sounddevice


def _api_of(library: Any, device: Any) -> str:
    return str(library.query_hostapis(device["hostapi"])["name"])


def _devices(library: Any, kind: Kind) -> dict[str, Any]:
    """Each device once, by its whole name. Windows offers each on four APIs, and MME is used."""
    every = [device for device in library.query_devices() if device[f"max_{kind}_channels"]]
    usable = [device for device in every if _api_of(library, device) not in UNUSABLE_APIS]
    on_mme = [device for device in usable if _api_of(library, device) == "MME"]
    found: dict[str, Any] = {}
    for device in on_mme or usable:
        name = device["name"]
        if on_mme and name.endswith(MME_ALIASES):
            continue
        if on_mme and len(name) >= MME_NAME_LETTERS - 1:  # less a space at its end
            whole = {each["name"] for each in every if each["name"].startswith(name)} - {name}
            name = whole.pop() if len(whole) == 1 else name
        if name not in found or found[name]["hostapi"] == device["hostapi"]:  # two of one make
            names = itertools.chain([name], (f"{name} ({count})" for count in itertools.count(2)))
            found[next(free for free in names if free not in found)] = device
    return found


def _chosen(library: Any, kind: Kind, name: str) -> Any:
    """`name` may be MME's short one, as the first release stored it."""
    devices = _devices(library, kind)
    if device := devices.get(name) or next(
        (d for d in devices.values() if d["name"] == name), None
    ):
        return device
    with suppress(library.PortAudioError, ValueError):
        device = library.query_devices(None, kind)
        if _api_of(library, device) not in UNUSABLE_APIS:
            return device
    if not devices:
        raise StudioError(f"No {NOUNS[kind]} was found. {ADVICE[kind]}")
    return next(iter(devices.values()))


def _open(library: Any, kind: Kind, device: Any, latency_s: float) -> Any:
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
    permission = WHERE_TO_ALLOW.get(sys.platform, "") if kind == "input" else ""
    raise StudioError(
        f'The {NOUNS[kind]} "{device["name"]}" cannot be opened: another program may be using it. '
        f"{ADVICE[kind]} {permission}".strip()
    ) from refusal
