"""ABC notation. Each tune is a movement, and each voice a part."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from statistics import median
from xml.etree.ElementTree import Element

from musician_studio.engine.pitches import LETTERS_BY_FIFTHS
from musician_studio.engine.score import limits
from musician_studio.engine.score.converting.writer import (
    Head,
    Stem,
    WrittenBar,
    add_part,
    direction,
    new_score,
    tempo_direction,
)
from musician_studio.engine.score.dynamics import LEVELS, STRESSES
from musician_studio.engine.score.notations import LETTERS, Pitch, alter_in_key

BASS_CLEF_UNDER_MIDI = 57

_MODES = {"m": -3, "min": -3, "aeo": -3, "mix": -1, "dor": -2, "phr": -4, "lyd": 1, "loc": -5}
_ALTERS = {"^^": 2, "^": 1, "=": 0, "_": -1, "__": -2}
_TUPLET_TIME = {2: 3, 3: 2, 4: 3, 6: 2, 8: 3}
_SHORT_SIGNS = {
    ".": "staccato", "H": "fermata", "L": "accent", "M": "mordent", "P": "pralltriller",
    "T": "trill", "~": "turn", "S": "segno", "O": "coda",
}  # fmt: skip
_MARKS = {
    "staccato": "articulations/staccato", "accent": "articulations/accent",
    ">": "articulations/accent", "emphasis": "articulations/accent",
    "tenuto": "articulations/tenuto", "wedge": "articulations/staccatissimo",
    "breath": "articulations/breath-mark", "fermata": "fermata", "trill": "ornaments/trill-mark",
    "mordent": "ornaments/mordent", "lowermordent": "ornaments/mordent",
    "pralltriller": "ornaments/inverted-mordent", "uppermordent": "ornaments/inverted-mordent",
    "turn": "ornaments/turn", "roll": "ornaments/turn", "invertedturn": "ornaments/inverted-turn",
}  # fmt: skip
_WEDGES = {"crescendo(": "crescendo", "<(": "crescendo", "diminuendo(": "diminuendo",
           ">(": "diminuendo", "crescendo)": "stop", "<)": "stop", "diminuendo)": "stop",
           ">)": "stop"}  # fmt: skip
_JUMPS = {"d.c.": "D.C.", "dacapo": "D.C.", "d.s.": "D.S.", "fine": "Fine", "dacoda": "To Coda",
          "d.c.alfine": "D.C. al Fine", "d.s.alfine": "D.S. al Fine",
          "d.c.alcoda": "D.C. al Coda", "d.s.alcoda": "D.S. al Coda"}  # fmt: skip

_LENGTH = r"\d{0,4}/{0,6}\d{0,4}"
_NOTE = re.compile(rf"(\^\^?|__?|=)?([A-Ga-g])([,']{{0,6}})({_LENGTH})(-?)")
_TOKEN = re.compile(
    r"\[(?P<field>[A-Za-z]:[^\]]{0,200})\]|\"(?P<text>[^\"]{0,500})\""
    r"|[!+](?P<sign>[^!+\s|]{1,20})[!+]|(?P<short>[.HLMPT~SO])"
    r"|(?P<bar>:{0,9}(?:\[\||\|\]|\|\|?):{0,9}|::)|\[?(?P<ending>\d[\d,-]{0,20})"
    r"|\((?P<tuplet>[2-9](?::\d?){0,2})|(?P<slur>[()])|(?P<broken><{1,3}|>{1,3})|(?P<tie>-)"
    r"|\{(?P<graces>[^}]{0,200})\}|(?P<overlay>&)"
    rf"|\[(?P<chord>[^\]\[|]{{1,200}})\](?P<length>{_LENGTH})"
    rf"|(?P<rest>[zxZX])(?P<rest_length>{_LENGTH})|(?P<note>{_NOTE.pattern})"
)


@dataclass
class _Setting:
    """What a tune's header sets for all of its voices, and each may then change."""

    metre: tuple[int, int] = (4, 4)
    unit: Fraction | None = None
    key: int = 0
    extra: tuple[tuple[int, int], ...] = ()  # accidentals beyond the signature, by letter

    def read(self, letter: str, text: str) -> None:
        ratio = re.match(r"\(?([\d+]{1,12})\)?/([1-9]\d{0,2})", text)
        count = sum(map(int, filter(None, ratio[1].split("+")))) if ratio else 0
        if letter == "M":
            plain = (2, 2) if text.startswith("C|") else (4, 4)
            self.metre = (count, int(ratio[2])) if ratio and count else plain
        elif letter == "L" and ratio and count:
            self.unit = Fraction(4 * count, int(ratio[2]))
        elif letter == "K":
            self.unit = self.quarters
            if key := re.match(r"([A-G])([#b]?) ?([A-Za-z]{0,3})", text):
                sharps = key[2].count("#") - key[2].count("b")
                mode = _MODES.get(key[3].lower(), 0)
                self.key = LETTERS_BY_FIFTHS.index(key[1]) - 1 + 7 * sharps + mode
            elif text[:2].lower() in ("hp", "no"):
                self.key = 2 if text[:2].lower() == "hp" else 0
            added = re.findall(r"(?<![a-z])(\^\^?|__?|=)([A-Ga-g])", text)
            self.extra = tuple((LETTERS.index(n.upper()), _ALTERS[sign]) for sign, n in added)

    @property
    def quarters(self) -> Fraction:
        """Of a note that states no length."""
        return self.unit or Fraction(1, 4 if self.metre[0] / self.metre[1] < 0.75 else 2)


