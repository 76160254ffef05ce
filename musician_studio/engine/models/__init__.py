"""Loads and runs everything that was fitted. The recipes in `training/` write these files.

A network is `resources/<name>.onnx`, and a table of arrays `resources/<name>.npz`.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.errors import REINSTALL, StudioError, cannot_load, quoted
from musician_studio.engine.files import RESOURCES

_folders = [RESOURCES]


def run(name: str, /, **inputs: NDArray[Any]) -> list[NDArray[np.float32]]:
    """The network's outputs, in order. Numbers go in as float32, and whole ones as int64."""
    typed = {
        key: np.ascontiguousarray(values, np.int64 if values.dtype.kind in "iu" else np.float32)
        for key, values in inputs.items()
    }
    return list(_session(path_of(f"{name}.onnx")).run(None, typed))


def arrays(name: str) -> dict[str, NDArray[Any]]:
    with np.load(path_of(f"{name}.npz"), allow_pickle=False) as stored:
        return dict(stored)


def fingerprint(name: str) -> str:
    """Changes when the network is refitted, and so tells whether stored outputs still hold."""
    return _checksum(path_of(f"{name}.onnx"))


def path_of(file_name: str) -> Path:
    for folder in _folders:
        if (folder / file_name).is_file():
            return folder / file_name
    raise StudioError(f'The model "{file_name}" is missing from {RESOURCES}. {REINSTALL}')


@contextmanager
def taken_from(folder: Path) -> Iterator[None]:
    """Models in `folder` stand in for the shipped ones, to try a fit before it is kept."""
    _folders.insert(0, folder)
    _forget_loaded()
    try:
        yield
    finally:
        _folders.remove(folder)
        _forget_loaded()


def _forget_loaded() -> None:
    _session.cache_clear()
    _checksum.cache_clear()


@cache
def _checksum(path: Path) -> str:
    return f"{zlib.crc32(path.read_bytes()):08x}"


@cache
def _session(path: Path) -> Any:
    try:
        from musician_studio.engine.models.runtime import open_session  # slow to import
    except (ImportError, OSError) as error:
        raise cannot_load("ONNX Runtime, which runs the models,", error) from error
    try:
        return open_session(path.read_bytes())
    except MemoryError:
        raise
    except Exception as error:  # its errors have no common base
        raise StudioError(f"The model {quoted(path)} is damaged. {REINSTALL}") from error
