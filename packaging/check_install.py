#!/usr/bin/env python3
"""Check that an installed Musician Studio runs all five tools and the window, from another folder.

With each Python given, the last commit is installed in a new environment, as a wheel, as a
source archive and from git. With --program, a program that is already there is checked,
such as the frozen one.
"""

from __future__ import annotations

import argparse
import json
import math
import os
import re
import shutil
import struct
import subprocess
import sys
import tempfile
import wave
from collections.abc import Iterator, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
RATE = 44_100
MELODY = (67, 69, 71, 72, 74, 71, 72, 69, 67, 74, 71, 67)
BASS_LINE = (31, 38, 43, 36, 38, 31, 36, 38, 40, 38, 43, 31)
BEAT_S = 0.5
LONGEST_RUN_S = 300
WINDOW_WATCHED_S = 20
LEFT_OUT = ("PYTHONPATH", "ORT_DISABLE_TELEMETRY")  # the program must do without them

# Each command, and a field of its result that must not be empty.
RUNS = (
    ("correct --example", "notes"),
    ("violin melody.mid --mark dolce", "tool"),
    ("tab bass.raw", "notes"),  # libsndfile refuses this ending, so FFmpeg is checked too
    ("separate duet.wav --parts violin,bassoon", "parts"),
    ("detect duet.wav", "instruments"),
    ("correct --example --method paper", "notes"),  # librosa, which compiles as it runs
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pythons", nargs="*", default=[sys.executable], metavar="PYTHON")
    parser.add_argument("--program", type=Path, help="check this instead of installing")
    args = parser.parse_args()
    failed = False
    with tempfile.TemporaryDirectory() as scratch:
        given = [(str(args.program), args.program.resolve())] if args.program else []
        for title, program in given or installations(args.pythons, Path(scratch)):
            problems = check(program)
            print(f"{title}: {'FAILED' if problems else 'all five tools and the window run'}")
            print("".join(f"  {problem}\n" for problem in problems), end="", flush=True)
            failed = failed or bool(problems)
    return int(failed)


def installations(pythons: Sequence[str], scratch: Path) -> Iterator[tuple[str, Path]]:
    repository = f"git+{ROOT.as_uri()}"
    pip = ["-m", "pip", "--quiet", "--disable-pip-version-check"]
    subprocess.check_call([pythons[0], *pip, "wheel", "--no-deps", "-w", scratch, repository])
    (wheel,) = scratch.glob("*.whl")
    archive = source_archive(pythons[0], scratch)
    environment = scratch / "environment"
    programs = environment / ("Scripts" if os.name == "nt" else "bin")
    for python in pythons:
        version = subprocess.check_output([python, "--version"], text=True).strip()
        subprocess.check_call([python, "-m", "venv", "--clear", environment])
        for form, source in (("wheel", wheel), ("source archive", archive), ("git", repository)):
            subprocess.check_call(
                [programs / "python", *pip, "install", "--prefer-binary", str(source)]
            )
            yield f"{version}, {form}", programs / "musician-studio"
            subprocess.check_call([programs / "python", *pip, "uninstall", "-y", "musician-studio"])


def source_archive(python: str, scratch: Path) -> Path:
    clone, tools = scratch / "clone", scratch / "tools"
    subprocess.check_call(["git", "clone", "--quiet", ROOT, clone])
    subprocess.check_call([python, "-m", "pip", "install", "--quiet", "-t", tools, "hatchling"])
    build = [python, "-m", "hatchling", "build", "-t", "sdist", "-d", str(scratch)]
    subprocess.check_output(build, cwd=clone, env=os.environ | {"PYTHONPATH": str(tools)})
    return next(scratch.glob("*.tar.gz"))


def check(program: Path) -> list[str]:
    """What went wrong."""
    problems = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_inputs(folder)
        command = [*without_network(folder / "sockets"), str(program)]
        variables = {name: value for name, value in os.environ.items() if name not in LEFT_OUT}
        variables["MUSICIAN_STUDIO_DATA"] = str(folder / "data")
        for index, (words, field) in enumerate(RUNS):
            ended = subprocess.run(
                [*command, *words.split(), "-o", str(index)],
                cwd=folder, env=variables, capture_output=True, text=True, timeout=LONGEST_RUN_S,
            )  # fmt: skip
            results = [json.loads(path.read_bytes()) for path in folder.glob(f"{index}/*.json")]
            if ended.returncode or not any(result.get(field) for result in results):
                problems.append(f"{words}: {ended.stderr.strip()[-400:] or f'no {field}'}")
        problems += check_window(command, folder, variables)
        log = (folder / "sockets").read_text() if (folder / "sockets").exists() else ""
    return problems + [
        f"it tried the network: {line}" for line in log.splitlines() if is_remote(line)
    ]


def is_remote(call: str) -> bool:
    return bool(re.search(r"\b(connect|send\w+)\(.*AF_INET", call))


def check_window(command: list[str], folder: Path, variables: dict[str, str]) -> list[str]:
    """It must stay open on the example, with no fault in itself or its worker."""
    with subprocess.Popen(
        [*command, "--example"],
        cwd=folder, env={**variables, "QT_QPA_PLATFORM": "offscreen"},
        stderr=subprocess.PIPE, text=True,
    ) as window:  # fmt: skip
        try:
            return [f"the window closed: {window.communicate(timeout=WINDOW_WATCHED_S)[1][-400:]}"]
        except subprocess.TimeoutExpired:
            window.terminate()
            errors = window.communicate(timeout=LONGEST_RUN_S)[1]
    return [f"the window: {errors[-400:]}"] if "Traceback" in errors else []


def without_network(log: Path) -> list[str]:
    """The words that start a command with no network and log its tries, where they can be had."""
    words = ["unshare", "--map-root-user", "--net"]
    if not shutil.which("unshare") or subprocess.call([*words, "true"]):
        print("The network cannot be switched off here, so it stays on.")
        return []
    if not shutil.which("strace"):
        print("There is no strace, so tries at the network pass unseen.")
        return words
    return [*words, "strace", "-DfAqq", "--seccomp-bpf", "--trace=%network", f"--output={log}"]


def write_inputs(folder: Path) -> None:
    bass = list(sawtooth(BASS_LINE, decay_a_second=6))
    upper = sawtooth(MELODY, decay_a_second=0)
    lower = sawtooth([midi + 19 for midi in BASS_LINE], decay_a_second=0)
    for name, samples in (("bass.raw", bass), ("duet.wav", list(map(sum, zip(upper, lower))))):
        with wave.open(str(folder / name), "wb") as file:
            file.setparams((1, 2, RATE, 0, "NONE", ""))
            file.writeframes(struct.pack(f"{len(samples)}h", *(int(6000 * s) for s in samples)))
    notes = b"".join(bytes([0, 0x90, midi, 80, 96, 0x80, midi, 0]) for midi in MELODY)
    track = notes + b"\x00\xff\x2f\x00"
    header = struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, 96, b"MTrk", len(track))
    (folder / "melody.mid").write_bytes(header + track)


def sawtooth(line: Sequence[int], *, decay_a_second: float) -> Iterator[float]:
    for midi in line:
        step = 2 * math.pi * 440 * 2 ** ((midi - 69) / 12) / RATE
        for frame in range(round(BEAT_S * RATE)):
            level = math.exp(-decay_a_second * frame / RATE)
            yield level * sum(math.sin(k * step * frame) / k for k in range(1, 9))


if __name__ == "__main__":
    sys.exit(main())