@dataclass
class _Voice:
    setting: _Setting
    bars: list[WrittenBar] = field(default_factory=list)
    is_open: bool = False
    opens_repeat: bool = False
    ending: str = ""
    accidentals: dict[int, int] = field(default_factory=dict)
    marks: list[str] = field(default_factory=list)
    directions: list[Element] = field(default_factory=list)
    tuplet: tuple[Fraction, int] = (Fraction(1), 0)  # and the notes that it still covers
    broken: Fraction = Fraction(1)
    last: Stem = field(default_factory=lambda: Stem([], Fraction(1)))

    def read(self, token: re.Match[str]) -> None:
        if token["note"] or token["chord"]:
            self._notes(token["note"] or token["chord"], _length(token["length"] or ""))
        elif token["rest"]:
            self._rest(token["rest"], _length(token["rest_length"]))
        elif token["bar"]:
            self._bar_line(token["bar"])
        elif token["ending"] and not self.is_open:
            self.ending = token["ending"]
        elif token["graces"]:
            for note in _NOTE.finditer(token["graces"]):
                self._bar().voices[-1].append(
                    Stem([self._head(note)], Fraction(1, 2), grace="slashed")
                )
        elif token["sign"] or token["short"]:
            self._sign(token["sign"] or _SHORT_SIGNS[token["short"]])
        elif text := token["text"]:
            if text[0] in "^_<>@" or re.match(r"(?i)d\. ?[cs]|da capo|fine", text):  # no chord name
                self.directions.append(direction("words", text.lstrip("^_<>@")))
        elif token["tuplet"]:
            count, time, notes = (int(n or 0) for n in [*token["tuplet"].split(":"), "", ""][:3])
            usual = _TUPLET_TIME.get(count, 2 if self.setting.metre[0] % 3 else 3)
            self.tuplet = Fraction(time or usual, count), notes or count
        elif token["broken"]:
            short = Fraction(1, 2 ** len(token["broken"]))
            first = 2 - short if ">" in token["broken"] else short
            self.last.value, self.broken = self.last.value * first, 2 - first
        elif token["slur"] == "(":
            self.marks.append("slur type=start")
        elif token["slur"] or token["tie"]:
            for head in self.last.heads if token["tie"] else self.last.heads[:1]:
                head.marks.append("tied type=start" if token["tie"] else "slur type=stop")
        elif token["overlay"]:
            self._bar().voices.append([])

    def _bar(self) -> WrittenBar:
        if not self.is_open:
            bar = WrittenBar(len(self.bars) + 1, self.setting.metre, self.setting.key)
            self.bars.append(replace(bar, opens_repeat=self.opens_repeat, ending=self.ending))
            self.is_open, self.opens_repeat, self.ending = True, False, ""
        return self.bars[-1]

    def _bar_line(self, line: str) -> None:
        if self.is_open:
            self.bars[-1].closing, self.directions = self.directions, []
        if self.bars and line.startswith(":"):
            self.bars[-1].times = 2 if line == "::" else 1 + len(line) - len(line.lstrip(":"))
        elif self.bars and line.strip(":") in ("||", "|]"):
            self.bars[-1].bar_line = "light-light"
        self.opens_repeat |= line.endswith(":")
        self.is_open = False
        self.accidentals.clear()

    def _sign(self, name: str) -> None:
        if name in _MARKS:
            self.marks.append(_MARKS[name])
        elif name in LEVELS or name in STRESSES:
            self.directions.append(direction(f"dynamics/{name}"))
        elif name in _WEDGES:
            self.directions.append(direction("wedge", type=_WEDGES[name]))
        elif name in ("segno", "coda"):
            self.directions.append(direction(name))
        elif name.lower() in _JUMPS:
            self.directions.append(direction("words", _JUMPS[name.lower()]))

    def _head(self, note: re.Match[str]) -> Head:
        sign, letter, octaves, _, tie = note.groups()
        octave = 4 + letter.islower() + octaves.count("'") - octaves.count(",")
        line = 7 * octave + LETTERS.index(letter.upper())
        tied = [h for h in self.last.heads if h.pitch.line == line and "tied type=start" in h.marks]
        if sign:
            self.accidentals[line % 7] = _ALTERS[sign]
        usual = dict(self.setting.extra).get(line % 7, alter_in_key(line, self.setting.key))
        alter = tied[0].pitch.alter if tied and not sign else self.accidentals.get(line % 7, usual)
        marks = ["tied type=stop"] * bool(tied) + ["tied type=start"] * bool(tie)
        return Head(Pitch(line, alter), marks)

    def _notes(self, text: str, length: Fraction) -> None:
        if notes := list(_NOTE.finditer(text)):
            heads = [self._head(note) for note in notes]
            heads[0].marks += self.marks
            self._add(heads, self.setting.quarters * length * _length(notes[0][4]))

    def _rest(self, letter: str, length: Fraction) -> None:
        if letter.islower():
            self._add([], self.setting.quarters * length)
            return
        for bar in range(min(int(length), limits.MOST_BARS + 1)):  # any more are refused
            self.is_open &= bar == 0
            self._add([], Fraction(4 * self.setting.metre[0], self.setting.metre[1]))

    def _add(self, heads: list[Head], value: Fraction) -> None:
        ratio, left = self.tuplet
        self.last = Stem(heads, value * self.broken, ratio if left else Fraction(1))
        self.last.directions, self.directions, self.marks = self.directions, [], []
        self.tuplet, self.broken = (ratio, max(left - 1, 0)), Fraction(1)
        self._bar().voices[-1].append(self.last)


