#!/usr/bin/env python3
"""Cut DejaVu Sans Condensed Bold down to the font that PDF titles are set in. Needs fontTools.

make_title_font.py DejaVuSansCondensed-Bold.ttf
"""

from __future__ import annotations

import json
import sys
from pathlib import Path

from fontTools import subset
from fontTools.ttLib import TTFont

FOLDER = Path(__file__).resolve().parent.parent / "resources" / "fonts"
# Latin, Greek, Cyrillic, Armenian, Georgian, punctuation, currencies and musical signs.
# Scripts that run from right to left, or join their letters, would need more than a font.
LETTERS = (
    "20-7E,A0-24F,2B0-2DD,370-58F,10A0-10FF,1E00-1FFF,2010-2027,2030-203A,20A0-20BF,2116,2122,"
    "2669-266F"
)


def main(source: str) -> None:
    font = TTFont(source, recalcTimestamp=False)
    options = subset.Options(hinting=False, layout_features=[], name_IDs=["*"])
    cutter = subset.Subsetter(options)
    cutter.populate(unicodes=subset.parse_unicodes(LETTERS))
    cutter.subset(font)
    FOLDER.mkdir(exist_ok=True)
    font.save(FOLDER / "title.ttf")
    em = font["head"].unitsPerEm
    glyphs = {
        chr(code): [font.getGlyphID(name), round(1000 * font["hmtx"][name][0] / em)]
        for code, name in sorted(font.getBestCmap().items())
    }
    text = json.dumps(glyphs, ensure_ascii=False, separators=(",", ":"))
    (FOLDER / "title.json").write_text(text + "\n", encoding="utf-8")
    (FOLDER / "LICENSE.txt").write_text(font["name"].getDebugName(13), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
