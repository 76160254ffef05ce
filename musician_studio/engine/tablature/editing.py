"""Changes to a tab. Each makes a new one, whose fingering keeps the strings that the user chose."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from musician_studio.engine.errors import StudioError
from musician_studio.engine.pitches import note_name
from musician_studio.engine.tablature.line.checks import check_downbeat, check_options
from musician_studio.engine.tablature.line.notes import (
    LEGATO,
    Metre,
    Stroke,
    TabNote,
    Technique,
)
from musician_studio.engine.tablature.line.tunings import parse_tuning, reach, strings_for
from musician_studio.engine.tablature.placing.fingering import finger
from musician_studio.engine.tablature.placing.rhythm import (
    TICKS,
    quarters_at,
    seconds_at,
    triplet_quarters,
    with_rhythm,
    written_at,
)
from musician_studio.engine.tablature.result import Tablature

SOLVED_AGAIN = 12  # notes on either side of an edit


def set_pitch(tab: Tablature, index: int, midi: int) -> Tablature:
    if midi not in reach(tab.tuning, tab.frets):
        raise StudioError(f"This bass has no {note_name(midi)}. Check its tuning and frets.")
    note = _pitched(tab, index, midi)
    stays = note.string_chosen and note.string in strings_for(midi, tab.tuning, tab.frets)
    return _with_note(tab, index, replace(note, string_chosen=stays))


def set_fret(tab: Tablature, index: int, fret: int) -> Tablature:
    """Another fret on the same string."""
    if not 0 <= fret <= tab.frets:
        raise StudioError(f"This bass has frets 0 to {tab.frets}.")
    note = _pitched(tab, index, tab.open_string(tab.notes[index].string) + fret)
    return _with_note(tab, index, replace(note, string_chosen=True))


def set_string(tab: Tablature, index: int, string: int) -> Tablature:
    """The same pitch on another string."""
    note = tab.notes[index]
    if string not in strings_for(note.midi, tab.tuning, tab.frets):
        raise StudioError("That string does not have this note.")
    return _with_note(tab, index, replace(note, string=string, string_chosen=True))


def set_technique(
    tab: Tablature, index: int, technique: Technique, ghost_stroke: Stroke | None = None
) -> Tablature:
    """A ghost that becomes a note takes its string's open pitch. Legato goes the way it must."""
    note = tab.notes[index]
    if technique == "ghost":
        ghost = replace(note, midi=None, heard_midi=None, ghost_stroke=ghost_stroke)
        return _with_note(tab, index, replace(ghost, technique=technique))
    if note.midi is None:
        note = _pitched(tab, index, tab.open_string(note.string))
    edited = _with_note(tab, index, replace(note, technique=technique))
    if technique in LEGATO and edited.notes[index].technique not in LEGATO:
        raise StudioError(
            "A hammer-on, pull-off or slide needs another fret of the same string just before it."
        )
    return edited


def delete_note(tab: Tablature, index: int) -> Tablature:
    return _solved_around(tab, [*tab.notes[:index], *tab.notes[index + 1 :]], index)


def add_note(tab: Tablature, seconds: float, string: int) -> tuple[Tablature, int]:
    """An open string at the nearest free sixteenth or triplet; the new tab and the note's index."""
    taken = [round(note.beat * TICKS) for note in tab.notes]
    wanted = max(float(quarters_at(tab, seconds)) * TICKS, 0)
    step = 8 if wanted // TICKS in triplet_quarters(taken) else 6
    near = round(wanted / step) * step + step * np.arange(-1, 2)
    times = seconds_at(tab, near / TICKS)
    free = [
        (abs(time - seconds), int(tick), float(time))
        for tick, time in zip(near, times)
        if tick >= 0 and tick not in taken and 0 <= time < tab.duration
    ]
    if not free:
        raise StudioError("There is no room for a note here. Choose a free sixteenth.")
    _, tick, onset = min(free)
    notes, index = list(tab.notes), bisect(taken, tick)
    limit = notes[index].onset if index < len(notes) else tab.duration
    onset = round(min(max(onset, notes[index - 1].onset if index else 0), limit), 4)
    end = min(max(float(seconds_at(tab, (tick + step) / TICKS)), onset), limit)
    if index:
        notes[index - 1] = replace(notes[index - 1], end=min(notes[index - 1].end, onset))
    slapped = any(note.stroke for note in notes[max(index - 2, 0) : index + 2])
    added = TabNote(
        onset, round(end, 4), tab.open_string(string), "thumb" if slapped else "plain",
        beat=tick / TICKS, string=string, level_db=-3.0, string_chosen=True,
    )  # fmt: skip
    notes.insert(index, added)
    return _solved_around(tab, notes, index), index


def set_bass(tab: Tablature, tuning: str | Sequence[int], frets: int) -> Tablature:
    """The same pitches on another bass. A chosen string stays, counted from the highest."""
    check_options(frets=frets)
    strings = parse_tuning(tuning)
    return replace(tab, tuning=strings, frets=frets, notes=tuple(finger(tab.notes, strings, frets)))


def set_rhythm(
    tab: Tablature, *, tempo: float | None, metre: Metre, downbeat: float | None
) -> Tablature:
    """The rhythm read again. A tempo or a downbeat of None is found from the notes."""
    check_options(tempo=tempo, metre=metre)
    check_downbeat(downbeat, tab.duration, tab.title)
    return with_rhythm(replace(tab, chosen_tempo=tempo, metre=metre, chosen_downbeat=downbeat))


def change_rhythm(tab: Tablature, **changes: Any) -> Tablature:
    """Like `set_rhythm`, keeping what is not named."""
    return set_rhythm(tab, **tab.chosen_rhythm | changes)


def scale_tempo(tab: Tablature, factor: float) -> Tablature:
    """Half or double time, from the same first bar line."""
    bar_lines = seconds_at(tab, [0, tab.quarters_in_bar])
    first = float(np.clip(bar_lines[int(bar_lines[0] < -0.05)], 0, tab.duration))
    downbeat = round(first, 3) if tab.chosen_downbeat is None else tab.chosen_downbeat
    return set_rhythm(tab, tempo=round(tab.tempo * factor, 1), metre=tab.metre, downbeat=downbeat)


def _pitched(tab: Tablature, index: int, midi: int) -> TabNote:
    note = tab.notes[index]
    technique = (note.ghost_stroke or "plain") if note.midi is None else note.technique
    return replace(note, midi=midi, heard_midi=None, technique=technique, ghost_stroke=None)


def _with_note(tab: Tablature, index: int, note: TabNote) -> Tablature:
    notes = list(tab.notes)
    notes[index] = replace(note, confidence=1.0)
    return _solved_around(tab, notes, index)


def _solved_around(tab: Tablature, notes: list[TabNote], index: int) -> Tablature:
    start, stop = max(index - SOLVED_AGAIN, 0), index + SOLVED_AGAIN + 1
    while start > 0 and notes[start].technique in LEGATO:
        start -= 1
    while stop < len(notes) and notes[stop].technique in LEGATO:
        stop += 1
    notes[start:stop] = finger(notes[start:stop], tab.tuning, tab.frets)
    return written_at(tab, notes, [note.beat for note in notes])