@dataclass
class _Tune:
    name: str  # of its file
    title: str = ""
    setting: _Setting = field(default_factory=_Setting)
    names: dict[str, str] = field(default_factory=dict)
    voices: dict[str, _Voice] = field(default_factory=dict)
    opening: list[Element] = field(default_factory=list)
    current: str = ""
    has_begun: bool = False

    def read(self, line: str) -> None:
        if re.match(r"[A-Za-z+]:(?![|:])", line):
            self._field(line[0], line[2:].strip())
            return
        for token in _TOKEN.finditer(line) if self.has_begun else ():
            if token["field"]:
                self._field(token["field"][0], token["field"][2:].strip())
            else:
                self._voice().read(token)
                limits.check_size(self.name, bars=len(self._voice().bars), parts=len(self.voices))

    def _voice(self) -> _Voice:
        if self.current not in self.voices:
            self.voices[self.current] = _Voice(replace(self.setting), directions=self.opening)
            self.opening = []
        return self.voices[self.current]

    def _field(self, letter: str, text: str) -> None:
        if letter == "T":
            self.title = self.title or text
        elif letter == "V" and text:
            name = re.search(r'(?:name|nm)="([^"]*)"', text)
            self.names.setdefault(text.split()[0], name[1] if name else "")
            self.current = text.split()[0] if self.has_begun else next(iter(self.names))
        elif letter == "Q":
            setting = self._voice().setting if self.has_begun else self.setting
            directions = self._voice().directions if self.has_begun else self.opening
            directions += _tempo(text, setting)
        elif letter in "MLK":
            (self._voice().setting if self.voices else self.setting).read(letter, text)
            self.has_begun |= letter == "K"


