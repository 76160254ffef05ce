"""Following a score's part through a take, and finding which part and movement it is."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from musician_studio.engine.alignment import Alignment, Evidence, align
from musician_studio.engine.alignment.events import events_of
from musician_studio.engine.correction.notes.findings import Span
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.progress import Progress, portion
from musician_studio.engine.score import Note, Part, Score

OTHER_KEY_DISCOUNT = 0.8  # parts that move in parallel fit each other, but for the key


def follow_part(
    evidence: Evidence, name: str, score: Score, part: int | None, within: Span | None,
    progress: Progress,
) -> tuple[int, Alignment]:  # fmt: skip
    """The part's number and its alignment. With no `part`, the one that fits best is taken."""
    numbers = [each.number for each in score.choices] if part is None else [part]
    found = {}
    for tried, number in enumerate(numbers):
        share = portion(progress, tried / len(numbers), (tried + 1) / len(numbers))
        if alignment := _follow(evidence, score, score.part(number), within, share):
            found[number] = alignment
    if not found:
        what = "any part of " if part is None else f"{score.part(part).name} in "
        what = "those bars of " * (within is not None) + what * (len(score.parts) > 1)
        raise StudioError(
            f"{quoted(name)} does not match {what}{quoted(score.name)}: "
            "too few of its notes are heard in order. "
            "Check the score and the part, or go on without a score."
        )
    return max(found.items(), key=lambda item: _fit(item[1]))


def movement_at(score: Score, position: float) -> int:
    """Counted from 0."""
    return sum(movement.start <= position for movement in score.movements[1:])


def movement_played(alignment: Alignment, score: Score) -> str:
    """The title of the one that most of the take is in, if the score has several."""
    if len(score.movements) < 2:
        return ""
    starts = (alignment.events[h.event].start for passage in alignment.passages for h in passage)
    ((index, _),) = Counter(movement_at(score, start) for start in starts).most_common(1)
    return score.movements[index].title or f"Movement {index + 1}"


def _follow(
    evidence: Evidence, score: Score, part: Part, within: Span | None, progress: Progress
) -> Alignment | None:
    def inside(notes: Iterable[Note]) -> list[Note]:
        return [note for note in notes if not within or within[0] <= note.start + 1e-6 < within[1]]

    rest = (each for n, each in enumerate(score.parts, 1) if n not in (part.number, *part.joins))
    own, others = inside(part.notes), inside(note for each in rest for note in each.notes)
    if not own or not (alignment := align(evidence, score, own, others, progress=progress)).matches:
        return None
    if within is None:
        return alignment
    events = events_of(score, part.notes)
    number_of = {id(note): number for number, event in enumerate(events) for note in event.notes}
    numbers = [number_of[id(event.notes[0])] for event in alignment.events]
    passages = [[replace(h, event=numbers[h.event]) for h in p] for p in alignment.passages]
    return replace(alignment, events=events, passages=passages)


def _fit(alignment: Alignment) -> float:
    """Right notes, less the wrong and the skipped ones."""
    total = 0
    for passage in alignment.passages:
        passed = alignment.events[passage[0].event : passage[-1].event + 1]
        total -= sum(len(event.pitches) for event in passed)
        for heard in passage:
            faults = sum(fault.likely for fault in heard.faults)
            total += 2 * (len(alignment.events[heard.event].pitches) - faults)
    return total * (OTHER_KEY_DISCOUNT if alignment.transposition else 1)
