"""Verovio sets the lines of music, and its SVG is made plain enough for any renderer.

Verovio is native code that reads users' files, so a window calls this in another process.
All measures are in staff spaces.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element, fromstring, tostring

from musician_studio.engine.errors import StudioError
from musician_studio.engine.progress import Progress, ignore

SPACE = 180  # in the SVG's units; Verovio's options are in tenths of those
HEAD_WIDTH = 1.2
OPTIONS = {
    "breaks": "auto", "systemMaxPerPage": 1, "adjustPageHeight": True, "pageHeight": 60_000,
    "header": "none", "footer": "none", "smuflTextFont": "none", "svgFormatRaw": True,
    "pageMarginLeft": 36, "pageMarginRight": 18, "pageMarginTop": 6, "pageMarginBottom": 6,
    "spacingStaff": 8, "spacingLinear": 0.5, "spacingNonLinear": 0.5,
    "minLastJustification": 0.6, "expandNever": True, "staffLineWidth": 0.2, "stemWidth": 0.24,
}  # fmt: skip
SHAPES = {"g", "path", "use", "polygon", "polyline", "rect", "ellipse", "defs"}
STYLES = {
    **dict.fromkeys(("ending", "fing", "reh", "tempo"), ("font-weight", "bold")),
    **dict.fromkeys(("dir", "dynam", "mNum"), ("font-style", "italic")),
}
# Music-font characters within words, as ordinary ones.
LETTERS = str.maketrans(
    "\ueca3\ueca5\ueca7\ueca9\uecb7\ue1d5\ue1d7\ue1e7\uea64\uea65\uea66\ue260\ue261\ue262"
    "\ue520\ue521\ue522\ue523\ue524\ue525",
    "\U0001d15e♩♪♬.♩♪.♭♮♯♭♮♯pmfrsz",
) | {0xE52B: "pp", 0xE52C: "mp", 0xE52D: "mf", 0xE52F: "ff", 0xE536: "sf", 0xE539: "sfz"}
INK = "INK"


@dataclass(frozen=True)
class Head:
    """The middle of a note head. `staff` and `bar` count from 0 within its line."""

    x: float
    y: float
    staff: int
    bar: int


@dataclass(frozen=True, eq=False)
class Line:
    """One system. `staves` are each one's top and bottom, and `bars` each one's left and right."""

    width: float
    height: float
    staves: tuple[tuple[float, float], ...]
    bars: tuple[tuple[float, float], ...]
    heads: Mapping[str, Head]
    template: str

    def svg(self, ink: str, colours: Mapping[str, str]) -> bytes:
        """In one ink, but for the notes whose ids are given a colour."""

        def painted(found: re.Match[str]) -> str:
            colour = ink if found[1] == INK else colours.get(found[1])
            return f'<g fill="{colour}" stroke="{colour}"' if colour else "<g"

        return re.sub(r'<g id="(INK|n\d+)"', painted, self.template).encode()


def engrave(
    musicxml: str, width: int, bars: int | None = None, *, progress: Progress = ignore
) -> list[Line]:
    """A `Sheet`'s MusicXML; or, more quickly, the whole lines that its first `bars` fill."""
    pieces = musicxml.split("</measure>")
    is_cut = bars is not None and len(pieces) > bars + 1
    toolkit = _set("</measure>".join([*pieces[:bars], pieces[-1]]) if is_cut else musicxml, width)
    pages = range(1, toolkit.getPageCount() + 1 - is_cut)
    lines = []
    for done, page in enumerate(pages):
        progress(done / len(pages), "Engraving")
        lines.append(_line(toolkit.renderToSVG(page)))
    return [line for line in lines if line.bars]


