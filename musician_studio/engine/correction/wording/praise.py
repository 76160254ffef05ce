"""What went well. Only what was measured is praised."""

from __future__ import annotations

from itertools import groupby
from statistics import median

from musician_studio.engine.correction.expression.flags import crowded_notes
from musician_studio.engine.correction.notes.findings import Findings, TakeNote
from musician_studio.engine.correction.wording.passages import has_fault
from musician_studio.engine.correction.wording.phrases import bar_range

GOOD_SHARE = 0.93  # of the notes
STEADY_MS, IN_TUNE_CENTS = 25, 12  # of the middling note: a wild take has few flags too
JUDGED_SHARE = 0.6  # with fewer of its notes heard well, a take is not praised as a whole
FEWEST_GOOD_BARS = 2


def what_went_well(result: Findings) -> tuple[str, ...]:
    reached = [note for note in result.notes if note.status != "unplayed"]
    sure = [note for note in reached if not note.unsure]
    heard = [note for note in sure if note.onset is not None]
    if not heard or len(sure) < JUDGED_SHARE * len(reached):
        return ()
    said = [_right_notes(result, sure, reached), _timing(heard), _tuning(result, heard)]
    return tuple(filter(None, said)) or _best_bars(reached)


def _right_notes(result: Findings, sure: list[TakeNote], reached: list[TakeNote]) -> str:
    right = sum(note.status == "played" for note in sure)
    if not result.score or result.method == "paper" or right < GOOD_SHARE * len(sure):
        return ""
    if right < len(sure) or result.extra_notes:
        return "Nearly every note is the right one."
    is_certain = not any(note.status_unsure or note.status != "played" for note in reached)
    return "Every note is the right one." if is_certain else "No wrong note stands out."


def _timing(heard: list[TakeNote]) -> str:
    slips = [abs(note.slip_ms or 0) for note in heard]
    if _share_without(heard, "early", "late") < GOOD_SHARE or median(slips) > STEADY_MS:
        return ""
    tempos = [note.tempo for note in heard if note.tempo]
    pace = f", at about {median(tempos):.0f} quarter notes a minute" if tempos else ""
    return f"Your timing is steady{pace}."


def _tuning(result: Findings, heard: list[TakeNote]) -> str:
    """Not of a player of chords, whose tuning is mostly the instrument's."""
    slips = [abs(note.slip_cents) for note in heard if note.slip_cents is not None]
    is_one_line = len(crowded_notes(result)) < len(result.notes) / 2
    if result.accompanied or not is_one_line or len(slips) < JUDGED_SHARE * len(heard):
        return ""
    if _share_without(heard, "sharp", "flat") < GOOD_SHARE or median(slips) > IN_TUNE_CENTS:
        return ""
    mostly = "" if _share_without(heard, "sharp", "flat") == 1 else "mostly "
    return f"You {mostly}{'sing' if result.sung else 'play'} in tune."


def _share_without(notes: list[TakeNote], *flags: str) -> float:
    return sum(not set(flags) & set(note.flags) for note in notes) / len(notes)


def _best_bars(reached: list[TakeNote]) -> tuple[str, ...]:
    bars = [list(run) for _, run in groupby(reached, lambda note: (note.passage, note.bar))]
    runs = groupby(bars, lambda bar: (bar[0].passage, any(map(has_fault, bar))))
    best = max((list(run) for (_, faulty), run in runs if not faulty), key=len, default=[])
    if len(best) < FEWEST_GOOD_BARS:
        return ()
    return (f"{bar_range(best[0][0].bar, best[-1][0].bar)} went well.",)
