"""The MusicXML of one part: the score's own, or written down from its notes."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring

from musician_studio.engine.engraving.tidying import tidy
from musician_studio.engine.engraving.writing import add, printable, written_part
from musician_studio.engine.errors import cannot_read
from musician_studio.engine.score import Note, Part, Score, musicxml_with_ids, read_score

FARTHEST_QUARTERS = 0.5  # a spread chord is heard as one event, at its first note


@dataclass(frozen=True)
class Sheet:
    """Each of `notes` has the `ids` of its heads in `musicxml`."""

    title: str
    musicxml: str
    notes: tuple[Note, ...]

    def heads(self, position: float, midi: int, grace: bool = False) -> tuple[str, ...]:
        """The ids of the note of this pitch that starts nearest to `position`, if one is near."""
        notes = self._by_pitch.get((midi, grace), [])
        after = bisect_left(notes, position, key=lambda note: note.start)
        around = notes[max(after - 1, 0) : after + 1]
        note = min(around, key=lambda note: abs(note.start - position), default=None)
        return note.ids if note and abs(note.start - position) <= FARTHEST_QUARTERS else ()

    @cached_property
    def _by_pitch(self) -> dict[tuple[int, bool], list[Note]]:
        notes = defaultdict(list)
        for note in sorted(self.notes, key=lambda note: note.start):
            notes[note.midi, note.grace].append(note)
        return notes


def read_sheet(path: str | Path, part: int | None = None) -> Sheet:
    """A file with notation keeps its spelling, voices, slurs and words. MIDI is written down.

    The last one is remembered while its file stays as it is.
    """
    try:
        status = Path(path).stat()
    except OSError as error:
        raise cannot_read(path, error) from error
    file = (Path(path), status.st_mtime_ns, status.st_size)
    return _sheet(file, _score(file).part(part).number)


@lru_cache(maxsize=1)
def _score(file: tuple[Path, int, int]) -> Score:
    return read_score(file[0])


@lru_cache(maxsize=1)
def _sheet(file: tuple[Path, int, int], part: int) -> Sheet:
    path, score = file[0], _score(file)
    chosen = score.part(part)
    if not chosen.notes[0].ids:
        return write_down(score, chosen)
    bars = _bars_with(fromstring(musicxml_with_ids(path)), chosen.notes[0].ids[0])
    return Sheet(score.title, _musicxml(score.title, chosen.name, bars), chosen.notes)


def write_down(score: Score, part: Part) -> Sheet:
    """From pitches and times alone, which may be as loose as a player's. Notes keep their order."""
    bars, notes = written_part(score, part)
    return Sheet(score.title, _musicxml(score.title, part.name, bars), notes)


def with_words(musicxml: str, words: Mapping[str, str]) -> str:
    """That of a `Sheet` or of `musicxml_with_ids`, with words under the notes of these ids."""
    root = fromstring(musicxml)
    for bar in [parent for parent in root.iter() if parent.find("note") is not None]:
        stem = None  # words cannot stand between the notes of a chord
        for note in bar.findall("note"):
            stem = note if stem is None or note.find("chord") is None else stem
            if text := words.get(note.get("id", "")):
                direction = Element("direction", placement="below")
                italic = {"font-style": "italic"}
                add(add(direction, "direction-type"), "words", printable(text), **italic)
                direction.extend(note.findall("staff"))
                bar.insert(list(bar).index(stem), direction)
    return _text(root)


def _bars_with(root: Element, note_id: str) -> list[Element]:
    """The measures of the part that holds this note."""
    parts = [part.findall("measure") for part in root.iterfind("part")]
    timewise = defaultdict(list)
    for measure in root.iterfind("measure"):
        for bar in measure.iterfind("part"):
            timewise[bar.get("id")].append(bar)
            bar.tag, bar.attrib = "measure", dict(measure.attrib)
    return next(
        bars
        for bars in (*parts, *timewise.values())
        if any(note.get("id") == note_id for bar in bars for note in bar.iterfind("note"))
    )


def _musicxml(title: str, name: str, bars: list[Element]) -> str:
    root = Element("score-partwise", version="4.0")
    add(add(root, "work"), "work-title", printable(title))
    add(add(add(root, "part-list"), "score-part", id="P1"), "part-name", printable(name))
    tidy(bars)
    SubElement(root, "part", id="P1").extend(bars)
    return _text(root)


def _text(root: Element) -> str:
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, encoding="unicode")