def _set(musicxml: str, width: int) -> Any:
    try:
        import verovio
    except (ImportError, OSError) as error:
        raise StudioError(f"Verovio, which engraves scores, cannot load ({error}).") from error
    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit()
    toolkit.setOptions(OPTIONS | {"pageWidth": width * SPACE // 10, "inputFrom": "musicxml"})
    nameless = re.sub(r"<part-name>[^<]*", "<part-name>", musicxml, count=1)  # one part needs none
    if not toolkit.loadData(nameless) or not toolkit.getPageCount():
        raise StudioError("Its notation cannot be read. Export it again from a notation program.")
    return toolkit


def _line(svg: str) -> Line:
    root = fromstring(svg)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    page = root.findall("svg")[0]
    _, _, width, height = _numbers(page.get("viewBox"))
    left, top = _numbers(page.findall("g")[0].get("transform"))[:2]
    staves: list[tuple[float, float]] = []
    bars, heads = [], {}
    for measure in _of_class(page, "measure"):
        ruled = [
            (s, [_numbers(p.get("d")) for p in s.iterfind("path")])
            for s in _of_class(measure, "staff")
        ]
        if not (ruled := [(staff, rules) for staff, rules in ruled if rules]):
            continue
        staves = [(top + rules[0][1], top + rules[-1][1]) for _, rules in ruled]
        bars.append((left + ruled[0][1][0][0], left + ruled[0][1][-1][2]))
        for number, (staff, _) in enumerate(ruled):
            for note in _of_class(staff, "note"):
                if place := _middle_of(note):
                    x, y = left + place[0], top + place[1]
                    heads[note.get("id", "")] = Head(x, y, number, len(bars) - 1)
    music = Element("g", id=INK)
    music.extend(shape for child in (*root.findall("defs"), *page) for shape in _plain(child, {}))
    plain = Element("svg", viewBox=f"0 0 {width * SPACE:.0f} {height * SPACE:.0f}")
    plain.set("xmlns", "http://www.w3.org/2000/svg")
    plain.set("xmlns:xlink", "http://www.w3.org/1999/xlink")
    plain.append(music)
    return Line(width, height, tuple(staves), tuple(bars), heads, tostring(plain, "unicode"))


def _numbers(text: str | None) -> list[float]:
    return [float(number) / SPACE for number in re.findall(r"-?\d+\.?\d*", text or "")]


def _of_class(parent: Element, name: str) -> Iterator[Element]:
    return (group for group in parent.iter("g") if name in group.get("class", "").split())


def _middle_of(note: Element) -> tuple[float, float] | None:
    if (glyph := note.find("g[@class='notehead']/use")) is not None:
        x, y = _numbers(glyph.get("transform"))[:2]
        return x + HEAD_WIDTH / 2, y
    if (fret := note.find("text[@x][@y]")) is not None:  # on a tablature staff
        return _numbers(fret.get("x"))[0], _numbers(fret.get("y"))[0] - 0.5
    return None


def _plain(element: Element, font: dict[str, str]) -> Iterator[Element]:
    """Shapes and flat text alone: no style sheet, no colours of the file's own, no links."""
    classes = element.get("class", "").split()
    font = font | dict(STYLES[name] for name in classes if name in STYLES)
    if element.tag == "text":
        yield from _texts(element, font)
    elif element.tag in SHAPES and "placeholder" not in classes:
        if element.get("visibility") == "hidden":
            return
        attributes = {
            "xlink:href" if name.endswith("href") else name: value
            for name, value in element.items()
            if name not in ("class", "color") and (name[0] != "{" or value.startswith("#"))
            if name not in ("fill", "stroke") or value == "none"
        }
        if classes and "note" not in classes:
            attributes.pop("id", None)
        shape = Element(element.tag, attributes)
        shape.extend(plain for child in element for plain in _plain(child, font))
        if element.tag != "g" or len(shape):
            yield shape


def _texts(text: Element, font: dict[str, str]) -> Iterator[Element]:
    """One element for each line of words, in the font of its first run."""
    rows: dict[tuple[str, str], Element] = {}
    wanted = ("x", "y", "text-anchor", "font-size", "font-style", "font-weight")
    place = {name: text.get(name, "0") for name in "xy"}

    def gather(span: Element, style: dict[str, str]) -> None:
        style = style | {name: span.attrib[name] for name in wanted if name in span.attrib}
        place.update({name: span.attrib[name] for name in "xy" if name in span.attrib})
        if span.tag == "tspan" and span.text and not len(span):
            row = rows.setdefault((place["x"], place["y"]), Element("text", style | place))
            sizes = (row.get("font-size", ""), style.get("font-size", ""))
            row.set("font-size", min(sizes, key=_numbers))  # music characters are set larger
            row.text = (row.text or "") + re.sub(
                "[\ue000-\uf8ff]", "", span.text.translate(LETTERS)
            )
        for child in span:
            gather(child, style)

    gather(text, font | {"font-family": "Times New Roman", "stroke": "none"})
    yield from rows.values()
