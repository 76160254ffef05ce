"""One part as staff notation: a `Sheet` of MusicXML, and the `Line`s that Verovio sets from it."""

from musician_studio.engine.engraving.lines import Head, Line, engrave
from musician_studio.engine.engraving.sheet import Sheet, read_sheet, with_words, write_down

__all__ = ["Head", "Line", "Sheet", "engrave", "read_sheet", "with_words", "write_down"]
