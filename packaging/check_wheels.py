#!/usr/bin/env python3
"""Ask the package index whether each system has a wheel of every dependency. Needs uv.

Prints a table, and fails if it differs from what start.py tells users.
"""

from __future__ import annotations

import os
import re
import subprocess
import sys

from start import ROOT, System, unsupported

PYTHONS = ((3, 11), (3, 12), (3, 13), (3, 14), (3, 15))
# Each with uv's name for it.
SYSTEMS = {
    System("win32", "x86-64"): "x86_64-pc-windows-msvc",
    System("win32", "arm64"): "aarch64-pc-windows-msvc",
    System("win32", "x86"): "i686-pc-windows-msvc",
    **{System("darwin", "arm64", (macos, 0)): "aarch64-apple-darwin" for macos in (11, 12, 13, 14)},
    **{System("darwin", "x86-64", (macos, 0)): "x86_64-apple-darwin" for macos in (11, 12, 13, 14)},
    System("linux", "x86-64", (2, 28)): "x86_64-manylinux_2_28",
    System("linux", "arm64", (2, 28)): "aarch64-manylinux_2_28",
    System("linux", "arm64", (2, 31)): "aarch64-manylinux_2_31",
}


def lacking(system: System, python: tuple[int, int]) -> str:
    """The package that has no wheel, or nothing."""
    command = [
        "uv", "pip", "compile", "--quiet", "--only-binary=:all:", str(ROOT / "pyproject.toml"),
        f"--python-platform={SYSTEMS[system]}", "--python-version={}.{}".format(*python),
        f"--python={sys.executable}",
    ]  # fmt: skip
    macos = {"MACOSX_DEPLOYMENT_TARGET": "{}.{}".format(*system.version)}
    variables = os.environ | (macos if system.name == "darwin" else {})
    ended = subprocess.run(command, env=variables, capture_output=True, text=True)
    if ended.returncode == 0:
        return ""
    if "No solution found" not in ended.stderr:
        sys.exit(ended.stderr)
    said = " ".join(ended.stderr.split())
    named = re.search(r"musician-studio depends on ([\w-]+)", said)
    return named[1] if named else "some package"


def main() -> int:
    differs = False
    print(" " * 22, *("{}.{}".format(*python).ljust(22) for python in PYTHONS))
    for system in SYSTEMS:
        cells = []
        for python in PYTHONS:
            package = lacking(system, python)
            is_told = bool(package) == bool(unsupported(system, python))
            cells.append((f"no {package}" if package else "yes") + ("" if is_told else " (!)"))
            differs = differs or not is_told
        version = "{}.{}".format(*system.version) if any(system.version) else ""
        title = f"{system.name} {system.processor} {version}"
        print(title.ljust(22), *(cell.ljust(22) for cell in cells), flush=True)
    if differs:
        print("(!) start.py says otherwise: bring it and docs/installing.md up to date.")
    return int(differs)


if __name__ == "__main__":
    sys.exit(main())
