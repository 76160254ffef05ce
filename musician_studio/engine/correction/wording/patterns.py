"""Habits: faults that come back, and are worth more of a lesson than any single note."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median

import numpy as np

from musician_studio.engine.correction.notes.findings import Findings, TakeNote
from musician_studio.engine.correction.wording.phrases import (
    bars_of,
    played_name,
    without_octave,
    written_name,
)

MOST_PATTERNS = 3
FEWEST_NOTES = 3
HABIT_SHARE = 0.6  # of the notes of one kind must be flagged alike
FEWEST_STEPS, NEARBY_STEPS = 6, 10
CLEAR_PACE, PACE_SHARE = 0.09, 0.8  # so much quicker or slower, in so many of its notes
CLICK_LEAN_MS = 25
NOTE_VALUES = {
    0.125: "thirty-seconds", 0.167: "sextuplets", 0.25: "sixteenths", 0.333: "triplets",
    0.5: "eighths", 0.75: "dotted eighths", 1.5: "dotted quarters", 2.0: "half notes",
    3.0: "dotted half notes", 4.0: "whole notes",
}  # fmt: skip


def habits(result: Findings) -> tuple[str, ...]:
    sure = [note for note in result.notes if note.onset is not None and not note.unsure]
    found = [*_same_wrong_note(sure), *_out_of_tune(sure), *_beside_the_click(result, sure)]
    if result.score:
        found += _uneven_values(result)
    return tuple(found[:MOST_PATTERNS])


def _same_wrong_note(notes: Sequence[TakeNote]) -> Iterator[str]:
    swaps: dict[tuple[str, str], list[TakeNote]] = defaultdict(list)
    for note in notes:
        if note.status == "wrong":
            swaps[without_octave(played_name(note)), without_octave(written_name(note))] += [note]
    for (played, written), own in swaps.items():
        if len(own) >= 2 and played != written:
            yield f"You keep playing {played} for {written}, in {bars_of(own)}."


def _out_of_tune(notes: Sequence[TakeNote]) -> list[str]:
    """By register if that explains it, and else by the name of the note."""
    measured = [note for note in notes if note.slip_cents is not None]
    if not measured:
        return []
    low, high = np.percentile([note.midi for note in measured], [25, 75])
    registers = {
        "high notes": [note for note in measured if note.midi > high],
        "low notes": [note for note in measured if note.midi < low],
    }
    by_name = defaultdict(list)
    for note in measured:
        by_name[f"{without_octave(written_name(note))}s"].append(note)
    wide = {name: own for name, own in registers.items() if len({n.midi for n in own}) > 2}
    return _leaning(wide) or _leaning(by_name)


def _leaning(kinds: dict[str, list[TakeNote]]) -> list[str]:
    found = []
    for name, notes in kinds.items():
        for side in ("sharp", "flat"):
            off = [abs(note.slip_cents or 0) for note in notes if side in note.flags]
            if len(off) >= max(FEWEST_NOTES, HABIT_SHARE * len(notes)):
                cents = 5 * round(median(off) / 5)
                found.append((sum(off), f"Your {name} are {side}, by about {cents} cents."))
    return [sentence for _, sentence in sorted(found, reverse=True)[:2]]


def _beside_the_click(result: Findings, notes: Sequence[TakeNote]) -> list[str]:
    lean = median(note.slip_ms or 0 for note in notes) if result.clicks and notes else 0
    side = "behind" if lean > 0 else "ahead of"
    return [f"You play {side} the click."] if abs(lean) >= CLICK_LEAN_MS else []


def _uneven_values(result: Findings) -> list[str]:
    """Each note value's pace against that of the other values nearby. The curve of what was meant
    bends with a rushed run, so the slips would not show this."""
    heard = {note.onset: note for note in result.notes if note.onset is not None}
    steps = [
        (
            round(after.position - note.position, 3),
            ((after.onset or 0) - (note.onset or 0)) / (after.written_time - note.written_time),
        )
        for note, after in pairwise(heard.values())
        if after.passage == note.passage
        and after.event == note.event + 1
        and after.written_time > note.written_time
        and not (note.unsure or after.unsure or note.free_length or after.pinned)
    ]
    ratios = defaultdict(list)
    for index, (value, pace) in enumerate(steps):
        nearby = steps[max(index - NEARBY_STEPS, 0) : index + NEARBY_STEPS + 1]
        # Short notes are judged by longer ones, and long notes by shorter ones.
        others = [p for other, p in nearby if (other > value if value < 1 else other < value)]
        if value in NOTE_VALUES and len(others) >= 2:
            ratios[value].append(pace / median(others) - 1)
    for value, own in sorted(ratios.items()):
        lean, name = median(own), NOTE_VALUES[value]
        agreeing = sum(ratio * lean > 0 for ratio in own) / len(own)
        if len(own) < FEWEST_STEPS or abs(lean) < CLEAR_PACE or agreeing < PACE_SHARE:
            continue
        if value < 1:
            return [f"You rush the {name}." if lean < 0 else f"You slow down in the {name}."]
        if lean < 0:
            return [f"You cut the {name} short."]
    return []
