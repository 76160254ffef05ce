"""What a teacher would say. A note that we are unsure of is never named."""

from __future__ import annotations

from dataclasses import dataclass

from musician_studio.engine.correction.notes.findings import Findings
from musician_studio.engine.correction.wording.passages import (
    Passage,
    has_fault,
    passages_to_practise,
)
from musician_studio.engine.correction.wording.patterns import habits
from musician_studio.engine.correction.wording.praise import JUDGED_SHARE, what_went_well
from musician_studio.engine.correction.wording.remarks import note_faults, other_remarks

__all__ = ["Advice", "Passage", "advice", "sentences"]


@dataclass(frozen=True)
class Advice:
    headline: str
    praise: tuple[str, ...]
    patterns: tuple[str, ...]
    passages: tuple[Passage, ...]
    remarks: tuple[str, ...]


def advice(result: Findings) -> Advice:
    """Wrong and missing notes are among the remarks only if the passages leave some out."""
    passages = passages_to_practise(result)
    covered = {index for passage in passages for index in passage.notes}
    elsewhere = [note for index, note in enumerate(result.notes) if index not in covered]
    remarks = [
        *(note_faults(result.notes) if note_faults(elsewhere) else ()),
        *other_remarks(result),
    ]
    return Advice(_headline(result), what_went_well(result), habits(result), passages, (*remarks,))


def sentences(result: Findings) -> list[str]:
    """All of the advice, as lines of text."""
    said = advice(result)
    return [
        said.headline,
        *said.praise,
        *said.patterns,
        *(f"Practise {passage.title.lower()}. {passage.fault}" for passage in said.passages),
        *note_faults(result.notes),
        *other_remarks(result),
    ]


def _headline(result: Findings) -> str:
    reached = [note for note in result.notes if note.status != "unplayed"]
    sure = [note for note in reached if not note.unsure]
    good = sum(not has_fault(note) for note in sure)
    if len(sure) < JUDGED_SHARE * len(reached):
        return f"Only {len(sure)} of {len(reached)} notes could be heard well enough to judge."
    if good == len(sure):
        return "Well done: no slip stands out."
    return f"{good} of {len(sure)} notes are just right."
