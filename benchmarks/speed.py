"""Measure each tool's time and peak memory, whole process, and print a Markdown table."""

from __future__ import annotations

import argparse
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.common import OUR_COMMAND, RunFailed, print_header, print_row
from benchmarks.workloads import WORKLOADS, Workload

HERE = Path(__file__).resolve().parent
TOOLS = ("window", *dict.fromkeys(workload.tool for workload in WORKLOADS))
REPEATED_BELOW_S = 60  # of music: short runs are noisy, and cheap to repeat


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float

    def cells(self) -> list[str]:
        return [f"{self.seconds:.1f} s", f"{self.cpu_seconds:.1f} s", f"{self.megabytes:.0f} MB"]


def main(words: list[str]) -> int:
    args = _arguments(words)
    print(f"{_processor()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    peer_titles = ["Peer", "Its time", "Its memory", "Times as fast"] if args.peer else []
    print_header(["Tool", "Input", "Length", "Time", "CPU time", "Peak memory", *peer_titles])
    chosen = [w for w in WORKLOADS if w.tool in args.tools and (args.long or not w.long)]
    failed = False
    for workload in [None, *chosen] if "window" in args.tools else chosen:
        try:
            with tempfile.TemporaryDirectory() as scratch:
                folder = Path(scratch)
                print_row(_row(workload, folder, args) if workload else _window_row(folder, args))
        except RunFailed as error:
            print(f"{workload.tool if workload else 'window'} failed: {error}", file=sys.stderr)
            failed = True
    return int(failed)


def _arguments(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("recordings", type=Path, help="the folder of recordings")
    parser.add_argument("tools", nargs="*", help=f"any of {', '.join(TOOLS)} (default: all)")
    parser.add_argument("--long", action="store_true", help="add the runs that take minutes")
    parser.add_argument("--repeats", type=int, default=3, help="of short runs; the median counts")
    parser.add_argument("--peer", type=Path, help="a script that runs as: SCRIPT PEER TOOL ...")
    parser.add_argument(
        "--peer-python", default=sys.executable, help="the Python that has the peers"
    )
    args = parser.parse_intermixed_args(words)
    if unknown := set(args.tools) - set(TOOLS):
        parser.error(f"there is no tool {', '.join(unknown)}")
    args.tools = args.tools or TOOLS
    return args


def _row(workload: Workload, folder: Path, args: argparse.Namespace) -> list[str]:
    inputs = workload.make(args.recordings, folder, workload.seconds)
    words = [workload.tool, *inputs, "-o", folder / "results"]
    repeats = args.repeats if workload.seconds < REPEATED_BELOW_S else 1
    ours = measure([*OUR_COMMAND, *words], folder, repeats)
    length = f"{workload.seconds} s" if workload.seconds % 60 else f"{workload.seconds // 60} min"
    row = [workload.tool, workload.title, length, *ours.cells()]
    if args.peer and workload.peer:
        peer = measure([args.peer_python, args.peer, workload.peer, *words], folder, repeats)
        time, _, memory = peer.cells()
        row += [workload.peer, time, memory, f"{peer.seconds / ours.seconds:.1f}"]
    return row


def _window_row(folder: Path, args: argparse.Namespace) -> list[str]:
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise RunFailed("there is no display. Run the benchmark under xvfb-run.")
    cost = measure([sys.executable, "-m", "benchmarks.first_paint"], folder, args.repeats)
    return ["window", "start to first paint", "", *cost.cells()]


def measure(command: Sequence[object], folder: Path, repeats: int) -> Cost:
    """The run whose time is the median. The user's own settings and taught sounds stay out."""
    variables = {**os.environ, "MUSICIAN_STUDIO_DATA": str(folder / "data")}
    words = [sys.executable, str(HERE / "stopwatch.py"), *map(str, command)]
    costs = []
    for _ in range(repeats):
        shutil.rmtree(folder / "results", ignore_errors=True)
        ended = subprocess.run(words, capture_output=True, text=True, env=variables)
        if ended.returncode:
            raise RunFailed(ended.stderr.strip()[-400:] or f"exit status {ended.returncode}")
        costs.append(Cost(*json.loads(ended.stdout)))
    return sorted(costs)[len(costs) // 2]


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