def abc_tree(path: Path) -> Element:
    if path.stat().st_size > limits.LARGEST_MIDI_BYTES:
        raise limits.too_large(path.name, f"{limits.LARGEST_MIDI_BYTES / 1e6:g} MB of ABC")
    parts: list[list[WrittenBar]] = []
    names: dict[int, str] = {}
    titles = []
    for tune in _tunes(path):
        voices = {key: voice.bars for key, voice in tune.voices.items() if voice.bars}
        if not voices:
            continue
        longest = max(voices.values(), key=len)
        parts += [
            [_empty(bar) for bar in parts[0]] if parts else [] for _ in list(voices)[len(parts) :]
        ]
        for index, bars in enumerate(parts):
            key, own = [*voices.items()][index] if index < len(voices) else ("", [])
            names[index] = names.get(index) or tune.names.get(key, "")
            bars += [*own, *map(_empty, longest[len(own) :])]
            bars[-1].bar_line = "light-heavy"
        titles.append((parts[0][-len(longest)], tune.title))
        limits.check_size(path.name, bars=len(parts[0]), notes=len(parts[0]) * len(parts))
    for number, (bar, title) in enumerate(titles if len(titles) > 1 else (), 1):
        for stem in bar.voices[0][:1]:
            stem.directions.insert(0, direction("words", f"No. {number} {title}".strip()))
    root = new_score(titles[0][1] if len(titles) == 1 else "")
    for index, bars in enumerate(parts):
        pitches = [h.pitch.midi for bar in bars for stem in bar.voices[0] for h in stem.heads]
        is_low = median(pitches or [BASS_CLEF_UNDER_MIDI]) < BASS_CLEF_UNDER_MIDI
        add_part(root, names[index], bars, clef="F" if is_low else "G")
    return root


def _empty(bar: WrittenBar) -> WrittenBar:
    length = sum((stem.quarters for stem in bar.voices[0]), Fraction(0))
    return replace(bar, voices=[[Stem([], length)] if length else []], closing=[])


def _tunes(path: Path) -> Iterator[_Tune]:
    """A tune runs from its X: line to an empty line."""
    tune: _Tune | None = _Tune(path.name)
    for whole in _text(path.read_bytes()).splitlines():
        line = re.split(r"(?<!\\)%", whole)[0].strip()
        if tune and (line.startswith("X:") or (not whole.strip() and tune.voices)):
            yield tune
            tune = None
        if line.startswith("X:"):
            tune = _Tune(path.name)
        elif tune:
            tune.read(line)
    if tune:
        yield tune


def _text(data: bytes) -> str:
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeError:
        return data.decode("cp1252", "replace")


def _length(text: str) -> Fraction:
    """3/2, /4, and // for a quarter of the unit."""
    count, slashes, divisor = re.split(r"(/+)", text) if "/" in text else (text, "", "")
    return Fraction(int(count or 1) or 1, int(divisor or 0) or 2 ** len(slashes))


def _tempo(text: str, setting: _Setting) -> list[Element]:
    found = [direction("words", words) for words in re.findall(r'"([^"]+)"', text)]
    beats, _, count = re.sub(r'"[^"]*"', "", text).rpartition("=")
    unit = sum(4 * int(a) / int(b) for a, b in re.findall(r"(\d{1,2})/([1-9]\d?)", beats))
    if re.fullmatch(r"\s*\d{1,4}\s*", count):
        found.append(tempo_direction(int(count) * (unit or float(setting.quarters))))
    return found
