"""The pages as a PDF.

Readers supply the fonts for Western and East Asian text. A title with other letters brings its own.
"""

from __future__ import annotations

import io
import json
from functools import cache
from itertools import groupby

import pydyf

from musician_studio.engine.files import RESOURCES
from musician_studio.engine.tablature.exports.text import western
from musician_studio.engine.tablature.line.notes import BassLine
from musician_studio.engine.tablature.notation.pages import (
    MARGIN,
    PAGE_HEIGHT,
    PAGE_WIDTH,
    pages_of,
)
from musician_studio.engine.tablature.notation.staff import CAPITAL_HEIGHT, Dot, Line, Shape, Text

INKS = {"faint": (0.45, 0.45, 0.45), "doubt": (0.75, 0.35, 0.0)}
BLACK, WHITE = (0.0, 0.0, 0.0), (1.0, 1.0, 1.0)
# Helvetica's widths, in ems, of the characters that are ever centred; figures are the rest.
WIDTHS = {"T": 0.611, "P": 0.667, "(": 0.333, ")": 0.333} | dict.fromkeys("ABCDEFG", 0.7)
FIGURE_WIDTH = 0.556
OWN_FONT = "title"
# By the encoding that tells whether they have a letter.
ASIAN_FONTS = {
    "cp932": ("HeiseiKakuGo-W5", "UniJIS-UTF16-H", "Japan1"),
    "gbk": ("STSong-Light", "UniGB-UTF16-H", "GB1"),
    "cp949": ("HYGoThic-Medium", "UniKS-UTF16-H", "Korea1"),
}


def pdf(tab: BassLine) -> bytes:
    document = pydyf.PDF()
    document.info["Title"] = _hexadecimal(f"\ufeff{tab.printable_title}".encode("utf-16-be"))
    document.info["Creator"] = pydyf.String("Musician Studio")
    title = tab.printable_title
    own_letters = set(title) & _glyphs().keys()
    if all(western(letter) == letter for letter in own_letters):
        own_letters = set()
    fonts = _fonts(document, {_font_of(letter, own_letters) for letter in title})
    if own_letters:
        document.add_object(own_font := _own_font(document, own_letters))
        fonts[OWN_FONT] = own_font.reference
    for page in pages_of(tab):
        stream = pydyf.Stream(compress=True)
        stream.set_matrix(1, 0, 0, -1, 0, PAGE_HEIGHT)
        for shape in page.shapes():
            is_title = isinstance(shape, Text) and shape.bold and shape in page.heading
            _draw(stream, shape, own_letters if is_title else set())
        document.add_object(stream)
        document.add_page(pydyf.Dictionary({
            "Type": "/Page", "Parent": document.pages.reference, "Contents": stream.reference,
            "MediaBox": pydyf.Array([0, 0, PAGE_WIDTH, PAGE_HEIGHT]),
            "Resources": pydyf.Dictionary({"Font": fonts.reference}),
        }))  # fmt: skip
    content = io.BytesIO()
    document.write(content)
    return content.getvalue()


def _draw(stream: pydyf.Stream, shape: Shape, own_letters: set[str]) -> None:
    colour = INKS.get(shape.ink, BLACK)
    if isinstance(shape, Text):
        _write(stream, shape, colour, own_letters)
        return
    stream.set_line_cap(int(isinstance(shape, Dot)))  # a dot is a round line of no length
    if isinstance(shape, Dot):
        shape = Line(((shape.x, shape.y), (shape.x, shape.y)), 2 * shape.radius)
    stream.set_color_rgb(*colour, stroke=True)
    stream.set_line_width(shape.width)
    stream.move_to(*shape.points[0])
    onward = [round(value, 2) for point in shape.points[1:] for value in point]
    (stream.line_to if len(onward) == 2 else stream.curve_to)(*onward)
    stream.stroke()


def _write(
    stream: pydyf.Stream, text: Text, colour: tuple[float, float, float], own_letters: set[str]
) -> None:
    width = text.size * sum(WIDTHS.get(letter, FIGURE_WIDTH) for letter in text.text)
    left = text.x - width / 2 * text.centred
    if text.note is not None:
        stream.set_color_rgb(*WHITE)
        stream.rectangle(left - 0.8, text.y - 1, width + 1.6, 2)
        stream.fill()
    stream.set_color_rgb(*colour)
    stream.begin_text()
    stream.set_text_matrix(
        _squeeze(text) if own_letters else 1,
        0,
        0,
        -1,
        left,
        text.y + text.size * CAPITAL_HEIGHT / 2,
    )
    for font, letters in groupby(text.text, lambda letter: _font_of(letter, own_letters)):
        run = "".join(letters)
        stream.set_font_size(font or ("bold" if text.bold else "regular"), text.size)
        if font == OWN_FONT:
            encoded = b"".join(_glyphs()[letter][0].to_bytes(2) for letter in run)
        else:
            encoded = run.encode("utf-16-be") if font else western(run).encode("cp1252")
        stream.show_text(_hexadecimal(encoded))
    stream.end_text()


