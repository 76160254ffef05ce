"""Building a MusicXML tree, bar by bar."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import groupby
from xml.etree.ElementTree import Element, SubElement

from musician_studio.engine.score.elements import NOTE_VALUES
from musician_studio.engine.score.notations import LETTERS, Pitch, alter_in_key
from musician_studio.engine.score.words import beat_quarters

DIVISIONS = 20_160
_ACCIDENTALS = {-2: "flat-flat", -1: "flat", 0: "natural", 1: "sharp", 2: "double-sharp"}
_CLEFS = {"G": 2, "F": 4, "C": 3}
_TYPES = {
    Fraction(value) * (2 - Fraction(1, 2**dots)): (name, dots)
    for name, value in NOTE_VALUES.items()
    for dots in range(3)
}


@dataclass
class Head:
    """`marks` are paths under <notations> with their attributes, such as `slur type=start`."""

    pitch: Pitch
    marks: list[str] = field(default_factory=list)


@dataclass
class Stem:
    """A note, a chord or, with no heads, a rest. It lasts `value` times `tuplet` quarters."""

    heads: list[Head]
    value: Fraction
    tuplet: Fraction = Fraction(1)
    grace: str = ""  # plain or slashed
    directions: list[Element] = field(default_factory=list)  # that stand before it

    @property
    def quarters(self) -> Fraction:
        return Fraction(0) if self.grace else self.value * self.tuplet


@dataclass
class WrittenBar:
    number: int
    metre: tuple[int, int]
    key: int
    voices: list[list[Stem]] = field(default_factory=lambda: [[]])
    opens_repeat: bool = False
    times: int = 0  # of a repeat that closes here
    ending: str = ""  # the numbers of a bracket that starts here
    bar_line: str = ""
    closing: list[Element] = field(default_factory=list)  # directions at its end


def add(parent: Element, path: str, text: object = None, **attributes: str) -> Element:
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    parent.attrib.update(attributes)
    if text is not None:
        parent.text = "".join(c if c.isprintable() else " " for c in str(text))
    return parent


def direction(path: str, text: str | None = None, **attributes: str) -> Element:
    element = Element("direction")
    add(element, f"direction-type/{path}", text, **attributes)
    return element


def tempo_direction(quarters_a_minute: float) -> Element:
    element = direction("metronome")
    add(element[0][0], "beat-unit", "quarter")
    add(element[0][0], "per-minute", f"{quarters_a_minute:g}")
    return element


def new_score(title: str) -> Element:
    root = Element("score-partwise", version="4.0")
    add(root, "work/work-title", title)
    add(root, "part-list")
    return root


def add_part(
    root: Element,
    name: str,
    bars: Sequence[WrittenBar],
    *,
    program: int | None = None,
    clef: str = "G",
    octaves: int = 0,
) -> None:
    """The pitches are those that sound; `octaves` is the small 8 under the clef."""
    identity = f"P{len(root.findall('part')) + 1}"
    entry = add(root[1], "score-part", id=identity)
    add(entry, "part-name", name)
    if program is not None:
        add(add(entry, "midi-instrument", id=identity), "midi-program", program + 1)
    part = add(root, "part", id=identity)
    for index, bar in enumerate(bars):
        measure = add(part, "measure", number=str(bar.number))
        before = bars[index - 1] if index else None
        attributes = add(measure, "attributes")
        if not before:
            add(attributes, "divisions", DIVISIONS)
        if not before or before.key != bar.key:
            add(attributes, "key/fifths", bar.key)
        if not before or before.metre != bar.metre:
            time = add(attributes, "time")
            add(time, "beats", bar.metre[0])
            add(time, "beat-type", bar.metre[1])
        if not before:
            sign = add(attributes, "clef")
            add(sign, "sign", clef)
            add(sign, "line", _CLEFS[clef])
            if octaves:
                add(sign, "clef-octave-change", octaves)
        _fill(measure, bar)


def _fill(measure: Element, bar: WrittenBar) -> None:
    if bar.opens_repeat or bar.ending:
        left = add(measure, "barline", location="left")
        if bar.ending:
            add(left, "ending", number=bar.ending, type="start")
        if bar.opens_repeat:
            add(left, "repeat", direction="forward")
    shown: dict[int, int] = {}
    length = Fraction(0)
    for voice, stems in enumerate(filter(None, bar.voices), 1):
        if length:
            add(measure, "backup/duration", round(length * DIVISIONS))
        length = sum((stem.quarters for stem in stems), Fraction(0))
        for stem, beam in zip(stems, _beams(stems, bar.metre)):
            measure.extend(stem.directions)
            _add_stem(measure, stem, voice, beam, bar.key, shown)
    measure.extend(bar.closing)
    if bar.bar_line or bar.times or bar.ending:
        right = add(measure, "barline", location="right")
        if bar.bar_line:
            add(right, "bar-style", bar.bar_line)
        if bar.ending:
            add(right, "ending", number=bar.ending, type="stop" if bar.times else "discontinue")
        if bar.times:
            add(right, "repeat", direction="backward", times=str(bar.times))


def _beams(stems: Sequence[Stem], metre: tuple[int, int]) -> list[str]:
    """Short notes within one beat share a beam."""
    beats: list[int | None] = []
    position = Fraction(0)
    for stem in stems:
        is_short = stem.heads and stem.value < 1 and not stem.grace
        beats.append(int(position / max(beat_quarters(metre), 1)) if is_short else None)
        position += stem.quarters
    beams: list[str] = []
    for beat, group in groupby(beats):
        count = len(list(group))
        is_beamed = beat is not None and count > 1
        beams += ["begin", *["continue"] * (count - 2), "end"] if is_beamed else [""] * count
    return beams


def _add_stem(
    measure: Element, stem: Stem, voice: int, beam: str, key: int, shown: dict[int, int]
) -> None:
    heads: Sequence[Head | None] = stem.heads or [None]
    for index, head in enumerate(heads):
        note = add(measure, "note")
        if stem.grace:
            add(note, "grace", slash="yes" if stem.grace == "slashed" else "no")
        if index:
            add(note, "chord")
        pitch = add(note, "pitch" if head else "rest")
        if head:
            add(pitch, "step", LETTERS[head.pitch.line % 7])
            add(pitch, "alter", head.pitch.alter)
            add(pitch, "octave", head.pitch.line // 7)
        if not stem.grace:
            add(note, "duration", max(round(stem.quarters * DIVISIONS), 1))
        add(note, "voice", voice)
        name, dots = _TYPES[max((v for v in _TYPES if v <= stem.value), default=min(_TYPES))]
        add(note, "type", name)
        note.extend([Element("dot") for _ in range(dots)])
        if head:
            line, alter = head.pitch
            if shown.get(line, alter_in_key(line, key)) != alter and alter in _ACCIDENTALS:
                add(note, "accidental", _ACCIDENTALS[alter])
            shown[line] = alter
        if stem.tuplet != 1:
            ratio = add(note, "time-modification")
            add(ratio, "actual-notes", stem.tuplet.denominator)
            add(ratio, "normal-notes", stem.tuplet.numerator)
        if beam and not index:
            add(note, "beam", beam, number="1")
        if head and head.marks:
            _add_marks(add(note, "notations"), head.marks)


def _add_marks(notations: Element, marks: Iterable[str]) -> None:
    for mark in marks:
        path, *words = mark.split()
        attributes = dict(word.split("=") for word in words if "=" in word)
        add(notations, path, next((word for word in words if "=" not in word), None), **attributes)
