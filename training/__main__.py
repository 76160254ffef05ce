"""Fit a model, export it, and judge it on libraries and rooms that the fit never met.

Examples and checkpoints are kept in WORK, so the same command goes on where it stopped.
"""

from __future__ import annotations

import argparse
import importlib
import json
import pkgutil
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from musician_studio.engine import models
from musician_studio.engine.errors import StudioError
from musician_studio.engine.files import RESOURCES, make_folder
from training import recipes
from training.run import Figures, OutOfTime, Run
from training.sounds import LEFT_OUT

RECIPES = [each.name for each in pkgutil.iter_modules(recipes.__path__)]
PAUSED = 3  # the exit status when the minutes are up


def main(words: list[str] | None = None) -> int:
    args = _parser().parse_args(words)
    recipe = importlib.import_module(f"{recipes.__name__}.{args.recipe}")
    left_out = getattr(recipe, "LEFT_OUT", LEFT_OUT) if args.left_out is None else args.left_out
    run = Run(
        args.recipe, args.recordings, args.work, args.out or args.work / "models", args.seed,
        tuple(left_out), args.steps, args.examples, args.start, args.recordings_only,
        time.monotonic() + 60 * args.minutes,
    )  # fmt: skip
    try:
        make_folder(run.folder)
        if not args.shipped:
            make_folder(run.out)
            with models.taken_from(run.out):
                recipe.fit(run)
        with models.taken_from(RESOURCES if args.shipped else run.out):
            figures = {each.name: recipe.figures(each) for each in (run.familiar, run.unheard)}
    except OutOfTime:
        print("The time is up. Run the same command to go on.")
        return PAUSED
    except StudioError as error:
        raise SystemExit(str(error)) from None
    _report(figures, run.folder / ("shipped.json" if args.shipped else "figures.json"))
    print(
        "The shipped model may have met those left out."
        if args.shipped
        else f"Written to {run.out}"
    )
    return 0


def _report(figures: dict[str, Figures], path: Path) -> None:
    path.write_text(json.dumps(figures, indent=1), encoding="utf-8")
    print(f"{'':48}{'fitted':>10}{'left out':>10}")
    for name in figures["familiar"] | figures["unheard"]:
        print(
            f"{name:48}" + "".join(f"{each.get(name, np.nan):10.3f}" for each in figures.values())
        )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    add = parser.add_argument
    add("recipe", choices=RECIPES)
    add("recordings", type=Path, help="holds notes/, bass/ and more-notes/")
    add("work", type=Path, help="for sounds, examples and checkpoints")
    add("--out", type=Path, help="where the model goes; WORK/models unless given")
    add("--seed", type=_at_least(0), default=0)
    add("--steps", type=_at_least(1), help="in place of the recipe's own number")
    add("--examples", type=_at_least(1), help="takes to make, in place of the recipe's own number")
    add("--minutes", type=float, default=np.inf, help="stop at a checkpoint after this long")
    add("--start", type=Path, metavar="FILE", help="a checkpoint or an .onnx to begin from")
    add("--left-out", nargs="*", metavar="NAME", help="libraries and rooms")
    add("--shipped", action="store_true", help="fit nothing, and judge the model in resources/")
    add("--recordings-only", action="store_true", help="no Debian sounds or simulated strings")
    return parser


def _at_least(lowest: int) -> Callable[[str], int]:
    def number(text: str) -> int:
        if int(text) < lowest:
            raise argparse.ArgumentTypeError(f"must be at least {lowest}")
        return int(text)

    return number


if __name__ == "__main__":
    raise SystemExit(main())
