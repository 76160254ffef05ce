"""What has changed from take to take, and which bars keep failing."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from musician_studio.engine.correction.notes.findings import Times
from musician_studio.engine.correction.takes.history import BarRecord, History, Take, shared_notes
from musician_studio.engine.correction.wording.phrases import bar_range, listed
from musician_studio.engine.files import write_csv

RECENT_TAKES = 3
FAILING_TROUBLE = 0.5
MOST_FAILING = 5
WHOLE_SHARE = 0.6  # of the bars of the longest take
# A smaller change is within what two equally good takes differ by.
REAL_SHARE, REAL_MS, REAL_CENTS, REAL_PERCENT = 0.15, 3, 2, 2
COLUMNS = (
    "take", "recorded", "file", "bars", "tempo_bpm", "slip_ms", "cents", "right_percent",
    "failing_bars",
)  # fmt: skip


@dataclass(frozen=True)
class Figures:
    """The mean slips, and the notes that were right. None is what could not be judged."""

    slip_ms: float | None
    cents: float | None
    right_percent: float | None


def figures(take: Take, only: Iterable[BarRecord] | None = None) -> Figures:
    bars = list(take.bars if only is None else only)

    def mean(total: str, count: str) -> float | None:
        notes = sum(getattr(bar, count) for bar in bars)
        return sum(getattr(bar, total) for bar in bars) / notes if notes else None

    wrong = mean("wrong", "notes") if take.score else None
    right = None if wrong is None else 100 * (1 - wrong)
    return Figures(mean("slip_ms", "timed"), mean("cents", "pitched"), right)


def trouble(bar: BarRecord) -> float:
    """From 0 to 1. One wrong note makes a bar fail, and so does a slip on every fourth note."""
    return min(FAILING_TROUBLE * (bar.wrong + 4 * bar.flagged / max(bar.notes, 4)), 1)


def failing_bars(takes: Sequence[Take]) -> list[BarRecord]:
    """Those that failed when last played, and in another of their last three takes."""
    attempts = defaultdict(list)
    for take in takes:
        for bar in take.bars if take.score else ():  # with no score, bar numbers are a guess
            attempts[bar.position].append(bar)
    failing = {}
    for *earlier, last in (bars[-RECENT_TAKES:] for bars in attempts.values()):
        if min(trouble(last), max(map(trouble, earlier), default=0)) >= FAILING_TROUBLE:
            failing[last] = sum(map(trouble, (*earlier, last)))
    worst = sorted(failing, key=lambda bar: -failing[bar])[:MOST_FAILING]
    return sorted(worst, key=lambda bar: bar.position)


def extent(take: Take, history: History) -> str:
    """Its bars, if it is not of the whole piece."""
    longest = max(len(other.bars) for other in history.takes)
    is_part = take.score and 0 < len(take.bars) < WHOLE_SHARE * longest
    return bar_range(take.bars[0].number, take.bars[-1].number).lower() if is_part else ""


def when(take: Take, pattern: str = "%d %b, %H:%M") -> str:
    try:
        return datetime.fromtimestamp(take.recorded).strftime(pattern)
    except (OSError, OverflowError, ValueError):
        return ""


def progress_in_words(history: History) -> str:
    """Against the last take of much the same bars, in the bars that both have."""
    if history.current is None:
        return ""
    take, said = history.takes[history.current], []
    for number in range(history.current, 0, -1):
        before = history.takes[number - 1]
        shared = {bar.position for bar in take.bars} & {bar.position for bar in before.bars}
        if len(shared) >= WHOLE_SHARE * len(take.bars):
            both = (figures(t, (b for b in t.bars if b.position in shared)) for t in (before, take))
            changes = _changes(*both)
            said.append(f"Since take {number}: {listed(changes) if changes else 'much the same'}.")
            break
    if numbers := [
        *dict.fromkeys(b.number for b in failing_bars(history.takes[: history.current + 1]))
    ]:
        words = ("Bar", "keeps") if len(numbers) == 1 else ("Bars", "keep")
        said.append(f"{words[0]} {listed(numbers, MOST_FAILING)} {words[1]} going wrong.")
    return " ".join(said)


def _changes(before: Figures, now: Figures) -> list[str]:
    said = []
    for old, new, least, share, lower, higher in (
        (before.slip_ms, now.slip_ms, REAL_MS, REAL_SHARE, "steadier", "less steady"),
        (before.cents, now.cents, REAL_CENTS, REAL_SHARE, "better in tune", "less in tune"),
        (before.right_percent, now.right_percent, REAL_PERCENT, 0,
         "fewer right notes", "more right notes"),
    ):  # fmt: skip
        if old is not None and new is not None and abs(new - old) >= max(least, share * old):
            said.append(lower if new < old else higher)
    return said


def same_places(take: Take, other: Take) -> tuple[Times, Times] | None:
    """Rising times in a take, and the same notes in another. Of two attempts the last counts."""
    pairs = [(take.onsets[a][1], other.onsets[b][1]) for a, b in shared_notes(take, other)]
    if not pairs:
        return None
    ours, theirs = np.array(sorted(pairs)).T
    rising = theirs < np.minimum.accumulate(np.r_[theirs[1:], np.inf][::-1])[::-1]
    return ours[rising], theirs[rising]


def write_history_csv(history: History, path: Path) -> None:
    rows = (
        (
            number, when(take, "%Y-%m-%d %H:%M"), Path(take.source).name,
            extent(take, history) or "all", take.tempo,
            *(value and round(value, 1) for value in vars(figures(take)).values()),
            " ".join(bar.number for bar in take.bars if trouble(bar) >= FAILING_TROUBLE),
        )
        for number, take in enumerate(history.takes, 1)
    )  # fmt: skip
    write_csv(path, COLUMNS, rows)
