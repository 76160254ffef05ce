"""The figures that the manual states. They are written nowhere else."""

from __future__ import annotations

import re
from pathlib import Path

_ROW = re.compile(r"^\| *`([\w-]+)` *\| *`(\w+)` *\| *\**([-−]?\d+(?:\.\d+)?)", re.MULTILINE)

# How much worse than documented a figure may be, for rounding and for other versions of the
# libraries. Those that are not named here are shares, for which more is better.
SHARE_SLACK = -0.03
SLACK = {
    "curve_error_ms": 2.0,
    "slip_left": 0.05,
    "harmed": 0.08,
    "nagged": 0.02,
    "cents_left": 0.03,
    "cents_moved": 0.5,
    "db_left": 0.03,
    "db_moved": 0.1,
    "tone_db": 0.1,
    "cents_off": 1.0,
    "distance_db": 0.3,
    "false_names": 0.07,
    "si_sdr_db": -0.5,
}
INAUDIBLE_DB = -80  # below this, what the sum of the parts loses is rounding, and varies freely


def documented_figures(docs: Path) -> dict[tuple[str, str], float]:
    """By group and figure, from table rows that begin: | `group` | `figure` | number."""
    return {
        (group, figure): float(number.replace("−", "-"))
        for page in sorted(docs.rglob("*.md"))
        for group, figure, number in _ROW.findall(page.read_text(encoding="utf-8"))
    }


def holds(figure: str, measured: float, documented: float) -> bool:
    if figure == "sum_error_db":
        return measured <= max(documented + 3, INAUDIBLE_DB)
    slack = SLACK.get(figure, SHARE_SLACK)
    return measured <= documented + slack if slack > 0 else measured >= documented + slack
