"""Reading text and numbers out of MusicXML elements."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element

NOTE_VALUES = {
    "maxima": 32.0, "long": 16.0, "breve": 8.0, "whole": 4.0, "half": 2.0, "quarter": 1.0,
    "eighth": 1 / 2, "16th": 1 / 4, "32nd": 1 / 8, "64th": 1 / 16, "128th": 1 / 32,
}  # fmt: skip


class BadValue(ValueError):
    """An element holds something that no score would. The message says which."""


def text_of(element: Element | None) -> str:
    return "" if element is None else " ".join("".join(element.itertext()).split())


def number_in(text: str | None, default: float = 0.0) -> float:
    """For values that the notes do not depend on: what is not a number is passed over."""
    try:
        number = float(text or "")
    except ValueError:
        return default
    return number if math.isfinite(number) else default


def required(parent: Element, tag: str, absent: float) -> float:
    """For values that the notes depend on: what is not a number is refused."""
    text = (parent.findtext(tag) or "").strip()
    number = number_in(text, math.nan) if text else absent
    if not abs(number) < 1e12:
        raise BadValue(f"<{tag}> is not a number")
    return number


def note_value(parent: Element, tag: str, dot: str = "") -> float:
    dots = len(parent.findall(dot)) if dot else 0
    return NOTE_VALUES.get(text_of(parent.find(tag)), 0.0) * (2 - 0.5**dots)
