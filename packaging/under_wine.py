#!/usr/bin/env python3
"""Run the tests with Windows' Python and wheels, under Wine. Needs wine, micromamba and uv.

under_wine.py [FILE ...] [-- ARG ...]   these test files, or all; arguments go to pytest
under_wine.py python ARG ...            that Python itself
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDER = Path(os.environ.get("WINE_FOLDER", ROOT / "build" / "wine"))
PYTHON = FOLDER / "python"
QT = "PySide6-Essentials==6.8.*"  # later ones need libraries that Wine 8 lacks
LONGEST_FILE_S = 1200
PYTEST = (
    "-m", "pytest", "-q", "-rsfE", "-p", "no:cacheprovider",
    "-o", "faulthandler_timeout=300", "-o", "faulthandler_exit_on_timeout=true",
)  # fmt: skip
NO_TESTS = 5  # pytest's status where all were left out
VARIABLES = {
    "WINEPREFIX": str(FOLDER / "prefix"),
    "WINEDEBUG": "-all",
    # No .NET, browser or crash dialog, and Microsoft's C library in place of Wine's.
    "WINEDLLOVERRIDES": "mscoree=;mshtml=;winedbg.exe=d;ucrtbase=n,b",
    # Wine drops variables that start with QT_, and passes these on under those names.
    "WINEQT_QPA_PLATFORM": "offscreen",
    "WINEQT_QPA_FONTDIR": "Z:/usr/share/fonts/truetype/dejavu",
    "PYTHONPATH": f"Z:{ROOT}",
}


def main(words: list[str]) -> int:
    if lacking := [name for name in ("wine", "micromamba", "uv") if not shutil.which(name)]:
        sys.exit(f"Install {' and '.join(lacking)} first.")
    set_up()
    if words[:1] == ["python"]:
        return wine(PYTHON / "python.exe", *words[1:])
    split = words.index("--") if "--" in words else len(words)
    every = sorted(str(path.relative_to(ROOT)) for path in ROOT.glob("tests/**/test_*.py"))
    failed = []
    for file in words[:split] or every:  # one at a time, so that a crash or a hang names its file
        print(file, flush=True)
        if wine(PYTHON / "python.exe", *PYTEST, *words[split + 1 :], file) not in (0, NO_TESTS):
            failed.append(file)
    print(f"Failed: {' '.join(failed)}" if failed else "All passed.")
    return int(bool(failed))


def set_up() -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = [*project["dependencies"], *project["optional-dependencies"]["test"], QT]
    stamp = FOLDER / "installed"
    if stamp.exists() and stamp.read_text() == str(wanted):
        return
    if not PYTHON.exists():
        create = ["micromamba", "create", "-qy", "--platform=win-64", "-c", "conda-forge"]
        subprocess.check_call([*create, "-p", str(PYTHON), "python=3.11"])
    subprocess.check_call([
        "uv", "pip", "install", "-q", "--only-binary=:all:", "--python-version=3.11",
        "--python-platform=x86_64-pc-windows-msvc", f"--python={sys.executable}",
        f"--target={PYTHON / 'Lib' / 'site-packages'}", *wanted,
    ])  # fmt: skip
    if wine("winecfg", "-v", "win10"):
        sys.exit("Wine does not start.")
    stamp.write_text(str(wanted))


def wine(program: Path | str, *arguments: str) -> int:
    """Through `cat`, since Windows' Python cannot start under Wine with a file as its output."""
    variables = VARIABLES | {k: v for k, v in os.environ.items() if k not in VARIABLES}
    with (
        subprocess.Popen(["cat"], stdin=subprocess.PIPE) as relay,
        subprocess.Popen(
            ["wine", str(program), *arguments], cwd=ROOT, env=variables,
            stdin=subprocess.DEVNULL, stdout=relay.stdin, stderr=subprocess.STDOUT,
        ) as process,
    ):  # fmt: skip
        try:
            return process.wait(LONGEST_FILE_S)
        except subprocess.TimeoutExpired:
            print(f"Stopped after {LONGEST_FILE_S} s.", flush=True)
            subprocess.call(["wineserver", "-k"], env=variables)  # all of this prefix's programs
            return 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
