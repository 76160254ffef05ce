"""Whether the numbers of a stored result could have come from a take."""

from __future__ import annotations

from musician_studio.engine.correction.notes.findings import Findings, TakeNote

LARGEST = 1e8  # beyond any time in milliseconds, position or count


def has_possible_values(result: Findings) -> bool:
    shares = (result.strength, result.intonation, result.dynamics, abs(result.smoothness))
    numbers = (
        *(value for note in result.notes for value in vars(note).values()),
        *(value for extra in result.extra_notes for value in vars(extra).values()),
        *(value for pair in (*result.bars, *result.reference_curve) for value in pair),
        *result.clicks,
    )
    return (
        0 < result.duration < LARGEST
        and 200 < result.tuning_hz < 900
        and abs(result.transposition) < 128
        and all(0 <= share <= 1 for share in shares)
        and all(abs(value) < LARGEST for value in numbers if isinstance(value, int | float))
        and all(_is_possible(note, result.duration) for note in result.notes)
    )


def _is_possible(note: TakeNote, duration: float) -> bool:
    """A correction may lengthen a take, but not to the point of filling the memory."""
    return abs(note.onset or 0) < duration + 60 and abs(note.intended or 0) < 4 * duration + 60
