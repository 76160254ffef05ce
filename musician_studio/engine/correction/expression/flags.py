"""Which notes a teacher would circle."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from musician_studio.engine.correction.expression.shaping import WORST_SPREADS
from musician_studio.engine.correction.expression.trend import usual_size
from musician_studio.engine.correction.notes.findings import Findings, Flag, TakeNote

AUDIBLE_MS, CLEAR_MS = 30.0, 48.0  # never a slip under the first; always over the second
SLIP_SPREADS = 2.5
FREE_SHARE = 0.06  # of the notes on either side: slow music is placed more freely
CHORD_ALLOWANCE = 1.5  # notes that sound together share harmonics, and blur each other's pitch


def flagged_notes(result: Findings) -> tuple[TakeNote, ...]:
    """An unsure note is never flagged, nor is one that the player says was meant."""
    leeways, crowded = _timing_leeways(result), crowded_notes(result)
    notes = []
    for index, note in enumerate(result.notes):
        flags: list[Flag] = []
        if note.onset is not None and not (note.unsure or note.pinned or note.grace):
            flags += _side(note.slip_ms, leeways[note.onset], "late", "early")
            if not result.accompanied:
                wider = CHORD_ALLOWANCE if index in crowded else 1
                flags += _side(note.slip_cents, wider * note.leeway_cents, "sharp", "flat")
                if not (note.accented and (note.slip_db or 0) > 0):
                    flags += _side(note.slip_db, wider * note.leeway_db, "loud", "soft")
        notes.append(replace(note, flags=tuple(flags)))
    return tuple(notes)


def crowded_notes(result: Findings, *, by_own_chord: bool = True) -> set[int]:
    """The places of the notes during which another is written to sound."""
    crowded = set()
    sounding: list[tuple[int, TakeNote]] = []
    for index, note in enumerate(result.notes):
        sounding = [
            (place, other)
            for place, other in sounding
            if other.passage == note.passage
            and other.position <= note.position < other.position + _held(other)
        ]
        for place, other in sounding:
            if not note.grace and (by_own_chord or other.event != note.event):
                crowded |= {place, index}
        sounding.append((index, note))
    return crowded


def _held(note: TakeNote) -> float:
    """In quarters. A played-in legato overlaps the next note a little, and is still one line."""
    return note.length - min(0.2 * note.length, 0.12)


def _timing_leeways(result: Findings) -> dict[float | None, float]:
    """In milliseconds, by onset."""
    slips = {note.onset: note.slip_ms or 0 for note in result.notes if note.onset is not None}
    spread = usual_size(np.array([*slips.values()]))
    allowed = max(np.clip(SLIP_SPREADS * spread, AUDIBLE_MS, CLEAR_MS), WORST_SPREADS * spread)
    onsets = np.sort(np.array([*slips], float))
    gaps_ms = 1000 * np.diff(onsets, prepend=-1e3, append=1e6)
    free_ms = FREE_SHARE * np.minimum(gaps_ms[:-1], gaps_ms[1:])
    return dict(zip(onsets.tolist(), np.maximum(allowed, free_ms).tolist()))


def _side(slip: float | None, leeway: float, above: Flag, below: Flag) -> list[Flag]:
    if slip is None or abs(slip) <= leeway:
        return []
    return [above if slip > 0 else below]
