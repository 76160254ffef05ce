"""MusicXML with one part on two staves: notation, and tab under it."""

from __future__ import annotations

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from musician_studio.engine.pitches import likeliest_key, name_in_key
from musician_studio.engine.tablature.line.notes import LEGATO, BassLine, TabNote
from musician_studio.engine.tablature.line.tunings import open_names, spelling
from musician_studio.engine.tablature.notation.bars import SWING_WORDS, Bar, Entry, bars_of, program
from musician_studio.engine.tablature.notation.staff import BEND_NAMES
from musician_studio.engine.tablature.placing.rhythm import TICKS

HEADER = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE score-partwise PUBLIC '
    '"-//Recordare//DTD MusicXML 3.1 Partwise//EN" "http://www.musicxml.org/dtds/partwise.dtd">\n'
)
NOTATION, TAB = 1, 2
VOICES = {NOTATION: 1, TAB: 5}
GHOST_PERCENT_OF_FORTE = 20
TYPES = {1: "whole", 2: "half", 4: "quarter", 8: "eighth", 16: "16th", 32: "32nd"}
ALTERATIONS = {"": 0, "♯": 1, "♭": -1}


def musicxml(tab: BassLine) -> bytes:
    score = Element("score-partwise", version="3.1")
    _add(_add(score, "work"), "work-title", tab.printable_title)
    _add(_add(_add(score, "identification"), "encoding"), "software", "Musician Studio")
    listed = _add(_add(score, "part-list"), "score-part", id="P1")
    _add(listed, "part-name", "Bass")
    _add(_add(listed, "score-instrument", id="P1-I1"), "instrument-name", "Electric Bass")
    _add(_add(listed, "midi-instrument", id="P1-I1"), "midi-program", program(tab) + 1)
    key = _key(tab)
    part = _add(score, "part", id="P1")
    for bar in bars_of(tab):
        measure = _add(part, "measure", number=str(bar.number))
        if bar.number == 1:
            _attributes(measure, tab, key)
            _tempo(measure, tab)
        _staff(measure, tab, key, bar, NOTATION)
        _add(_add(measure, "backup"), "duration", bar.ticks)
        _staff(measure, tab, key, bar, TAB)
    _add(_add(measure, "barline", location="right"), "bar-style", "light-heavy")
    indent(score, " ")
    return (HEADER + tostring(score, encoding="unicode")).encode()


def _key(tab: BassLine) -> int:
    """In sharps, or flats below zero. A bass that is tuned to flats is read in flats."""
    key = likeliest_key(note.midi for note in tab.notes if note.midi)
    return key - 12 if key >= 5 and "♭" in spelling(tab.tuning) else key


def _add(parent: Element, tag: str, text: object = None, **attributes: str) -> Element:
    element = SubElement(parent, tag, attributes)
    element.text = None if text is None else str(text)
    return element


