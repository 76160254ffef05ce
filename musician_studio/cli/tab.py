"""musician-studio tab TAKE..."""

from __future__ import annotations

import argparse
from pathlib import Path

from musician_studio.cli.batch import Outputs, add_common_arguments, run_each, warn
from musician_studio.engine.audio import write_audio
from musician_studio.engine.errors import StudioError
from musician_studio.engine.progress import Progress
from musician_studio.engine.tablature import Tablature, transcribe_bass
from musician_studio.engine.tablature.editing import scale_tempo
from musician_studio.engine.tablature.example import write_example
from musician_studio.engine.tablature.exports import FORMATS
from musician_studio.engine.tablature.line.checks import check_options
from musician_studio.engine.tablature.line.notes import STYLES, Metre
from musician_studio.engine.tablature.line.tunings import TUNINGS, USUAL_FRETS, parse_tuning
from musician_studio.engine.tablature.paper import THRESHOLD_DB
from musician_studio.engine.tablature.rendering import MIXES, song_mixes
from musician_studio.engine.tablature.wording import range_advice

EXPORTS = [*(ending[1:] for ending in FORMATS), *MIXES]
USUAL_EXPORTS = "txt,gp5,musicxml,mid,pdf"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("takes", nargs="*", type=Path, metavar="TAKE",
        help="bass lines or whole songs; a saved tab (.json) is exported as it is")  # fmt: skip
    add("--tuning", help=f'{", ".join(TUNINGS)}, or notes: "C G C F" (default: as heard)')
    add("--frets", type=int, default=USUAL_FRETS, metavar="N", help="(default: %(default)s)")
    add("--reference-hz", type=float, metavar="HZ", help="the pitch of A (default: as heard)")
    add("--style", choices=STYLES, default="auto", help="plain: fingers or pick, no slap marks")
    add(
        "--tempo", type=float, metavar="BPM", help="roughly that of the playing (default: as heard)"
    )
    speed = parser.add_mutually_exclusive_group().add_argument
    speed("--halve", dest="factor", action="store_const", const=0.5, help="write at half the tempo")
    speed("--double", dest="factor", action="store_const", const=2.0, help="or at twice the tempo")
    add(
        "--metre", "--meter", type=metre, metavar="N/N", help="(default: 4/4, 3/4 or 6/8, as heard)"
    )
    add("--downbeat", type=float, metavar="SECONDS", help="the time at which a bar starts")
    add("--export", type=exports, default=USUAL_EXPORTS, metavar="LIST",
        help=f"any of {','.join(EXPORTS)}, or none (default: {USUAL_EXPORTS})")  # fmt: skip
    add("--threshold-db", type=float, default=THRESHOLD_DB, metavar="DB",
        help="the onset threshold of --method paper (default: %(default)s)")  # fmt: skip
    add("--example", action="store_true", help="write down the built-in example")
    add_common_arguments(parser)


def metre(text: str) -> Metre:
    beats, value = text.split("/")
    return int(beats), int(value)


def exports(text: str) -> list[str]:
    names = [] if text == "none" else text.lower().replace(",", " ").split()
    if unknown := [name for name in names if name not in EXPORTS]:
        raise argparse.ArgumentTypeError(f"{unknown[0]} is not one of {', '.join(EXPORTS)}")
    return names


def run(args: argparse.Namespace) -> int:
    if args.example == bool(args.takes):
        raise StudioError("Name the recordings to write down, or else try --example.")
    options = {name: getattr(args, name) for name in ("frets", "reference_hz", "tempo", "metre")}
    check_options(**options)
    tuning = None if args.tuning is None else parse_tuning(args.tuning)

    def work(take: Path, outputs: Outputs, progress: Progress) -> str:
        if take.suffix.lower() == ".json":
            tab = Tablature.load(take)
        else:
            tab = transcribe_bass(
                take, tuning=tuning, style=args.style, downbeat=args.downbeat, method=args.method,
                threshold_db=args.threshold_db, progress=progress, **options,
            )  # fmt: skip
        if args.factor:
            tab = scale_tempo(tab, args.factor)
        mixes = song_mixes(tab) if MIXES.keys() & args.export else {}
        for name in args.export:
            if name in mixes:
                write_audio(outputs.path(f".{name}.wav"), mixes[name])
            else:
                tab.export(outputs.path(".tab.wav" if name == "wav" else f".{name}"))
        tab.save(outputs.path(".json"))
        warn([*tab.warnings, *(f"{take.name}: {advice}" for advice in range_advice(tab))])
        offer = ["Choose with --style slap or --style plain."] * (
            tab.style_unsure and not tab.unclear
        )
        return "\n  ".join([*tab.sentences(), *offer])

    return run_each(args.takes or [write_example(args.output / "example")], args, work)
