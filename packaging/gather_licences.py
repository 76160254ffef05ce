"""Gathers the licence of everything that goes into the frozen program."""

from __future__ import annotations

import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement

HERE = Path(__file__).resolve().parent
PYTHON_FOLDERS = (Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix))
_LICENCE = re.compile(r"licen[cs]e|copying|notice|authors", re.IGNORECASE)
# Their wheels hold compiled libraries without the terms of those. The texts are in `licences/`.
ADDED = {
    "av": ("FFmpeg.txt", "GPL-2.txt", "GPL-3.txt", "LGPL-2.1.txt", "LGPL-3.txt"),
    "pyside6-essentials": ("GPL-3.txt", "LGPL-3.txt"),
    "shiboken6": ("GPL-3.txt", "LGPL-3.txt"),
    "pyguitarpro": ("GPL-3.txt",),
    "verovio": ("OFL-1.1.txt",),
}


def gather(folder: Path, requirements: Iterable[str], binaries: Iterable[str] = ()) -> None:
    """A folder for each library. Raises if one has no licence, so that none is left out."""
    shutil.rmtree(folder, ignore_errors=True)
    for name, library in libraries(requirements).items():
        texts = {
            "_".join(file.parts[1:]) or file.name: Path(str(file.locate()))
            for file in library.files or ()
            if _LICENCE.search(file.name) and file.suffix not in (".py", ".pyc", ".pyi")
        }
        texts |= {added: HERE / "licences" / added for added in ADDED.get(name, ())}
        _copy(texts, folder / f"{name}-{library.version}")
    python = {path.name: path for place in PYTHON_FOLDERS for path in place.glob("LICENSE*")}
    _copy(python, folder / "python")
    for package in _debian_packages(binaries):
        _copy({"copyright": Path("/usr/share/doc", package, "copyright")}, folder / package)


def libraries(requirements: Iterable[str]) -> dict[str, metadata.Distribution]:
    """Those that are named, and all that they need on this system."""
    found: dict[str, metadata.Distribution] = {}
    waiting = list(requirements)
    while waiting:
        wanted = Requirement(waiting.pop())
        name = re.sub(r"[-_.]+", "-", wanted.name).lower()
        if name not in found and (not wanted.marker or wanted.marker.evaluate({"extra": ""})):
            found[name] = metadata.distribution(name)
            waiting += found[name].requires or []
    return found


def _copy(texts: dict[str, Path], folder: Path) -> None:
    if not texts:
        raise FileNotFoundError(f"{folder.name} has no licence file. Add one to ADDED.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, path in texts.items():
        shutil.copyfile(path, folder / name)


def _debian_packages(binaries: Iterable[str]) -> set[str]:
    """On Linux, PyInstaller also takes libraries of the system."""
    patterns = [
        f"*/{Path(path).name}" for path in binaries if path.startswith(("/lib", "/usr/lib"))
    ]
    if not patterns or not shutil.which("dpkg-query"):
        return set()
    owners = subprocess.run(["dpkg-query", "-S", *patterns], capture_output=True, text=True).stdout
    names = set(re.findall(r"^([a-z0-9.+-]+):", owners, re.MULTILINE))
    return {name for name in names if Path("/usr/share/doc", name, "copyright").is_file()}
