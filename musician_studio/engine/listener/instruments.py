"""The instruments that the listener knows, and the names that people give them."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence

from musician_studio.engine.errors import StudioError

# Networks and templates count on this order, so a new name goes last.
KEYED = (  # those whose notes a library can hold, key by key
    "violin", "viola", "cello", "contrabass", "flute", "oboe", "clarinet", "bassoon",
    "saxophone", "trumpet", "horn", "trombone", "tuba", "piano", "guitar", "electric_bass",
)  # fmt: skip
INSTRUMENTS = (*KEYED, "voice", "drums")

FAMILIES = {
    "strings": INSTRUMENTS[0:4],
    "woodwind": INSTRUMENTS[4:9],
    "brass": INSTRUMENTS[9:13],
    "plucked or struck strings": INSTRUMENTS[13:16],
}
CHORDAL = ("piano", "guitar")  # one player sounds several notes at once

# The lowest and highest note, and the centre and spread of where parts usually lie.
REGISTERS: dict[str, tuple[int, int, float, float]] = {
    "violin": (55, 100, 73, 7), "viola": (48, 88, 63, 6), "cello": (36, 81, 53, 7),
    "contrabass": (26, 67, 41, 6), "flute": (60, 98, 78, 6.5), "oboe": (58, 91, 73, 5.5),
    "clarinet": (50, 92, 68, 7), "bassoon": (34, 75, 52, 7), "saxophone": (40, 86, 62, 7),
    "trumpet": (53, 86, 69, 5.5), "horn": (35, 77, 61, 6), "trombone": (34, 74, 55, 5.5),
    "tuba": (24, 64, 41, 6), "piano": (21, 106, 62, 13), "guitar": (40, 84, 58, 8),
    "electric_bass": (24, 65, 38, 6), "voice": (36, 84, 61, 7),
}  # fmt: skip

# Everyday names, those of scores in other languages, and their abbreviations.
_ALIASES = {
    "violin": "fiddle, violino, violine, violon, geige, vn, vln",
    "viola": "bratsche, va, vla",
    "cello": "violoncello, violoncelle, vc, vlc",
    "contrabass": "double bass, upright bass, string bass, contrabasso, contrabbasso, kontrabass, "
    "contrebasse, cb, db",
    "flute": "flauto, flote, fl",
    "oboe": "hautbois, ob",
    "clarinet": "clarinetto, klarinette, clarinette, cl",
    "bassoon": "fagotto, fagott, basson, bn, bsn",
    "saxophone": "sax, saxophon, sassofono, saxphone",
    "trumpet": "tromba, trompete, trompette, cornet, tpt",
    "horn": "french horn, corno, cor, waldhorn, hn",
    "trombone": "posaune, tbn",
    "tuba": "tba",
    "piano": "pianoforte, klavier, pno, pf",
    "guitar": "gitarre, guitare, chitarra, guitarra, gtr",
    "electric_bass": "bass guitar, electric bass guitar, e bass, slap bass, fretless bass",
    "voice": "vocal, singer, singing, lead vocal, vox, voce, voix, stimme, gesang, canto, choir",
    "drums": "drum, drum kit, drum set, drummer, percussion, schlagzeug, batterie, batteria",
}
_BY_ALIAS = {
    alias.replace(" ", ""): name
    for name, aliases in _ALIASES.items()
    for alias in (name.replace("_", ""), *aliases.split(", "))
}
_QUALIFIERS = re.compile(
    r"\b(soprano|alto|tenor|baritone|acoustic|classical|electric|grand|upright|solo|first|second|"
    r"in|flat|[a-g]|[be]b|i+|iv|\d+(st|nd|rd|th)?)\b"
)


def known_instrument(text: str) -> str | None:
    """The name in INSTRUMENTS for "Double bass", "Violin II" or "Clarinet in B♭"; else None."""
    words = _plain(text)
    for form in (words, _QUALIFIERS.sub("", words)):
        key = form.replace(" ", "")
        for spelling in (key, key.rstrip("0123456789"), key.removesuffix("s")):
            if spelling in _BY_ALIAS:
                return _BY_ALIAS[spelling]
    return None


def parse_instruments(names: str | Iterable[str], taught: Sequence[str] = ()) -> tuple[str, ...]:
    """Names, or one text of them with commas, as in INSTRUMENTS or `taught`. Repeats are kept."""
    own = {name.casefold(): name for name in taught}
    texts = [text.strip() for text in (names.split(",") if isinstance(names, str) else names)]
    parsed = tuple(
        own.get(text.casefold()) or known_instrument(text) or _refuse(text, taught)
        for text in texts
        if text
    )
    if not parsed:
        raise StudioError(f"No instrument is named. Choose from {_listed(taught)}.")
    return parsed


def display_name(name: str) -> str:
    """As a sentence has it. A taught instrument keeps its own name."""
    return {"contrabass": "double bass", "electric_bass": "electric bass"}.get(name, name)


def family_of(name: str) -> str | None:
    return next((family for family, members in FAMILIES.items() if name in members), None)


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.sub(r"[\W_]+", " ", "".join(c for c in letters if not unicodedata.combining(c)))


def _listed(taught: Sequence[str]) -> str:
    return ", ".join((*INSTRUMENTS, *taught))


def _refuse(text: str, taught: Sequence[str]) -> str:
    key = _plain(text).replace(" ", "")
    spellings = {alias: name for alias, name in _BY_ALIAS.items() if len(alias) > 2}
    spellings |= {_plain(name).replace(" ", ""): name for name in taught}
    nearest = spellings[difflib.get_close_matches(key, spellings, 1, cutoff=0)[0]]
    guess = "contrabass or electric_bass" if key == "bass" else nearest
    raise StudioError(
        f'There is no instrument called "{text}". The nearest name is {guess}. '
        f"Choose from {_listed(taught)}."
    )
