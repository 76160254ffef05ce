"""Which tracks of a MIDI file one player plays: two hands, or one staff bowed and plucked."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

from musician_studio.engine.score.model import Note, Part

TECHNIQUE_PROGRAMS = {44: "tremolo", 45: "pizzicato"}
STRING_PROGRAMS = range(40, 52)
MUTED_PROGRAMS = {28: range(24, 32), 59: range(56, 59)}  # and the programs that they go with
KEYBOARD_PROGRAMS = (*range(24), 46)
MOST_OVERLAP = 0.1  # share of a staff's notes that may start with those of its other channels
HANDS_APART_SEMITONES = 5

_RIGHT = r"\b(right( hand)?|r\.? ?h|treble|upper|rechte?s?( hand)?|(main )?droite|m\.? ?d)\b\.?"
_LEFT = r"\b(left( hand)?|l\.? ?h|bass|lower|linke?s?( hand)?|(main )?gauche|m\.? ?[sg])\b\.?"
_KEYBOARD = r"piano|klavier|keyboard|harpsichord|cembalo|organ|harp\b"


@dataclass(frozen=True)
class Track:
    """A part, with where in the file it lies and the name that the file gives it."""

    part: Part
    index: int
    channel: int
    own_name: str


def joined_parts(tracks: Sequence[Track]) -> tuple[Part, ...]:
    """A whole staff takes the place of its channels. Joined hands get a number of their own."""
    staves = [_joined(group, group[0].part.number) for group in _staves(tracks)]
    taken = {number for staff in staves for number in staff.joins}
    hands: list[Part] = []
    for right, left in pairwise(tracks):
        numbers = {right.part.number, left.part.number}
        if taken.isdisjoint(numbers) and _are_hands(right, left, len(tracks)):
            taken |= numbers
            both = _joined([right, left], len(tracks) + len(hands) + 1)
            name = re.sub(f"{_RIGHT}|{_LEFT}", "", right.own_name, flags=re.I).strip(" ,-:()")
            hands.append(replace(both, name=f"{name or 'Piano'}, both hands"))
    return (*staves, *hands)


def _staves(tracks: Sequence[Track]) -> Iterator[list[Track]]:
    """Notation programs give each way of playing a channel of its own, on the staff's track."""
    for index in dict.fromkeys(track.index for track in tracks):
        group = [track for track in tracks if track.index == index]
        programs = [track.part.program for track in group]
        plain = [p for p in programs if p not in TECHNIQUE_PROGRAMS and p not in MUTED_PROGRAMS]
        if len(group) < 2 or len(plain) > 1:
            continue
        goes_with = [
            MUTED_PROGRAMS.get(p or 0, STRING_PROGRAMS) for p in programs if p not in plain
        ]
        starts = [start for track in group for start in {n.start for n in track.part.notes}]
        takes_turns = len(set(starts)) >= (1 - MOST_OVERLAP) * len(starts)
        if takes_turns and all(p in family for p in plain for family in goes_with):
            yield sorted(group, key=lambda track: track.part.program not in plain)


def _are_hands(first: Track, second: Track, track_count: int) -> bool:
    programs = {track.part.program or 0 for track in (first, second)}
    if len(programs) > 1 or programs.isdisjoint(KEYBOARD_PROGRAMS):
        return False
    names = first.own_name.lower(), second.own_name.lower()
    if any(re.search(_RIGHT, a) and re.search(_LEFT, b) for a, b in (names, names[::-1])):
        return True
    upper, lower = (median(note.midi for note in track.part.notes) for track in (first, second))
    if upper - lower < HANDS_APART_SEMITONES or names[1] not in ("", names[0]):
        return False
    if re.search(_KEYBOARD, names[0]):
        return True
    # With no names, the first piano may only mean that nobody chose an instrument.
    has_chords = any(
        len({note.start for note in track.part.notes}) < len(track.part.notes)
        for track in (first, second)
    )
    is_chosen = first.part.program is not None
    shares_channel = first.channel == second.channel
    return not names[0] and (
        (shares_channel and is_chosen) or (has_chords and (track_count == 2 or shares_channel))
    )


def _joined(tracks: Sequence[Track], number: int) -> Part:
    notes: dict[tuple[float, int], Note] = {}
    for note in sorted((n for t in tracks for n in t.part.notes), key=lambda note: note.length):
        notes[note.start, note.midi] = note
    return replace(
        tracks[0].part,
        name=tracks[0].own_name or tracks[0].part.name,
        notes=tuple(notes[key] for key in sorted(notes)),
        number=number,
        joins=tuple(track.part.number for track in tracks),
    )
