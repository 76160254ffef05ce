"""What is said of a tab."""

from __future__ import annotations

from musician_studio.engine.pitches import note_name
from musician_studio.engine.tablature.line.checks import suggested_tuning
from musician_studio.engine.tablature.line.notes import BassLine
from musician_studio.engine.tablature.line.tunings import STANDARD, spelling, tuning_name


def sentences(line: BassLine) -> tuple[str, str]:
    """What was played, and the details."""
    if not line.notes:
        return "No notes.", ""
    techniques = [note.technique for note in line.notes]
    slapped = any(note.stroke for note in line.notes)
    kinds = {"thumb": "thumb", "pull": "pull", "ghost": "ghost"}
    kinds |= {"plain": "not slapped"} if slapped else {}
    counts = [f"{techniques.count(k)} {name}" for k, name in kinds.items() if k in techniques]
    for name, count in (
        ("double stop", sum(note.with_previous for note in line.notes)),
        ("bend", sum(note.bend > 0 for note in line.notes)),
    ):
        counts += [_counted(count, name)] * (count > 0)
    bars = int(line.notes[-1].beat // line.quarters_in_bar) + 1
    doubtful = sum(note.doubtful for note in line.notes)
    kind = "A slap line" if slapped else "A line played with fingers or a pick"
    if line.unclear:
        kind = "An unclear line"
    elif line.style_unsure:
        kind = f"Slapped or plain? It is hard to tell. Written as {'slap' if slapped else 'plain'}"
    if line.band and not line.style_unsure:
        kind += ", out of a song"
    by_ear = line.chosen_tuning is None and line.tuning != STANDARD
    return (
        f"{kind}: "
        f"{_counted(bars, 'bar')} of {line.metre[0]}/{line.metre[1]} at {line.tempo:.0f} bpm"
        f"{', swung' if line.swing else ''}.",
        f"{', '.join([_counted(len(line.notes), 'note'), *counts])}. {tuning_text(line)}"
        + (", since it goes below E." if by_ear else ".")
        + (f" {_counted(doubtful, 'note')} marked as doubtful." if doubtful else ""),
    )


def tuning_text(line: BassLine) -> str:
    off = abs(line.reference_hz - 440) > 3.5  # less is within what a hard pluck adds
    return f"Tuning {spelling(line.tuning)}" + (f", A = {line.reference_hz:.0f} Hz" * off)


def range_advice(tab: BassLine) -> list[str]:
    """What to say of notes that the bass cannot reach, if they are to be believed."""
    if tab.unclear:
        return []
    heard = [note.heard_midi for note in tab.notes if note.heard_midi is not None]
    low = [midi for midi in heard if midi < tab.tuning[0]]
    advice = []
    if low:
        tuning = suggested_tuning(tab)
        advice.append(
            f"The line goes down to {note_name(min(low))}, below the lowest string; "
            f"{_are(len(low))} written an octave higher."
            + (f' The tuning "{tuning_name(tuning)}" ({spelling(tuning)}) fits.' if tuning else "")
        )
    if len(heard) > len(low):
        advice.append(
            f"The line goes up to {note_name(max(heard))}, past the last fret; "
            f"{_are(len(heard) - len(low))} written lower. Check the frets and the tuning."
        )
    return advice


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _are(count: int) -> str:
    return "1 note is" if count == 1 else f"{count} notes are"
