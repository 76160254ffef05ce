"""Following a score's part through a take, and finding which part it is."""

from __future__ import annotations

from musician_studio.engine.alignment import Alignment, Evidence, align
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.progress import Progress, portion
from musician_studio.engine.score import Score

OTHER_KEY_DISCOUNT = 0.8  # parts that move in parallel fit each other, but for the key


def follow_part(
    evidence: Evidence, name: str, score: Score, part: int | None, progress: Progress
) -> tuple[int, Alignment]:
    """The part's number and its alignment. With no `part`, the one that fits best is taken."""
    numbers = [each.number for each in score.choices] if part is None else [part]
    found = {}
    for tried, number in enumerate(numbers):
        share = portion(progress, tried / len(numbers), (tried + 1) / len(numbers))
        alignment = align(evidence, score, score.part(number).notes, progress=share)
        if alignment.matches:
            found[number] = alignment
    if not found:
        what = "any part of " if part is None else f"{score.part(part).name} in "
        raise StudioError(
            f"{quoted(name)} does not match {what * (len(score.parts) > 1)}{quoted(score.name)}: "
            "too few of its notes are heard in order. "
            "Check the score and the part, or go on without a score."
        )
    return max(found.items(), key=lambda item: _fit(item[1]))


def _fit(alignment: Alignment) -> float:
    """Right notes, less the wrong and the skipped ones."""
    right = sum(heard.instead is None for passage in alignment.passages for heard in passage)
    passed = sum(passage[-1].event - passage[0].event + 1 for passage in alignment.passages)
    return (2 * right - passed) * (OTHER_KEY_DISCOUNT if alignment.transposition else 1)