def _pitch(parent: Element, midi: int, name: str, prefix: str = "") -> None:
    """`name` is a letter and its accidental."""
    alter = ALTERATIONS[name[1:]]
    _add(parent, f"{prefix}step", name[0])
    if alter:
        _add(parent, f"{prefix}alter", alter)
    _add(parent, f"{prefix}octave", (midi - alter) // 12 - 1)


def _attributes(measure: Element, tab: BassLine, key: int) -> None:
    attributes = _add(measure, "attributes")
    _add(attributes, "divisions", TICKS)
    _add(_add(attributes, "key"), "fifths", key)
    time = _add(attributes, "time")
    _add(time, "beats", tab.metre[0])
    _add(time, "beat-type", tab.metre[1])
    _add(attributes, "staves", 2)
    for staff, sign, line in ((NOTATION, "F", 4), (TAB, "TAB", 5)):
        clef = _add(attributes, "clef", number=str(staff))
        _add(clef, "sign", sign)
        _add(clef, "line", line)
        if staff == NOTATION:
            _add(clef, "clef-octave-change", -1)  # a bass is written an octave above its sound
    details = _add(attributes, "staff-details", number=str(TAB))
    _add(details, "staff-lines", len(tab.tuning))
    for line, (midi, name) in enumerate(zip(tab.tuning, open_names(tab.tuning)), 1):
        _pitch(_add(details, "staff-tuning", line=str(line)), midi, name, "tuning-")


def _tempo(measure: Element, tab: BassLine) -> None:
    direction = _add(measure, "direction", placement="above")
    if tab.swing:
        _add(_add(direction, "direction-type"), "words", SWING_WORDS[tab.swing] + " ")
    metronome = _add(_add(direction, "direction-type"), "metronome")
    _add(metronome, "beat-unit", "quarter")
    if tab.quarters_in_beat != 1:
        _add(metronome, "beat-unit-dot")
    _add(metronome, "per-minute", round(tab.tempo))
    _add(direction, "staff", NOTATION)
    _add(direction, "sound", tempo=str(round(tab.tempo * tab.quarters_in_beat)))


def _staff(measure: Element, tab: BassLine, key: int, bar: Bar, staff: int) -> None:
    if bar.empty:
        rest = _add(measure, "note")
        _add(rest, "rest", measure="yes")
        for tag, value in (("duration", bar.ticks), ("voice", VOICES[staff]), ("staff", staff)):
            _add(rest, tag, value)
        return
    for entry in bar.entries:
        if words := entry.mark if staff == TAB else _expression_words(entry):
            direction = _add(measure, "direction", placement="above")
            _add(_add(direction, "direction-type"), "words", words)
            _add(direction, "staff", staff)
        for note in entry.notes or (None,):
            _note(_add(measure, "note"), tab, key, entry, note, staff)


def _expression_words(entry: Entry) -> str:
    """Said in words too, since MuseScore 3 passes over the signs for both."""
    struck = () if entry.tied_from else entry.notes
    bends = [f"bend {BEND_NAMES[note.bend]}" for note in struck if note.bend]
    return " ".join(bends[:1] + ["vib."] * any(note.vibrato for note in struck))


def _note(
    element: Element, tab: BassLine, key: int, entry: Entry, note: TabNote | None, staff: int
) -> None:
    ties = ["stop"] * entry.tied_from + ["start"] * entry.tied_to
    if note is None:
        _add(element, "rest")
    else:
        if note.with_previous:
            _add(element, "chord")
        midi = note.midi or tab.open_string(note.string)
        _pitch(_add(element, "pitch"), midi, name_in_key(midi, key)[:-1])
    _add(element, "duration", entry.ticks)
    for tie in ties:
        _add(element, "tie", type=tie)
    _add(element, "voice", VOICES[staff])
    _add(element, "type", TYPES[entry.value])
    if entry.dotted:
        _add(element, "dot")
    if entry.triplet:
        ratio = _add(element, "time-modification")
        _add(ratio, "actual-notes", 3)
        _add(ratio, "normal-notes", 2)
    if note and staff == TAB:
        _add(element, "stem", "none")
    if note and note.midi is None:
        _add(element, "notehead", "x")
    _add(element, "staff", staff)

    notations = Element("notations")
    for tie in ties:
        _add(notations, "tied", type=tie)
    for edge, tick in (("start", entry.start), ("stop", entry.start + entry.ticks)):
        if entry.triplet and tick % TICKS == 0 and note is entry.note:
            _add(notations, "tuplet", type=edge)
    if note:
        _techniques(notations, entry, note, staff)
    if len(notations):
        element.append(notations)
    if note and note.midi is None:  # the format has no dead note: this is the nearest in sound
        element.set("dynamics", str(GHOST_PERCENT_OF_FORTE))
        _add(_add(element, "play"), "mute", "palm")


def _techniques(notations: Element, entry: Entry, note: TabNote, staff: int) -> None:
    technical = Element("technical")
    for edge, goal in (("stop", entry.struck), ("start", entry.leads_to)):
        if goal is None or goal.technique not in LEGATO or note.with_previous:
            continue
        number = str(staff)
        if goal.technique == "slide":
            _add(notations, "slide", type=edge, number=number)
        else:
            _add(notations, "slur", type=edge, number=number)
            letter = goal.technique[0].upper() if edge == "start" else None
            _add(technical, goal.technique.replace("_", "-"), letter, type=edge, number=number)
    if note.vibrato:
        ornaments = _add(notations, "ornaments")
        for edge in ("start", "stop"):
            _add(ornaments, "wavy-line", type=edge, number=str(2 * staff - note.with_previous))
    if note.bend and not entry.tied_from:
        _add(_add(technical, "bend"), "bend-alter", note.bend)
        if note.bend_released:
            release = _add(technical, "bend")
            _add(release, "bend-alter", -note.bend)
            _add(release, "release")
    if staff == TAB:
        _add(technical, "string", note.string)
        _add(technical, "fret", note.fret or 0)
    if len(technical):
        notations.append(technical)
