"""The pages as a PDF, set in fonts that PDF readers supply themselves."""

from __future__ import annotations

import io
from itertools import groupby

import pydyf

from musician_studio.engine.tablature.exports.text import western
from musician_studio.engine.tablature.line.notes import BassLine
from musician_studio.engine.tablature.notation.pages import PAGE_HEIGHT, PAGE_WIDTH, pages_of
from musician_studio.engine.tablature.notation.staff import CAPITAL_HEIGHT, Dot, Line, Shape, Text

INKS = {"faint": (0.45, 0.45, 0.45), "doubt": (0.75, 0.35, 0.0)}
BLACK, WHITE = (0.0, 0.0, 0.0), (1.0, 1.0, 1.0)
# Helvetica's widths, in ems, of the characters that are ever centred; figures are the rest.
WIDTHS = {"T": 0.611, "P": 0.667, "(": 0.333, ")": 0.333} | dict.fromkeys("ABCDEFG", 0.7)
FIGURE_WIDTH = 0.556
# By the encoding that tells whether they have a letter. The first has Greek and Cyrillic too.
ASIAN_FONTS = {
    "cp932": ("HeiseiKakuGo-W5", "UniJIS-UTF16-H", "Japan1"),
    "gbk": ("STSong-Light", "UniGB-UTF16-H", "GB1"),
    "cp949": ("HYGoThic-Medium", "UniKS-UTF16-H", "Korea1"),
}


def pdf(tab: BassLine) -> bytes:
    document = pydyf.PDF()
    document.info["Title"] = _hexadecimal(f"\ufeff{tab.printable_title}".encode("utf-16-be"))
    document.info["Creator"] = pydyf.String("Musician Studio")
    fonts = _fonts(document, {_font_of(letter) for letter in tab.printable_title})
    for page in pages_of(tab):
        stream = pydyf.Stream(compress=True)
        stream.set_matrix(1, 0, 0, -1, 0, PAGE_HEIGHT)
        for shape in page.shapes():
            _draw(stream, shape)
        document.add_object(stream)
        document.add_page(pydyf.Dictionary({
            "Type": "/Page", "Parent": document.pages.reference, "Contents": stream.reference,
            "MediaBox": pydyf.Array([0, 0, PAGE_WIDTH, PAGE_HEIGHT]),
            "Resources": pydyf.Dictionary({"Font": fonts.reference}),
        }))  # fmt: skip
    content = io.BytesIO()
    document.write(content)
    return content.getvalue()


def _draw(stream: pydyf.Stream, shape: Shape) -> None:
    colour = INKS.get(shape.ink, BLACK)
    if isinstance(shape, Text):
        _write(stream, shape, colour)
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


def _write(stream: pydyf.Stream, text: Text, colour: tuple[float, float, float]) -> None:
    width = text.size * sum(WIDTHS.get(letter, FIGURE_WIDTH) for letter in text.text)
    left = text.x - width / 2 * text.centred
    if text.note is not None:
        stream.set_color_rgb(*WHITE)
        stream.rectangle(left - 0.8, text.y - 1, width + 1.6, 2)
        stream.fill()
    stream.set_color_rgb(*colour)
    stream.begin_text()
    stream.set_text_matrix(1, 0, 0, -1, left, text.y + text.size * CAPITAL_HEIGHT / 2)
    for font, letters in groupby(text.text, _font_of):
        run = "".join(letters)
        stream.set_font_size(font or ("bold" if text.bold else "regular"), text.size)
        encoded = run.encode("utf-16-be") if font else western(run).encode("cp1252")
        stream.show_text(_hexadecimal(encoded))
    stream.end_text()


def _hexadecimal(content: bytes) -> str:
    """A PDF string in which no character has a special meaning."""
    return f"<{content.hex()}>"


def _font_of(letter: str) -> str:
    """The key of the Asian font that a letter needs, or nothing."""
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
        descriptor = pydyf.Dictionary({
            "Type": "/FontDescriptor", "FontName": f"/{name}", "Flags": 4, "ItalicAngle": 0,
            "FontBBox": pydyf.Array([0, -200, 1000, 900]), "Ascent": 880, "Descent": -120,
            "CapHeight": 720, "StemV": 80,
        })  # fmt: skip
        document.add_object(descriptor)
        glyphs = pydyf.Dictionary({
            "Type": "/Font", "Subtype": "/CIDFontType0", "BaseFont": f"/{name}",
            "FontDescriptor": descriptor.reference,
            "CIDSystemInfo": pydyf.Dictionary(
                {"Registry": "(Adobe)", "Ordering": f"({ordering})", "Supplement": 2}
            ),
        })  # fmt: skip
        fonts[key] = pydyf.Dictionary({
            "Type": "/Font", "Subtype": "/Type0", "BaseFont": f"/{name}",
            "Encoding": f"/{encoding}", "DescendantFonts": pydyf.Array([glyphs]),
        })  # fmt: skip
    document.add_object(fonts)
    return fonts
