#!/usr/bin/env python3
"""Set Musician Studio up in .venv, with nothing but Python, and start it or check it.

start.py                  open the window on a corrected example
start.py test [ARG ...]   run the tests; arguments go to pytest
start.py lint             check style, types and the direction of imports
start.py freeze           build the one-folder program in dist/
"""

from __future__ import annotations

import ctypes
import hashlib
import importlib.util
import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import NamedTuple

OLDEST_PYTHON, NEWEST_PYTHON = (3, 11), (3, 14)
ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")

# What PortAudio and Qt load on Linux and no wheel brings, each with its Debian package.
LIBRARIES = {
    "libportaudio.so.2": "libportaudio2",
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}
# The tests play and record through a real sound server.
TEST_PROGRAMS = {"pulseaudio": "pulseaudio", "parec": "pulseaudio-utils"}
PULSE_PLUGIN = ("lib/*/alsa-lib/*_pcm_pulse.so", "lib*/alsa-lib/*_pcm_pulse.so")  # under /usr


class System(NamedTuple):
    """`version` is that of macOS, or of glibc on Linux. Zeros where there is neither."""

    name: str
    processor: str
    version: tuple[int, ...] = (0, 0)


def this_system() -> System:
    """The processor is the one that this Python was built for, which may be emulated."""
    machine = sysconfig.get_platform() if os.name == "nt" else platform.machine()
    kinds = {"x86-64": "x86_64|amd64", "arm64": "arm64|aarch64"}
    processor = next((name for name, words in kinds.items() if re.search(words, machine)), machine)
    release = platform.mac_ver()[0] or platform.libc_ver()[1]
    version = (*map(int, re.findall(r"\d+", release)), 0, 0)[:2]
    return System(sys.platform, processor if sys.maxsize > 2**32 else "x86", version)


def unsupported(system: System, python: tuple[int, ...]) -> str:
    """Why some library has no build for this computer, and what to do. check_wheels.py tests it."""
    newest = NEWEST_PYTHON
    if system.name == "win32" and system.processor != "x86-64":
        return (
            "Some libraries are not made for a 32-bit or an Arm Python on Windows. Install the "
            '"Windows installer (64-bit)" from python.org, which Windows 11 on Arm runs too.'
        )
    if system.name == "darwin":
        if system.version < (13, 0):
            return "Some libraries need macOS 13 or later."
        if system.processor != "arm64" or system.version < (14, 0):
            newest = (3, 13)
    if system.name == "linux":
        glibc = {"x86-64": (2, 28), "arm64": (2, 31)}.get(system.processor)
        if not glibc or system.version < glibc:
            return "Some libraries need a 64-bit Linux with glibc 2.28, or 2.31 on Arm."
    if python > newest:
        return (
            "Some libraries are not made for Python {}.{} on this computer. "
            "Install Python {}.{}, and run this with it.".format(*python, *newest)
        )
    return ""


def why_pip_failed(said: str, system: System, python: tuple[int, ...]) -> str:
    if re.search(r"No space left|Errno 28|WinError 112", said):
        return "The disk is full. Free about 2 GB, and run this again."
    if re.search(r"Long Path|WinError 206", said):
        return "This folder's path is too long for Windows. Move it nearer to the drive's top."
    if re.search(r"Permission denied|WinError (5|32)\b", said):
        return "A file could not be written. Close Musician Studio, and check this folder's rights."
    if reason := unsupported(system, python):
        return reason
    if re.search(r"Connection\w*Error|ProxyError|SSLError|timed out|connection broken", said):
        return "The package index could not be reached. Check the connection, and run this again."
    if lacking := re.search(r"No matching distribution found for ([\w.-]+)", said):
        return f"{lacking[1]} has no build for this computer and Python. See docs/installing.md."
    return "The reason is above."


def main(words: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("Musician Studio needs Python 3.11 to 3.14. Run this with one of those.")
    task = words[0] if words else "open"
    if task == "open":
        set_up("")
        return open_example()
    if task == "test":
        set_up("test")
        return run("python", "-m", "pytest", *words[1:])
    if task == "lint":
        set_up("lint")
        checks = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])
        return max(abs(run(*check)) for check in checks)
    if task == "freeze":
        set_up("frozen")
        return run("pyinstaller", "--noconfirm", "packaging/musician-studio.spec")
    print(__doc__)
    return 0 if task in ("-h", "--help") else 2


