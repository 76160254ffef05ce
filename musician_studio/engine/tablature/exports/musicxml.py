"""MusicXML with one part on two staves: notation, and tab under it."""

from __future__ import annotations

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from musician_studio.engine.pitches import NAMES
from musician_studio.engine.tablature.line.notes import LEGATO, BassLine
from musician_studio.engine.tablature.notation.bars import SWING_WORDS, Bar, Entry, bars_of, program
from musician_studio.engine.tablature.placing.rhythm import TICKS

HEADER = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE score-partwise PUBLIC '
    '"-//Recordare//DTD MusicXML 3.1 Partwise//EN" "http://www.musicxml.org/dtds/partwise.dtd">\n'
)
NOTATION, TAB = 1, 2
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
    part = _add(score, "part", id="P1")
    for bar in bars_of(tab):
        measure = _add(part, "measure", number=str(bar.number))
        if bar.number == 1:
            _attributes(measure, tab)
            _tempo(measure, tab)
        _staff(measure, tab, bar, NOTATION)
        _add(_add(measure, "backup"), "duration", bar.ticks)
        _staff(measure, tab, bar, TAB)
    _add(_add(measure, "barline", location="right"), "bar-style", "light-heavy")
    indent(score, " ")
    return (HEADER + tostring(score, encoding="unicode")).encode()


def _add(parent: Element, tag: str, text: object = None, **attributes: str) -> Element:
    element = SubElement(parent, tag, attributes)
    element.text = None if text is None else str(text)
    return element


def _pitch(parent: Element, midi: int, prefix: str = "") -> None:
    name = NAMES[midi % 12]
    _add(parent, f"{prefix}step", name[0])
    if name[1:]:
        _add(parent, f"{prefix}alter", ALTERATIONS[name[1:]])
    _add(parent, f"{prefix}octave", midi // 12 - 1)


def _attributes(measure: Element, tab: BassLine) -> None:
    attributes = _add(measure, "attributes")
    _add(attributes, "divisions", TICKS)
    _add(_add(attributes, "key"), "fifths", 0)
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
    for line, midi in enumerate(tab.tuning, 1):
        _pitch(_add(details, "staff-tuning", line=str(line)), midi, "tuning-")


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


def _staff(measure: Element, tab: BassLine, bar: Bar, staff: int) -> None:
    voice = 4 * staff - 3
    if bar.empty:
        rest = _add(measure, "note")
        _add(rest, "rest", measure="yes")
        for tag, value in (("duration", bar.ticks), ("voice", voice), ("staff", staff)):
            _add(rest, tag, value)
        return
    for entry in bar.entries:
        if entry.mark and staff == TAB:
            direction = _add(measure, "direction", placement="above")
            _add(_add(direction, "direction-type"), "words", entry.mark)
            _add(direction, "staff", staff)
        _note(_add(measure, "note"), tab, entry, staff, voice)


def _note(element: Element, tab: BassLine, entry: Entry, staff: int, voice: int) -> None:
    note = entry.note
    ties = ["stop"] * entry.tied_from + ["start"] * entry.tied_to
    if note is None:
        _add(element, "rest")
    else:
        _pitch(_add(element, "pitch"), note.midi or tab.open_string(note.string))
    _add(element, "duration", entry.ticks)
    for tie in ties:
        _add(element, "tie", type=tie)
    _add(element, "voice", voice)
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
        if entry.triplet and tick % TICKS == 0:
            _add(notations, "tuplet", type=edge)
    _techniques(notations, entry, staff)
    if len(notations):
        element.append(notations)


def _techniques(notations: Element, entry: Entry, staff: int) -> None:
    technical = Element("technical")
    for edge, goal in (("stop", entry.struck), ("start", entry.leads_to)):
        if goal is None or goal.technique not in LEGATO:
            continue
        number = str(2 * staff - ((entry.index or 0) + (edge == "start")) % 2)
        if goal.technique == "slide":
            _add(notations, "slide", type=edge, number=number)
        else:
            _add(notations, "slur", type=edge, number=number)
            letter = goal.technique[0].upper() if edge == "start" else None
            _add(technical, goal.technique.replace("_", "-"), letter, type=edge, number=number)
    if entry.note and staff == TAB:
        _add(technical, "string", entry.note.string)
        _add(technical, "fret", entry.note.fret or 0)
    if len(technical):
        notations.append(technical)