def _squeeze(title: Text) -> float:
    """A line of wide capitals is narrowed to fit the page."""
    ems = sum(_glyphs().get(letter, (0, 1000))[1] for letter in title.text) / 1000
    return round(min((PAGE_WIDTH - 2 * MARGIN) / max(ems * title.size, 1), 1), 3)


def _hexadecimal(content: bytes) -> str:
    """A PDF string in which no character has a special meaning."""
    return f"<{content.hex()}>"


def _font_of(letter: str, own_letters: set[str]) -> str:
    """The key of the font that a letter needs, or nothing for Helvetica."""
    if letter in own_letters:
        return OWN_FONT
    if western(letter) != "?" or letter == "?":
        return ""
    return next((encoding for encoding in ASIAN_FONTS if letter.encode(encoding, "ignore")), "")


def _fonts(document: pydyf.PDF, needed: set[str]) -> pydyf.Dictionary:
    fonts = pydyf.Dictionary()
    for key, name in (("regular", "/Helvetica"), ("bold", "/Helvetica-Bold")):
        fonts[key] = pydyf.Dictionary(
            {"Type": "/Font", "Subtype": "/Type1", "BaseFont": name, "Encoding": "/WinAnsiEncoding"}
        )
    for key in sorted(needed & ASIAN_FONTS.keys()):
        name, encoding, ordering = ASIAN_FONTS[key]
        glyphs = pydyf.Dictionary({
            "Type": "/Font", "Subtype": "/CIDFontType0", "BaseFont": f"/{name}",
            "FontDescriptor": _descriptor(document, f"/{name}").reference,
            "CIDSystemInfo": _system(ordering, 2),
        })  # fmt: skip
        fonts[key] = pydyf.Dictionary({
            "Type": "/Font", "Subtype": "/Type0", "BaseFont": f"/{name}",
            "Encoding": f"/{encoding}", "DescendantFonts": pydyf.Array([glyphs]),
        })  # fmt: skip
    document.add_object(fonts)
    return fonts


@cache
def _glyphs() -> dict[str, list[int]]:
    """For each letter of our own font, its glyph's number and its width in thousandths."""
    return dict(json.loads((RESOURCES / "fonts" / "title.json").read_bytes()))


def _own_font(document: pydyf.PDF, letters: set[str]) -> pydyf.Dictionary:
    name = "/MUSICS+DejaVuSansCondensed-Bold"  # six letters and a plus mark a part of a font
    content = (RESOURCES / "fonts" / "title.ttf").read_bytes()
    file = pydyf.Stream([content], {"Length1": len(content)}, compress=True)
    used = [(*_glyphs()[letter], ord(letter)) for letter in sorted(letters)]
    meanings = pydyf.Stream([  # so that the title can be searched for and copied
        "/CIDInit /ProcSet findresource begin 12 dict begin begincmap",
        "/CMapName /Title def /CMapType 2 def",
        "1 begincodespacerange <0000> <ffff> endcodespacerange",
        *(f"1 beginbfchar <{glyph:04x}> <{code:04x}> endbfchar" for glyph, _, code in used),
        "endcmap CMapName currentdict /CMap defineresource pop end end",
    ], compress=True)  # fmt: skip
    for stream in (file, meanings):
        document.add_object(stream)
    descriptor = _descriptor(document, name)
    descriptor["FontFile2"] = file.reference
    glyphs = pydyf.Dictionary({
        "Type": "/Font", "Subtype": "/CIDFontType2", "BaseFont": name, "CIDToGIDMap": "/Identity",
        "FontDescriptor": descriptor.reference, "CIDSystemInfo": _system("Identity", 0),
        "W": pydyf.Array([f"{glyph} [{width}]" for glyph, width, _ in used]),
    })  # fmt: skip
    return pydyf.Dictionary({
        "Type": "/Font", "Subtype": "/Type0", "BaseFont": name, "Encoding": "/Identity-H",
        "DescendantFonts": pydyf.Array([glyphs]), "ToUnicode": meanings.reference,
    })  # fmt: skip


def _descriptor(document: pydyf.PDF, name: str) -> pydyf.Dictionary:
    descriptor = pydyf.Dictionary({
        "Type": "/FontDescriptor", "FontName": name, "Flags": 4, "ItalicAngle": 0,
        "FontBBox": pydyf.Array([0, -200, 1000, 900]), "Ascent": 880, "Descent": -120,
        "CapHeight": 720, "StemV": 80,
    })  # fmt: skip
    document.add_object(descriptor)
    return descriptor


def _system(ordering: str, supplement: int) -> pydyf.Dictionary:
    return pydyf.Dictionary(
        {"Registry": "(Adobe)", "Ordering": f"({ordering})", "Supplement": supplement}
    )
