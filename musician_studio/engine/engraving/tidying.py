"""What an engraver needs and some programs leave out: staves, note values, accidentals, beams."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from xml.etree.ElementTree import Element

from musician_studio.engine.engraving.rhythm import QUARTER, VALUES, beat_of
from musician_studio.engine.pitches import LETTERS_BY_FIFTHS
from musician_studio.engine.score.elements import number_in

MOST_STAVES = 4
ACCIDENTALS = {-2: "flat-flat", -1: "flat", 0: "natural", 1: "sharp", 2: "double-sharp"}
BEAMED = ("eighth", "16th", "32nd", "64th", "128th")
# The order that MusicXML prescribes for the end of a note, and of a bar's attributes.
NOTE_ORDER = (
    "type", "dot", "accidental", "time-modification", "stem", "notehead", "staff", "beam",
    "notations", "lyric", "play",
)  # fmt: skip
ATTRIBUTE_ORDER = ("staves", "instruments", "clef", "staff-details", "transpose", "measure-style")


@dataclass(frozen=True)
class _Placed:
    """A note in its bar. Times are in ticks."""

    element: Element
    start: int
    length: int
    key: int
    metre: tuple[int, int]


def tidy(bars: list[Element]) -> None:
    def lacks(tag: str) -> bool:
        return all(bar.find(f"note/{tag}") is None for bar in bars)

    needs_accidentals, needs_beams = lacks("accidental"), lacks("beam") and lacks("lyric")
    _count_staves(bars)
    for index, notes in enumerate(_placed(bars)):
        _add_values(notes)
        if needs_accidentals:
            _add_accidentals(notes)
        if needs_beams:
            _add_beams(notes, is_first=not index)


def _insert(parent: Element, tag: str, text: object, order: tuple[str, ...] = NOTE_ORDER) -> None:
    child = Element(tag, {"number": "1"} if tag == "beam" else {})
    child.text = None if text is None else str(text)
    later = order[order.index(tag) + 1 :]
    parent.insert(next((i for i, e in enumerate(parent) if e.tag in later), len(parent)), child)


def _count_staves(bars: list[Element]) -> None:
    used = (number_in(staff.text) for bar in bars for staff in bar.iterfind("note/staff"))
    count = min(round(max(used, default=1)), MOST_STAVES)
    attributes = bars[0].find("attributes")
    if count > 1 and attributes is not None and bars[0].find("attributes/staves") is None:
        _insert(attributes, "staves", count, ATTRIBUTE_ORDER)


def _placed(bars: list[Element]) -> Iterator[list[_Placed]]:
    divisions, key, metre = 1.0, 0, (4, 4)
    for bar in bars:
        notes, start, cursor = [], 0.0, 0.0
        for element in bar:
            length = QUARTER * number_in(element.findtext("duration")) / divisions
            if element.tag == "attributes":
                divisions = number_in(element.findtext("divisions")) or divisions
                key = round(number_in(element.findtext("key/fifths"), key))
                count, unit = (
                    number_in(element.findtext(f"time/{t}")) for t in ("beats", "beat-type")
                )
                metre = (round(count), round(unit)) if min(count, unit) >= 1 else metre
            elif element.tag in ("backup", "forward"):
                cursor += length if element.tag == "forward" else -length
            elif element.tag == "note":
                if element.find("chord") is None:
                    start, cursor = cursor, cursor + length
                notes.append(_Placed(element, round(start), round(length), key, metre))
        yield notes


def _add_values(notes: list[_Placed]) -> None:
    for note in notes:
        if note.element.find("type") is None and note.element.find("pitch") is not None:
            name, dots = VALUES[min(VALUES, key=lambda v: abs(v - (note.length or QUARTER / 2)))]
            _insert(note.element, "type", name)
            if dots:
                _insert(note.element, "dot", None)


def _add_accidentals(notes: list[_Placed]) -> None:
    in_force: dict[tuple[str | None, ...], int] = {}
    for note in sorted(notes, key=lambda note: note.start):
        text = note.element.findtext
        letter = (text("pitch/step") or "").strip()
        if not letter or note.element.find("tie[@type='stop']") is not None:
            continue
        of_key = (note.key - LETTERS_BY_FIFTHS.find(letter) + 6) // 7
        place, alter = (text("staff"), letter, text("pitch/octave")), number_in(text("pitch/alter"))
        if alter != in_force.get(place, of_key) and alter in ACCIDENTALS:
            _insert(note.element, "accidental", ACCIDENTALS[int(alter)])
        in_force[place] = int(alter)


def _add_beams(notes: list[_Placed], *, is_first: bool) -> None:
    voices = defaultdict(list)
    for note in notes:
        if note.length and note.element.find("chord") is None:
            voices[note.element.findtext("voice"), note.element.findtext("staff")].append(note)
    end = max((note.start + note.length for note in notes), default=0)
    for voice in voices.values():
        for _, group in groupby(voice, _beam_groups(voice, -end if is_first else 0).__getitem__):
            run = [note.element for note in group]
            if len(run) > 1:
                for note_, kind in zip(run, ["begin", *["continue"] * (len(run) - 2), "end"]):
                    _insert(note_, "beam", kind)


def _beam_groups(voice: list[_Placed], shift: int) -> dict[_Placed, object]:
    """By the beat, but four plain eighths go together. A pickup is counted from its end."""
    metre, half = voice[0].metre, 2 * QUARTER
    groups: dict[_Placed, object] = {}
    for _, in_half in groupby(voice, lambda note: (note.start + shift) // half):
        notes = list(in_half)
        plain = metre in ((4, 4), (2, 2)) and all(
            note.length == QUARTER // 2 and note.element.find("rest") is None for note in notes
        )
        for note in notes:
            beamed = note.element.findtext("type") in BEAMED and note.element.find("rest") is None
            beat = ((notes[0] if plain else note).start + shift) // beat_of(metre)
            groups[note] = beat if beamed else note
    return groups
