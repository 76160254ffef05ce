"""The music of a take as notation, and what is to be marked on each note."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from math import log2
from pathlib import Path

from musician_studio.engine.correction.notes.findings import Findings, TakeNote
from musician_studio.engine.engraving import Sheet, read_sheet, write_down
from musician_studio.engine.errors import StudioError
from musician_studio.engine.pitches import LETTERS_BY_FIFTHS, likeliest_key
from musician_studio.engine.score import Bar, Note, Part, Score

FOUND_SHARE = 0.95  # of a take's notes: with fewer, the score has changed since


def sheet_of(result: Findings) -> Sheet:
    """The score's page. If there is none, or it has gone or changed, the result's own notes."""
    with suppress(StudioError):
        if result.score:
            sheet = read_sheet(result.score, result.part)
            found = sum(bool(sheet.heads(n.position, n.midi, n.grace)) for n in result.notes)
            if found >= FOUND_SHARE * len(result.notes):
                return sheet
    once = {(note.position, not note.grace, note.midi): note for note in result.notes}
    notes = tuple(
        Note(note.position, note.length, note.midi, grace=note.grace, name=note.name)
        for _, note in sorted(once.items())
    )
    part, title = Part(result.part_name, notes), Path(result.score or result.source).stem
    keys = ((0.0, _key_of(notes)),)
    return write_down(Score(title, title, (part,), bars_of(result), keys=keys), part)


def _key_of(notes: Sequence[Note]) -> int:
    """The signature that suits their names, which the advice uses too."""
    fifths = [
        LETTERS_BY_FIFTHS.find(name[0]) + 7 * (name.count("♯") - name.count("♭"))
        for name in filter(None, (note.name for note in notes))
    ]
    if not fifths:
        return likeliest_key(note.midi for note in notes)
    return max(sorted(range(-7, 8), key=abs), key=lambda key: sum(0 <= f - key < 7 for f in fifths))


def bars_of(result: Findings) -> tuple[Bar, ...]:
    """A result keeps only where bars start, so metres are worked out from that and the beats."""
    starts = [start for start, _ in result.bars]
    lengths = [end - start for start, end in pairwise(starts)]
    lengths.append(max(lengths[-1:] or [4.0]))
    units = {}
    for note in result.notes:
        index = max(bisect_right(starts, note.position + 1e-6) - 1, 0)
        if index and note.beat >= 1.5 and note.position > starts[index]:
            units[index] = 2 ** round(log2(4 * (note.beat - 1) / (note.position - starts[index])))
    unit, bars = next(iter(units.values()), 4), []
    for index, ((start, number), length) in enumerate(zip(result.bars, lengths)):
        unit = max(round(units.get(index, unit)), 1)
        full = length if index else max(lengths[:2])  # the first may be a pickup
        bars.append(Bar(start, length, number, index, (max(round(full * unit / 4), 1), unit)))
    return tuple(bars)


def signs_of(note: TakeNote) -> tuple[str, ...]:
    """A verdict that we are unsure of is marked as unsure, and as nothing else."""
    if note.unsure and note.status != "unplayed":
        return ("unsure",)
    return (note.status, *note.flags) if note.status in ("wrong", "missing") else note.flags
