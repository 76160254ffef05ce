"""The `musician-studio` command: a tool by name, or the window."""

from __future__ import annotations

import argparse
import importlib
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from musician_studio import __version__
from musician_studio.cli import terminal
from musician_studio.engine.errors import StudioError, cannot_load
from musician_studio.engine.threads import use_one_thread

# Each is a module here with `add_arguments(parser)` and `run(args) -> int`, imported when chosen.
COMMANDS = {
    "correct": "find a take's timing slips, and play it back without them",
    "tab": "turn a bass line into tablature",
    "violin": "play a phrase feroce, marcato or dolce, or remake a recorded note",
    "separate": "split an ensemble recording into its parts",
    "detect": "say which instruments play, and when",
}
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    use_one_thread()
    terminal.print_any_text()
    if os.name == "nt":
        words = terminal.expand_wildcards(words)
    try:
        _place_compiled_code()
        if words and words[0] in COMMANDS:
            return _run_command(words[0], words[1:])
        return _open_window(words)
    except StudioError as error:
        print(error, file=sys.stderr)
        return 1
    except ImportError as error:
        print(cannot_load("A library that Musician Studio needs", error), file=sys.stderr)
        return 1
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for Python's last flush
        return 1
    except KeyboardInterrupt:
        print("Cancelled.", file=sys.stderr)
        return INTERRUPTED


def _place_compiled_code() -> None:
    """Numba, under librosa, would try its own folder with `tempfile`, which can hang on Windows."""
    if os.name == "nt" or getattr(sys, "frozen", False):
        import platformdirs

        os.environ.setdefault(
            "NUMBA_CACHE_DIR", platformdirs.user_cache_dir("musician-studio", False)
        )


def _run_command(name: str, words: list[str]) -> int:
    command = importlib.import_module(f"{__name__}.{name}")
    parser = argparse.ArgumentParser(prog=f"musician-studio {name}", description=COMMANDS[name])
    command.add_arguments(parser)
    args = parser.parse_intermixed_args(words)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that scratch files are removed
    return int(command.run(args))


def _open_window(words: list[str]) -> int:
    tools = "\n".join(f"  {name:9} {summary}" for name, summary in COMMANDS.items())
    parser = argparse.ArgumentParser(
        prog="musician-studio",
        usage="%(prog)s [FILE ...]\n       %(prog)s TOOL ...",
        description="With no tool named, opens the window.",
        epilog=f"tools (each has its own --help):\n{tools}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("files", nargs="*", type=Path, help="recordings, scores or saved results")
    parser.add_argument("--example", action="store_true", help="start on a corrected example")
    parser.add_argument("--version", action="version", version=__version__)
    args = parser.parse_args(words)
    from musician_studio.app.launch import open_window

    return open_window(args.files, example=args.example)
