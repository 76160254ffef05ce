"""MuseScore's own files, converted by the user's MuseScore."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from functools import lru_cache
from pathlib import Path

from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.score import limits

LONGEST_WAIT_S = 120
_COMMANDS = (
    "mscore4portable", "musescore4", "MuseScore4", "mscore", "musescore", "musescore3", "mscore3",
)  # fmt: skip
_EXPORT = "Open it in MuseScore, and choose File, Export, MusicXML."


def find_musescore() -> str | None:
    """The newest, since an older one cannot open a newer one's files."""
    programs = Path(os.environ.get("PROGRAMFILES", "C:/Program Files"))
    installed = {
        "win32": [programs / f"MuseScore {n}/bin/MuseScore{n}.exe" for n in (4, 3)],
        "darwin": [Path(f"/Applications/MuseScore {n}.app/Contents/MacOS/mscore") for n in (4, 3)],
    }.get(sys.platform, [])
    found = [*(str(path) for path in installed if path.is_file()), *map(shutil.which, _COMMANDS)]
    return next(filter(None, found), None)


def musescore_xml(path: Path, ending: str) -> bytes:
    """Remembered while the file stays as it is, for a conversion takes seconds."""
    program = find_musescore()
    if program is None:
        raise StudioError(
            f"{quoted(path)} is a MuseScore file, and MuseScore was not found. {_EXPORT}"
        )
    status = path.stat()
    return _converted(program, path.absolute(), ending, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=2)
def _converted(program: str, path: Path, ending: str, *stamp: int) -> bytes:
    failed = f"{quoted(path)} could not be converted by the MuseScore on this computer"
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy, made = Path(folder, f"score{ending}"), Path(folder, "score.musicxml")
        shutil.copyfile(path, copy)  # MuseScore goes by the ending
        try:
            subprocess.run(
                [program, "-o", str(made), str(copy)], env=_environment(), check=False,
                stdin=subprocess.DEVNULL, capture_output=True, timeout=LONGEST_WAIT_S,
            )  # fmt: skip
        except (OSError, subprocess.TimeoutExpired) as error:
            raise StudioError(f"{failed}, which did not answer. {_EXPORT}") from error
        if not made.is_file():
            raise StudioError(f"{failed}: it is damaged, or from a newer version. {_EXPORT}")
        if made.stat().st_size > limits.LARGEST_XML_BYTES:
            raise limits.too_large(path.name, f"{limits.LARGEST_XML_BYTES // 10**6} MB of MusicXML")
        return made.read_bytes()


def _environment() -> dict[str, str]:
    """MuseScore must load its own Qt, not ours."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("QT_", "QML"))}
    if getattr(sys, "frozen", False):
        environment["LD_LIBRARY_PATH"] = environment.get("LD_LIBRARY_PATH_ORIG", "")
    if sys.platform == "linux":
        environment["QT_QPA_PLATFORM"] = "offscreen"
    return environment
