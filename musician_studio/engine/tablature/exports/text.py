"""Titles in formats that were made for Western European text."""

from __future__ import annotations

import unicodedata

STAND_INS = str.maketrans("♭♯łŁđĐı", "b#lLdDi")


def western(text: str) -> str:
    """The text in Windows-1252: other letters lose their accents, or become question marks."""
    letters = []
    for letter in unicodedata.normalize("NFC", text).translate(STAND_INS):
        forms = (letter, unicodedata.normalize("NFKD", letter)[0], "?")
        letters.append(next(form for form in forms if form.encode("cp1252", "ignore")))
    return "".join(letters)
