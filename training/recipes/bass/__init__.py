"""Bass tab's two networks for notes, which share their examples: the line, and each pitch."""

from __future__ import annotations

from training.loop import seeded
from training.recipes.bass.examples import example
from training.recipes.bass.judging import figures
from training.recipes.bass.line import fit_line, fit_pitch
from training.run import Run
from training.sounds import LEFT_OUT as USUALLY_LEFT_OUT

__all__ = ["LEFT_OUT", "figures", "fit"]

TAKES = 3600
# The one buzzing bass and the one real singer are needed. The basses of gmbank are also TimGM6mb's.
LEFT_OUT = (
    *(name for name in USUALLY_LEFT_OUT if name not in ("growlybass", "hadzi-fia")),
    "gmbank",
)


def fit(run: Run) -> None:
    examples = run.fitting.examples("takes", example, TAKES)
    for fit_one in (fit_line, fit_pitch):
        seeded(run)
        fit_one(run, examples)