def open_example() -> int:
    has_display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if has_display or sys.platform in ("win32", "darwin"):
        return run("musician-studio", "--example")
    results = ROOT / "results"
    print("There is no display, so the example is corrected on the command line.", flush=True)
    status = run("musician-studio", "correct", "--example", "-o", str(results))
    if status == 0:
        print(f"The results are in {results}. The command is {PROGRAMS / 'musician-studio'}.")
    return status


def run(program: str, *arguments: str) -> int:
    """Run one of the environment's programs, as if the environment were activated."""
    variables = {**os.environ, "PATH": f"{PROGRAMS}{os.pathsep}{os.environ.get('PATH', '')}"}
    return subprocess.call([str(PROGRAMS / program), *arguments], cwd=ROOT, env=variables)


def set_up(extra: str) -> None:
    if sys.platform == "linux" and (missing := missing_packages(for_tests=extra == "test")):
        install_packages(missing)
    install_project(extra)


def missing_packages(*, for_tests: bool) -> list[str]:
    missing = [package for library, package in LIBRARIES.items() if not loads(library)]
    if not any(Path("/usr/share/fonts").rglob("*.[ot]tf")):
        missing.append("fonts-dejavu-core")
    if not importlib.util.find_spec("ensurepip"):
        missing.append("python{}.{}-venv".format(*sys.version_info))
    if for_tests:
        missing += [package for name, package in TEST_PROGRAMS.items() if not shutil.which(name)]
        if not any(next(Path("/usr").glob(place), None) for place in PULSE_PLUGIN):
            missing.append("libasound2-plugins")
    return missing


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def install_packages(packages: list[str]) -> None:
    """Where that is not possible they are named, and the rest goes on: the command needs none."""
    names = " ".join(packages)
    if not shutil.which("apt-get"):
        print(f"Install your system's packages for what Debian calls: {names}", flush=True)
        return
    print(f"Installing system packages: {names}", flush=True)
    sudo = ["sudo"] if sys.stdin and sys.stdin.isatty() else ["sudo", "--non-interactive"]
    apt = [*(sudo if os.geteuid() else []), "env", "DEBIAN_FRONTEND=noninteractive", "apt-get"]
    if shutil.which(apt[0]):
        subprocess.call([*apt, "update", "-qq"])
        if subprocess.call([*apt, "install", "-qqy", "--no-install-recommends", *packages]) == 0:
            return
    print(f"They could not be installed. As root, run: apt-get install {names}", flush=True)


def install_project(extra: str) -> None:
    """Done again only when the dependencies have changed, or the folder has moved."""
    place = ENVIRONMENT / "made-in"
    is_whole = shutil.which("python", path=PROGRAMS) and shutil.which("pip", path=PROGRAMS)
    is_new = not is_whole or (place.exists() and place.read_bytes() != bytes(ROOT))
    if is_new:
        print(f"Making an environment in {ENVIRONMENT}", flush=True)
        if subprocess.call([sys.executable, "-m", "venv", "--clear", str(ENVIRONMENT)]):
            sys.exit("The environment could not be made; the reason is above.")
    place.write_bytes(bytes(ROOT))
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()[:16]
    stamp = ENVIRONMENT / f"installed-{extra or 'program'}-{digest}"
    if stamp.exists():
        return
    print("Installing Python packages. The first time, this takes a minute or two.", flush=True)
    project = f".[{extra}]" if extra else "."
    pip = [str(PROGRAMS / "python"), "-m", "pip", "install", "-q", "--disable-pip-version-check"]
    # Else pip takes the newest release even where it has no wheel, and tries to compile it.
    ended = subprocess.run(
        [*pip, "--only-binary=:all:", "-e", project],
        cwd=ROOT, stderr=subprocess.PIPE, text=True, errors="replace",
    )  # fmt: skip
    if ended.returncode:
        if is_new:  # so that another Python can make it anew
            shutil.rmtree(ENVIRONMENT, ignore_errors=True)
        reason = why_pip_failed(ended.stderr, this_system(), sys.version_info[:2])
        sys.exit(f"{ended.stderr}\nThe packages could not be installed. {reason}")
    run("python", "-m", "compileall", "-q", "musician_studio")  # so that the first start is quick
    stamp.touch()


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
