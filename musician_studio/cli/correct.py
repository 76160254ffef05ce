"""musician-studio correct TAKE... [--score SCORE]"""

from __future__ import annotations

import argparse
from pathlib import Path

from musician_studio.cli.batch import Outputs, add_common_arguments, run_each, warn
from musician_studio.engine.audio import AUDIO_ENDINGS
from musician_studio.engine.correction import correct
from musician_studio.engine.correction.exports import write_notes_csv
from musician_studio.engine.correction.rendering import write_corrected
from musician_studio.engine.correction.wording import sentences
from musician_studio.engine.errors import StudioError
from musician_studio.engine.progress import Progress, portion


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("takes", nargs="*", type=Path, metavar="TAKE", help="recordings: any audio or video")
    add("--score", type=Path, help="MIDI or MusicXML; without it, the rhythm is inferred")
    add("--part", type=int, metavar="N", help="which of the score's parts, from 1")
    add("--reference", type=Path, metavar="FILE", help="a teacher's recording of the same score")
    add("--towards", choices=("own", "reference"), default="own", help="whose phrasing to keep")
    add("--strength", type=percentage, default=1.0, metavar="PERCENT", help="0 to 100 (default)")
    for flag, what in (("--intonation", "pitch"), ("--dynamics", "loudness")):
        text = f"how much of the slips of {what} to take out: 0 (default) to 100"
        add(flag, type=percentage, default=0.0, metavar="PERCENT", help=text)
    add("--smoothness", type=float, default=0.0, metavar="X", help="-1 to 1; 0 follows the data")
    formats = [ending[1:] for ending in AUDIO_ENDINGS]
    add("--format", choices=formats, default="wav", help="of the corrected audio (default: wav)")
    add("--picture", action="store_true", help="also draw the result, as PNG")
    add("--example", action="store_true", help="correct the built-in example")
    add_common_arguments(parser)


def percentage(text: str) -> float:
    number = float(text.rstrip("% "))
    if not 0 <= number <= 100:
        raise argparse.ArgumentTypeError(f"{text} is not between 0 and 100")
    if 0 < number < 1 and "%" not in text:
        raise argparse.ArgumentTypeError(f"it is in percent: for {text}, write {100 * number:g}")
    return number / 100


def run(args: argparse.Namespace) -> int:
    if args.example == bool(args.takes):
        raise StudioError("Name the recordings to correct, or else try --example.")
    if args.example:
        from musician_studio.engine.correction.example import write_example

        take, args.score = write_example(args.output / "example")
        args.takes = [take]

    def work(take: Path, outputs: Outputs, progress: Progress) -> str:
        result = correct(
            take,
            score=args.score,
            part=args.part,
            reference=args.reference,
            towards=args.towards,
            strength=args.strength,
            intonation=args.intonation,
            dynamics=args.dynamics,
            smoothness=args.smoothness,
            method=args.method,
            progress=portion(progress, 0, 0.7),
        )
        corrected = outputs.path(f".corrected.{args.format}")
        write_corrected(result, corrected, progress=portion(progress, 0.7, 1))
        write_notes_csv(result, outputs.path(".notes.csv"))
        result.save(outputs.path(".json"))
        if args.picture:
            from musician_studio.app.tabs.practice.work import export_picture

            export_picture(result, outputs.path(".png"))
        warn(result.warnings)
        return "\n  ".join(sentences(result))

    return run_each(args.takes, args, work)
