"""`musician-studio violin`: play a phrase, remake a recording, or teach a mark."""

from __future__ import annotations

import argparse
from dataclasses import fields
from pathlib import Path

from musician_studio.cli.batch import Outputs, add_common_arguments, run_each, warn
from musician_studio.engine.errors import StudioError
from musician_studio.engine.progress import Progress
from musician_studio.engine.violin import ViolinPerformance, play_violin
from musician_studio.engine.violin.measuring.line import read_recording, recorded_notes
from musician_studio.engine.violin.measuring.mark_fit import teach_mark
from musician_studio.engine.violin.model.controls import NATURAL_PHRASING, RANGES, Controls
from musician_studio.engine.violin.model.instruments import INSTRUMENTS, VIOLIN
from musician_studio.engine.violin.model.marks import (
    BUILT_IN_MARKS,
    check_name,
    find_mark,
    keep_mark,
)
from musician_studio.engine.violin.reading.typed import is_typed

TYPED_NAME = Path("phrase")
CONTROL_HELP = {
    "bite": "how hard each bow starts",
    "bow_noise": "the noise of the bow",
    "brightness": "darker or brighter",
    "vibrato_depth": "0 is senza vibrato",
    "vibrato_speed": "slower or faster",
    "room": "0 is dry",
    "phrasing": f"from exact to free; {NATURAL_PHRASING:g} is like a player",
}
SWITCH_HELP = {
    "expression": "the expression mark function",
    "attack": "the random attack",
    "slip_noise": "the noise of the slip phase",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="+", metavar="INPUT",
        help='scores, recordings, saved results, or typed notes such as "G4 A4 B4:2"',
    )  # fmt: skip
    add_common_arguments(parser)
    parser.add_argument(
        "--mark",
        help=f"for every note: {', '.join(BUILT_IN_MARKS)}, a taught mark, or a blend such "
        "as feroce=1,dolce=2 (default: as written, or as recorded)",
    )
    parser.add_argument("--tempo", type=float, help="quarter notes a minute (default: as written)")
    parser.add_argument("--part", type=int, metavar="N", help="the score's part, from 1")
    parser.add_argument("--score", type=Path, help="the score of a recorded phrase")
    parser.add_argument(
        "--instrument", choices=INSTRUMENTS, help="(default: the part's own, else violin)"
    )
    parser.add_argument("--transpose", type=int, default=0, metavar="N", help="in semitones")
    parser.add_argument("--seed", type=int, default=0, help="another seed gives another take")
    parser.add_argument("--teach", metavar="NAME", help="keep the recorded bowing as a new mark")
    group = parser.add_argument_group("the sound of a phrase")
    for name, meaning in CONTROL_HELP.items():
        (low, high), default = RANGES[name], getattr(Controls, name)
        group.add_argument(
            f"--{name.replace('_', '-')}", type=float, default=default, metavar="X",
            help=f"{meaning} ({low:g} to {high:g}, default: {default:g})",
        )  # fmt: skip
    group = parser.add_argument_group("to hear what a part of the model adds")
    for name, meaning in SWITCH_HELP.items():
        flag = f"--no-{name.replace('_', '-')}"
        group.add_argument(flag, dest=name, action="store_false", help=f"leave out {meaning}")


def run(args: argparse.Namespace) -> int:
    if args.teach is not None:
        return _teach(args)
    controls = {field.name: getattr(args, field.name) for field in fields(Controls)}
    # A bad value is reported once, not for each input.
    Controls(**{name: value for name, value in controls.items() if value is not None})
    if args.mark is not None:
        find_mark(args.mark)
    typed = " ".join(args.inputs) if all(map(is_typed, args.inputs)) else None

    def work(source: Path, outputs: Outputs, progress: Progress) -> str:
        if source.suffix.lower() == ".json":
            performance = ViolinPerformance.load(source)
        else:
            performance = play_violin(
                source if typed is None else typed,
                mark=args.mark, tempo=args.tempo, part=args.part, transpose=args.transpose,
                score=args.score, **controls,
            )  # fmt: skip
        warn(performance.warnings)
        performance.export(outputs.path(".wav"), progress=progress)
        performance.save(outputs.path(".json"))
        return _summary(performance)

    return run_each([*map(Path, args.inputs)] if typed is None else [TYPED_NAME], args, work)


def _summary(performance: ViolinPerformance) -> str:
    count = len(performance.notes)
    if performance.remake or not count:
        shift, notes = performance.transpose, f"{count} notes " * bool(count)
        return notes + (
            f"remade, moved by {shift:+d} semitones" if shift else "remade at its own pitch"
        )
    marks = (performance.mark or note.mark or performance.unmarked for note in performance.notes)
    instrument = performance.controls.bowed
    on = f" on the {instrument.name}" * (instrument is not VIOLIN)
    return f"{count} note{'s' * (count != 1)}{on}, {', '.join(dict.fromkeys(marks))}"


def _teach(args: argparse.Namespace) -> int:
    name = check_name(args.teach)
    instrument = INSTRUMENTS[args.instrument or VIOLIN.name]
    recordings, faults = [], []
    for source in args.inputs:
        try:
            recordings.append(read_recording(Path(source), instrument))
        except StudioError as error:
            faults.append(str(error))
    if faults:
        raise StudioError("\n".join([*faults, "No mark was saved."]))
    warn(warning for recording in recordings for warning in recording.warnings)
    notes = [note for recording in recordings for note in recorded_notes(recording)]
    path = keep_mark(teach_mark(name, notes, instrument), replace=args.overwrite)
    print(f'Saved. Play with it by --mark "{name}".\n  {path}')
    return 0
