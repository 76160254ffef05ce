"""Measure each tool on labelled recordings, and print a Markdown table."""

from __future__ import annotations

import argparse
import json
import shlex
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.accuracy.coaching import coaching_figures
from benchmarks.accuracy.documented import documented_figures, holds
from benchmarks.accuracy.ensembles import detection_figures, separation_figures
from benchmarks.accuracy.notes import correction_figures, tab_figures
from benchmarks.accuracy.trial import Fields, Trial
from benchmarks.accuracy.violin import violin_figures
from benchmarks.common import OUR_COMMAND, ROOT, RunFailed, print_header, print_row

TOOLS = {
    "correct": correction_figures,
    "coach": coaching_figures,
    "violin": violin_figures,
    "tab": tab_figures,
    "separate": separation_figures,
    "detect": detection_figures,
}
QUICK_GROUPS = (
    "flute", "mishaps", "no-score", "slips-sampled", "marks", "resynthesis", "slap", "slap-phone",
    "other-bass", "duets-score", "urmp-duets", "chords-unheard", "solos",
)  # fmt: skip


def main(words: list[str]) -> int:
    args = _arguments(words)
    documented = documented_figures(ROOT / "docs")
    flags = ["--method", args.method] if args.method else []
    problems = []
    print_header(["Group", "Figure", "Measured", "Documented"])
    for tool, group, cases in _chosen_groups(args):
        with tempfile.TemporaryDirectory() as scratch:
            trial = Trial(args.recordings.resolve(), Path(scratch), args.command, flags)
            try:
                figures = TOOLS[tool](trial, cases)
            except RunFailed as error:
                problems.append(f"{group} failed: {error}")
                continue
        for figure, measured in figures.items():
            stated = documented.get((group, figure))
            print_row(
                [f"`{group}`", f"`{figure}`", f"{measured:.3f}", "" if stated is None else stated]
            )
            if args.check and stated is None:
                problems.append(f"{group}: no page in docs/ states {figure}")
            elif args.check and stated is not None and not holds(figure, measured, stated):
                problems.append(f"{group}: {figure} is {measured:.3f}, and docs/ says {stated:g}")
    for problem in problems:
        print(problem, file=sys.stderr)
    return int(bool(problems))


def _arguments(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("recordings", type=Path, help="the folder with correct.json and the rest")
    parser.add_argument("only", nargs="*", help=f"tools ({', '.join(TOOLS)}) or groups of cases")
    parser.add_argument("--quick", action="store_true", help="a few groups of each tool")
    parser.add_argument("--check", action="store_true", help="fail if clearly below the docs")
    parser.add_argument("--method", choices=("default", "paper"))
    parser.add_argument(
        "--command", type=shlex.split, default=OUR_COMMAND, help="another program to measure"
    )
    return parser.parse_intermixed_args(words)


def _chosen_groups(args: argparse.Namespace) -> list[tuple[str, str, list[Fields]]]:
    groups = list(_groups_in(args.recordings))
    known = {name for tool, group, _ in groups for name in (tool, group)}
    if unknown := {*args.only, *(QUICK_GROUPS if args.quick else ())} - known:
        sys.exit(f"{args.recordings} has no cases for: {', '.join(sorted(unknown))}")
    if not groups:
        sys.exit(f"{args.recordings} has no lists of cases, such as correct.json.")
    return [
        (tool, group, cases)
        for tool, group, cases in groups
        if not args.only or tool in args.only or group in args.only
        if not args.quick or group in QUICK_GROUPS
    ]


def _groups_in(recordings: Path) -> Iterator[tuple[str, str, list[Fields]]]:
    for tool in TOOLS:
        if (path := recordings / f"{tool}.json").is_file():
            for group, cases in json.loads(path.read_bytes()).items():
                yield tool, group, cases


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
