"""Pieces that several sentences are made of."""

from __future__ import annotations

from collections.abc import Iterable

from musician_studio.engine.correction.notes.findings import TakeNote
from musician_studio.engine.pitches import note_name

MOST_NAMED = 3


def written_name(note: TakeNote) -> str:
    return note.name or note_name(note.midi)


def played_name(note: TakeNote) -> str:
    if note.played_midi is None:
        return written_name(note)
    return note.played_name or note_name(note.played_midi)


def without_octave(name: str) -> str:
    return name.rstrip("-0123456789")


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'' if count == 1 else 's'}"


def bars_of(notes: Iterable[TakeNote]) -> str:
    numbers = list(dict.fromkeys(note.bar for note in notes))
    return f"{'bar' if len(numbers) == 1 else 'bars'} {listed(numbers, 2 * MOST_NAMED)}"


def bar_range(first: str, last: str) -> str:
    return f"Bar {first}" if first == last else f"Bars {first}–{last}"


def listed(phrases: Iterable[str], most: int = MOST_NAMED) -> str:
    items = list(phrases)
    if len(items) > most:
        items[most:] = [f"{len(items) - most} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
