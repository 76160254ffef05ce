"""`musician-studio detect`."""

from __future__ import annotations

import argparse
from pathlib import Path

from musician_studio.cli.batch import Outputs, add_common_arguments, run_each, warn
from musician_studio.engine import listener
from musician_studio.engine.detection import Detection, detect
from musician_studio.engine.detection.analysis import choices
from musician_studio.engine.detection.exports import write_midi, write_notes, write_table
from musician_studio.engine.detection.folders import recordings_in
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.progress import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help="recordings or folders")
    add_common_arguments(parser)
    parser.add_argument("--among", metavar="A,B", help="choose only from these instruments")
    parser.add_argument("--start", type=float, default=0.0, metavar="S", help="from this second")
    parser.add_argument("--end", type=float, metavar="S", help="up to this second")
    parser.add_argument("--csv", action="store_true", help="also write the notes as CSV")
    parser.add_argument("--midi", action="store_true", help="also write the notes as MIDI")
    parser.add_argument("--table", type=Path, metavar="CSV", help="write a row for each recording")
    lessons = parser.add_argument_group("your own instruments")
    action = lessons.add_mutually_exclusive_group()
    action.add_argument("--teach", metavar="NAME", help="learn an instrument from FILE, a solo")
    action.add_argument("--rename", nargs=2, metavar=("OLD", "NEW"), help="rename a taught one")
    action.add_argument("--forget", metavar="NAME", help="remove a taught one")
    action.add_argument("--list", action="store_true", help="list every instrument's name")
    lessons.add_argument("--kind", help="with --teach: the built-in instrument that it is one of")


def run(args: argparse.Namespace) -> int:
    if args.kind and args.teach is None:
        raise StudioError("--kind goes with --teach. Add --teach NAME, or use --among.")
    if args.teach is not None or args.rename or args.forget is not None or args.list:
        print(_manage(args))
        return 0
    if not args.files:
        raise StudioError("Name a recording or a folder: musician-studio detect FILE...")
    # Wrong options are refused once, not for each file.
    choices(args.among, listener.taught_instruments() if args.method == "default" else ())
    recordings = recordings_in(args.files)
    if args.table and args.table.exists() and not args.overwrite:
        raise StudioError(f"{quoted(args.table)} exists. Choose another name, or add --overwrite.")
    if args.table and args.table.suffix.lower() != ".csv":
        raise StudioError(f"{quoted(args.table)} would hold a table. End its name in .csv.")
    found: list[Detection] = []

    def work(recording: Path, outputs: Outputs, progress: Progress) -> str:
        detection = detect(
            recording, among=args.among, start=args.start, end=args.end, method=args.method,
            progress=progress,
        )  # fmt: skip
        warn(detection.warnings)
        detection.save(outputs.path(".json"))
        if args.csv:
            write_notes(detection, outputs.path(".notes.csv"))
        if args.midi:
            write_midi(detection, outputs.path(".notes.mid"))
        if args.table:
            found.append(detection)
        return detection.summary

    status = run_each(recordings, args, work)
    if found:
        write_table(found, args.table)
        print(args.table)
    return status


def _manage(args: argparse.Namespace) -> str:
    if args.teach is not None:
        if len(args.files) != 1:
            raise StudioError("--teach needs one recording of the instrument playing alone.")
        taught = listener.teach(
            args.files[0], args.teach, kind=args.kind, start=args.start, end=args.end
        )
        return f"Learnt {_described(taught)} from {len(taught.timbres)} notes."
    if args.files:
        raise StudioError("--rename, --forget and --list take no recording. Leave it out.")
    if args.rename:
        listener.rename_taught(*args.rename)
        return 'Renamed "{}" to "{}".'.format(*args.rename)
    if args.forget is not None:
        listener.forget_taught(args.forget)
        return f'Removed "{args.forget}".'
    warnings: list[str] = []
    own = [_described(taught) for taught in listener.taught_instruments(warnings)]
    warn(warnings)
    return "\n".join([*listener.INSTRUMENTS, *own])


def _described(taught: listener.Taught) -> str:
    return f'"{taught.name}" ({taught.kind or "a new kind"})'
