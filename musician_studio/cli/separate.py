"""`musician-studio separate`."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

from musician_studio.cli.batch import Outputs, add_common_arguments, run_each, warn
from musician_studio.engine.errors import StudioError
from musician_studio.engine.files import data_folder
from musician_studio.engine.listener import known_instrument, taught_instruments
from musician_studio.engine.progress import Progress, portion
from musician_studio.engine.score import read_score
from musician_studio.engine.separation import Separation, separate
from musician_studio.engine.separation.analysis import check_choices
from musician_studio.engine.separation.example import SEATS, write_example
from musician_studio.engine.separation.exports import labels, only, without, write_mixes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", type=Path, metavar="MIX",
        help="recordings, or saved results (.json) to separate again with their edits",
    )  # fmt: skip
    add_common_arguments(parser)
    parser.add_argument(
        "--parts", metavar="A,B",
        help="the instruments, such as violin,violin,cello (default: those that are heard)",
    )  # fmt: skip
    parser.add_argument("--score", type=Path, help="MusicXML or MIDI, to guide the split")
    parser.add_argument(
        "--without", action="append", default=[], metavar="PART",
        help="also write a play-along mix without this part: its name, or its number from 1",
    )  # fmt: skip
    parser.add_argument(
        "--loudness", action="store_true",
        help="also write the loudness of each part and pitch over time, as CSV",
    )  # fmt: skip
    parser.add_argument("--example", action="store_true", help="separate the built-in trio")


def run(args: argparse.Namespace) -> int:
    if args.example and not args.files:
        args.files = [write_example(data_folder() / "examples")]
        args.parts = args.parts or ",".join(SEATS)
    if not args.files:
        raise StudioError("Name a recording: musician-studio separate MIX --parts violin,cello")
    # Wrong options are refused once, not for each file.
    check_choices(
        args.parts, args.score and read_score(args.score), args.method, taught_instruments()
    )

    def work(mix: Path, outputs: Outputs, progress: Progress) -> str:
        separation = _separation(mix, args, portion(progress, 0, 0.3))
        warn(separation.warnings)
        endings = [f".{label}.wav" for label in labels(separation)]
        mixes = {outputs.path(end): only(separation, index) for index, end in enumerate(endings)}
        for index in (_find_part(separation, text) for text in args.without):
            mixes[outputs.path(f".without {endings[index][1:]}")] = without(separation, index)
        loudness = outputs.path(".loudness.csv") if args.loudness else None
        write_mixes(separation, mixes, loudness=loudness, progress=portion(progress, 0.3, 1))
        *files, residual = map(outputs.name, endings)
        parts = tuple(replace(part, file=file) for part, file in zip(separation.parts, files))
        replace(separation, parts=parts, residual=residual).save(outputs.path(".json"))
        return separation.summary

    return run_each(args.files, args, work)


def _separation(mix: Path, args: argparse.Namespace, progress: Progress) -> Separation:
    if mix.suffix.lower() != ".json":
        return separate(
            mix, parts=args.parts, score=args.score, method=args.method, progress=progress
        )
    if args.parts or args.score or args.method != "default":
        raise StudioError(
            "A saved result has its own parts, score and method. To change them, name the mix."
        )
    return Separation.load(mix)


def _find_part(separation: Separation, text: str) -> int:
    parts = list(enumerate(separation.parts))
    wanted, kind = text.strip().casefold(), known_instrument(text)
    named = [index for index, part in parts if wanted in (part.name.casefold(), str(index + 1))]
    found = named or [index for index, part in parts if kind and part.instrument == kind]
    if len(found) != 1:
        choices = ", ".join(f"{index + 1} {part.name}" for index, part in parts)
        raise StudioError(f'--without "{text}" does not name one part. Choose one: {choices}.')
    return found[0]
