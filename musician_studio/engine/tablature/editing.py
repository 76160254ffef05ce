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
    second_note,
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
from musician_studio.engine.tablature.placing.tuning import heard_tuning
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
    if (technique == "ghost" and _partner(tab, index) is not None) or (
        technique in LEGATO and note.with_previous
    ):
        raise StudioError("This note is part of a double stop. Take the other note away first.")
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


def set_bend(tab: Tablature, index: int, semitones: int, released: bool = False) -> Tablature:
    """Push the string up by one or two semitones, and perhaps let it down again; 0 for no bend."""
    if semitones not in (0, 1, 2):
        raise StudioError("A bend is of one or two semitones.")
    return _fretted_with(tab, index, bend=semitones, bend_released=released and semitones > 0)


def set_vibrato(tab: Tablature, index: int, vibrato: bool) -> Tablature:
    return _fretted_with(tab, index, vibrato=vibrato)


def add_second_note(tab: Tablature, index: int) -> tuple[Tablature, int]:
    """Make a double stop with the fifth above, or the fourth below; and the new note's index."""
    note = tab.notes[index]
    if note.midi is None or _partner(tab, index) is not None:
        raise StudioError("Only a single note with a pitch can be given a second one.")
    midi = note.midi + 7 if note.midi + 7 in reach(tab.tuning, tab.frets) else note.midi - 5
    second = TabNote(
        note.onset, note.end, midi, note.stroke or "plain", beat=note.beat,
        level_db=note.level_db, with_previous=True,
    )  # fmt: skip
    notes = [*tab.notes[: index + 1], second, *tab.notes[index + 1 :]]
    return _solved_around(tab, notes, index), index + 1


def delete_note(tab: Tablature, index: int) -> Tablature:
    notes = list(tab.notes)
    if second := second_note(notes, index):
        notes[index + 1] = replace(second, with_previous=False)
    del notes[index]
    return _solved_around(tab, notes, index)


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
    for before in range(max(index - 2, 0), index):  # two, if they are a double stop
        notes[before] = replace(notes[before], end=min(notes[before].end, onset))
    slapped = any(note.stroke for note in notes[max(index - 2, 0) : index + 2])
    added = TabNote(
        onset, round(end, 4), tab.open_string(string), "thumb" if slapped else "plain",
        beat=tick / TICKS, string=string, level_db=-3.0, string_chosen=True,
    )  # fmt: skip
    notes.insert(index, added)
    return _solved_around(tab, notes, index), index


def set_bass(tab: Tablature, tuning: str | Sequence[int] | None, frets: int) -> Tablature:
    """The same pitches on another bass. A chosen string stays, counted from the highest.

    A tuning of None is found from the notes.
    """
    check_options(frets=frets)
    chosen = None if tuning is None else parse_tuning(tuning)
    strings = chosen or heard_tuning(tab.notes)
    notes = tuple(finger(tab.notes, strings, frets))
    return replace(tab, tuning=strings, frets=frets, notes=notes, chosen_tuning=chosen)


def set_rhythm(
    tab: Tablature, *, tempo: float | None, metre: Metre | None, downbeat: float | None
) -> Tablature:
    """The rhythm read again. Whatever is None is found from the notes."""
    check_options(tempo=tempo, metre=metre)
    check_downbeat(downbeat, tab.duration, tab.title)
    return with_rhythm(
        replace(tab, chosen_tempo=tempo, chosen_metre=metre, chosen_downbeat=downbeat)
    )


def change_rhythm(tab: Tablature, **changes: Any) -> Tablature:
    """Like `set_rhythm`, keeping what is not named."""
    if changes.get("tempo"):  # which counts the beats of this metre
        changes.setdefault("metre", tab.metre)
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
    partner = _partner(tab, index)
    if partner is None:
        return _solved_around(tab, notes, index)
    if notes[partner].string == note.string:
        notes[partner] = replace(notes[partner], string_chosen=False)
    edited = _solved_around(tab, list(notes), index)
    kept = all(edited.notes[each].midi == notes[each].midi for each in (index, partner))
    if not kept or (note.string_chosen and edited.notes[index].string != note.string):
        raise StudioError("The two notes of a double stop need a string each.")
    return edited


def _partner(tab: Tablature, index: int) -> int | None:
    """The index of the other note of a double stop."""
    if tab.notes[index].with_previous:
        return index - 1
    return index + 1 if second_note(tab.notes, index) else None


def _fretted_with(tab: Tablature, index: int, **marks: Any) -> Tablature:
    edited = _with_note(tab, index, replace(tab.notes[index], **marks))
    if any(getattr(edited.notes[index], name) != value for name, value in marks.items()):
        raise StudioError("A bend or vibrato needs a fretted note.")
    return edited


def _solved_around(tab: Tablature, notes: list[TabNote], index: int) -> Tablature:
    start, stop = max(index - SOLVED_AGAIN, 0), index + SOLVED_AGAIN + 1
    tied = [note.technique in LEGATO or note.with_previous for note in notes]
    while start > 0 and tied[start]:
        start -= 1
    while stop < len(notes) and tied[stop]:
        stop += 1
    notes[start:stop] = finger(notes[start:stop], tab.tuning, tab.frets)
    return written_at(tab, notes, [note.beat for note in notes])
