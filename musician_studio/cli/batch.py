"""What every command shares: its inputs, its output folder, progress and messages."""

from __future__ import annotations

import argparse
import itertools
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from musician_studio.engine.errors import StudioError, cannot_read, cannot_write, quoted
from musician_studio.engine.files import put_all_in_place, shortened
from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.scratch import clear_abandoned, scratch_path


class Outputs:
    """The files of one input, named `<stem><ending>`. They appear together, or not at all."""

    def __init__(self, folder: Path, stem: str) -> None:
        self.folder, self.stem = folder, stem
        self._scratch: dict[Path, Path] = {}

    def name(self, ending: str) -> str:
        """The name that the file will have in the output folder."""
        return self.stem + ending

    def path(self, ending: str) -> Path:
        """Where to write the file for now."""
        final = self.folder / self.name(ending)
        return self._scratch.setdefault(final, scratch_path(self.folder, final.suffix))

    def publish(self, inputs: Sequence[Path]) -> list[Path]:
        for final in self._scratch:
            if final.exists() and any(path.exists() and final.samefile(path) for path in inputs):
                raise StudioError(f"{quoted(final)} is an input. Choose another output folder.")
            if final.is_dir():
                raise StudioError(f"{quoted(final)} is a folder. Choose another output folder.")
        put_all_in_place(self._scratch)
        return list(self._scratch)

    def discard(self) -> None:
        for scratch in self._scratch.values():
            with suppress(OSError):
                scratch.unlink()

    def renamed(self, message: str) -> str:
        """The message with each scratch name replaced by the name that the user knows."""
        for final, scratch in self._scratch.items():
            message = message.replace(scratch.name, final.name)
        return message


Work = Callable[[Path, Outputs, Progress], str]
"""Handles one input, and returns what to tell the user about it."""


def add_common_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("results"), metavar="DIR",
        help="the folder for the results (default: results)",
    )  # fmt: skip
    parser.add_argument(
        "--overwrite", action="store_true",
        help="replace earlier results of the same name, instead of numbering the new ones",
    )  # fmt: skip
    parser.add_argument(
        "--method", choices=("default", "paper"), default="default",
        help="paper: the method as it was published",
    )  # fmt: skip


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        print(f"Warning: {message}", file=sys.stderr)


def run_each(inputs: Sequence[Path], args: argparse.Namespace, work: Work) -> int:
    """Run `work` on every input; one that fails does not stop the rest. Returns the exit status."""
    named = [*inputs, *(value for value in vars(args).values() if isinstance(value, Path))]
    try:
        args.output.mkdir(parents=True, exist_ok=True)
        clear_abandoned(args.output)
        trial = scratch_path(args.output)  # refuse before the work, not after it
        trial.touch()
        trial.unlink()
        taken = [] if args.overwrite else _results_in(args.output, named)
    except OSError as error:
        raise cannot_write(args.output, error) from error
    failed = False
    for source in inputs:
        outputs = Outputs(args.output, _free_stem(shortened(source.stem), taken))
        try:
            with _progress_bar(source.name) as progress:
                summary = work(source, outputs, progress)
            written = outputs.publish(named)
        except (StudioError, OSError, MemoryError) as error:
            print(outputs.renamed(_explain(error, source, args.output)), file=sys.stderr)
            failed = True
        else:
            taken += [path.name for path in written]
            print(f"{source.name}: {summary}")
            print("".join(f"  {path}\n" for path in written), end="", flush=True)
        finally:
            outputs.discard()
    return int(failed)


def _results_in(folder: Path, inputs: Sequence[Path]) -> list[str]:
    """Names that a result could collide with. An input is guarded when results are published."""
    sources = {os.path.realpath(path) for path in inputs}
    return [path.name for path in folder.iterdir() if os.path.realpath(path) not in sources]


def _free_stem(stem: str, taken: Sequence[str]) -> str:
    names = [name.casefold() for name in taken]
    stems = itertools.chain([stem], (f"{stem} ({count})" for count in itertools.count(2)))
    return next(s for s in stems if not any(n.startswith(f"{s.casefold()}.") for n in names))


def _explain(error: Exception, source: Path, folder: Path) -> str:
    if isinstance(error, MemoryError):
        return (
            f"{quoted(source)} is too long for this computer's memory. Use a shorter piece of it."
        )
    if not isinstance(error, OSError):
        return str(error)
    culprit = Path(error.filename) if isinstance(error.filename, str) else folder
    is_output = culprit.absolute().is_relative_to(folder.absolute())
    return str(cannot_write(folder, error) if is_output else cannot_read(culprit, error))


@contextmanager
def _progress_bar(name: str) -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield ignore
        return
    from tqdm import tqdm

    with tqdm(total=100, leave=False, bar_format="{desc} {percentage:3.0f}% {bar}") as bar:

        def show(share: float, step: str) -> None:
            bar.set_description_str(f"{name}: {step}", refresh=False)
            bar.update(100 * min(share, 1) - bar.n)

        yield show
