"""The process in which slow work runs, and how it talks to the window. No Qt here."""

from __future__ import annotations

import importlib
import inspect
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from musician_studio.engine.errors import StudioError, cannot_load

Job = Callable[..., Any]
"""A `functools.partial` of a module's function. It is given `progress=` if it takes it."""

CHUNK_BYTES = 1 << 18  # long audio crosses in pieces, so that playback is never kept waiting
REPORT_EVERY_S = 0.05
UNWIND_S = 0.3
NICENESS = 3  # playback comes first


class Cancelled(BaseException):
    """Raised from `progress` to unwind a job that is no longer wanted."""


def send(pipe: Any, message: object) -> None:
    arrays: list[pickle.PickleBuffer] = []
    head = pickle.dumps(message, protocol=5, buffer_callback=arrays.append)
    views = [array.raw() for array in arrays]
    pipe.send((head, [len(view) for view in views]))
    for view in views:
        for start in range(0, len(view), CHUNK_BYTES):
            pipe.send_bytes(view[start : start + CHUNK_BYTES])


def receive(pipe: Any) -> Any:
    head, sizes = pipe.recv()
    arrays = [np.empty(size, np.uint8) for size in sizes]
    for array in arrays:
        for start in range(0, len(array), CHUNK_BYTES):
            pipe.recv_bytes_into(array.data, start)
    return pickle.loads(head, buffers=arrays)


def explain(error: BaseException) -> str:
    """Any failure as a sentence for the user."""
    if isinstance(error, StudioError):
        return str(error)
    if isinstance(error, MemoryError):
        return "This computer ran out of memory. Use a shorter piece of the recording."
    if isinstance(error, ImportError):
        return str(cannot_load("A library that Musician Studio needs", error))
    traceback.print_exception(error)
    return f"Musician Studio met a fault of its own ({type(error).__name__}: {error})."


def serve(pipe: Any, cancellations: Any, modules: Sequence[str]) -> None:
    """Say that it is up. Answer each `(number, job)` with progress, and then its outcome."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the window's to handle
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # unwinds, so scratch files are removed
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    cancelled: set[int] = set()
    threading.Thread(target=_watch, args=(cancellations, cancelled), daemon=True).start()
    with suppress(OSError):
        pipe.send(True)
    for module in modules:
        with suppress(Exception):  # the job that needs it will say what is wrong
            importlib.import_module(module)
    with suppress(EOFError, OSError):
        while True:
            _answer(pipe, cancelled, *receive(pipe))


def _watch(cancellations: Any, cancelled: set[int]) -> None:
    with suppress(EOFError, OSError):
        while True:
            cancelled.add(cancellations.recv())
    os.kill(os.getpid(), signal.SIGTERM)  # the window has gone, perhaps in a crash
    time.sleep(UNWIND_S)
    os._exit(1)


def _answer(pipe: Any, cancelled: set[int], number: int, job: Job) -> None:
    reported = 0.0

    def progress(share: float, step: str) -> None:
        nonlocal reported
        if number in cancelled:
            raise Cancelled
        if time.monotonic() - reported > REPORT_EVERY_S:
            reported = time.monotonic()
            send(pipe, ("progress", (float(share), step)))

    try:
        options = {"progress": progress} if "progress" in inspect.signature(job).parameters else {}
        send(pipe, ("done", job(**options)))
    except Cancelled:
        send(pipe, ("cancelled", None))
    except Exception as error:
        send(pipe, ("failed", explain(error)))
