import re
import zlib
from dataclasses import replace

import pytest

from musician_studio.engine.files import RESOURCES
from musician_studio.engine.tablature.example import compose
from musician_studio.engine.tablature.exports.pdf import pdf


def streams_of(title):
    content = pdf(replace(compose("F28 F31", 100), title=title))
    return [
        zlib.decompressobj().decompress(each) for each in re.split(rb">\nstream\n", content)[1:]
    ]


@pytest.mark.parametrize(
    "title", ["Ζεϊμπέκικο της Ευδοκίας", "Ґанок, їжак і Європа", "Dvořák Mỹ B♭"]
)
def test_a_title_keeps_every_letter_in_a_font_that_the_file_brings(title):
    font, meanings, page = streams_of(title)
    assert font == (RESOURCES / "fonts" / "title.ttf").read_bytes()
    letters = dict(re.findall(rb"beginbfchar <(....)> <(....)>", meanings))
    glyphs = re.findall(rb"....", re.search(rb"/title 17 Tf\s*\[<(\w+)>", page)[1])
    assert "".join(chr(int(letters[glyph], 16)) for glyph in glyphs) == title


def test_a_western_title_needs_no_font():
    assert len(streams_of("Étude")) == 1
