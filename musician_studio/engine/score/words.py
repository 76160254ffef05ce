"""What the words on a page ask for: jumps, tempos and ways of playing."""

from __future__ import annotations

import re
from typing import NamedTuple

from musician_studio.engine.score.model import TempoKind

# Beats a minute, from the middle of each word's customary range.
TEMPO_NAMES = {
    "grave": 42, "largo": 50, "lento": 54, "larghetto": 62, "adagio": 60, "adagietto": 70,
    "andante": 80, "andantino": 88, "moderato": 104, "allegretto": 112, "allegro": 128,
    "vivace": 148, "vivo": 148, "presto": 172, "prestissimo": 196,
}  # fmt: skip
# These also describe a bow or a vibrato, so they count only where they stand alone.
_PLAIN_TEMPO_NAMES = {
    "slow": 60, "slowly": 60, "langsam": 60, "lent": 54, "moderately": 104, "mässig": 104,
    "modéré": 104, "fast": 140, "quickly": 140, "lively": 140, "schnell": 140, "lebhaft": 140,
    "vif": 148, "vite": 140,
}  # fmt: skip
_TEMPO_STEPS = {
    r"doppio movimento|double time": 2.0,
    r"half time|doppio pi[uù] lento": 0.5,
    r"meno (mosso|moto|allegro|presto|vivo)|pi[uù] (lento|adagio|largo)|^slower|langsamer": 0.82,
    r"pi[uù] (mosso|moto|allegro|presto|vivo|animato)|^faster|schneller": 1.2,
}
_TEMPO_KINDS: dict[TempoKind, str] = {
    "resume": r"\b(a|in) tempo\b(?! di)|\btempo (i|1|primo|1mo|imo)\b|\b(primo|1er) (tempo|mouv)",
    "slower": r"\b(rit|ritard\w*|riten\w*|rall\w*|allarg\w*|slentando|calando|smorz\w*|morendo"
    r"|c[eé]dez|slowing)\b",
    "faster": r"\b(accel\w*|stringendo|string\.|affrett\w*|pressez)",
    "free": r"\b(rubato|ad lib\w*|a piacere|cadenza|freely|senza (misura|tempo)|recit\w*)\b",
}
# With the private code points of music fonts, in which notation programs write such marks.
_BEAT_UNITS = {
    2.0: ("\U0001d15e", "\U0001d157\U0001d165", "\ueca3", "\ue1d3", "half", "minim", "h"),
    1.0: ("♩", "\U0001d15f", "\U0001d158\U0001d165", "\ueca5", "\ue1d5",
          "quarter", "crotchet", "q"),
    0.5: ("♪", "\U0001d160", "\ueca7", "\ue1d7", "eighth", "quaver", "e"),
}  # fmt: skip
_QUARTERS = {sign: quarters for quarters, signs in _BEAT_UNITS.items() for sign in signs}
_METRONOME = re.compile(
    rf"(?:(?<![a-z])(?P<dotted>dotted )?(?P<unit>{'|'.join(_QUARTERS)})(?: note)? ?"
    r"(?P<dot>[.·\uecb7\ue1e7\U0001d16d])? ?|(?:^|\(|\bm\. ?m\.|\bbpm|\btempo) ?)"
    r"[=≈] ?(?:ca?\.? ?|circa |~)?(?P<count>\d{2,3}(?:\.\d+)?)(?!\d)"
    r"|(?<![\d.])(?P<bpm>\d{2,3}) ?bpm\b|\bm\. ?m\. ?(?P<mm>\d{2,3})\b"
)

_DA_CAPO = r"(?<![a-z])(m\.? ?)?(d\. ?c\b|dc\b(?= al| senza|\W*$)|da ?capo)"
_DAL_SEGNO = r"(?<![a-z])(d\. ?s\b|ds\b(?= al|\W*$)|dal ?segno)"
_ONLY_MENTIONED = r"\b(on|after|no|senza|ohne|nel|for|the|beim?|without)\W+(d\.? ?[cs]\b|da ?capo)"
_LANDMARKS = {
    "to-coda": r"(to|al|alla) coda",
    "coda": r"coda\W*$",
    "fine": r"\W*(il )?fine(\W*$| del)",
}

_CONTACT = ("sul-tasto", "sul-ponticello", "col-legno")
# Each pattern, the signs that it ends, and the sign that it starts.
_TECHNIQUES: tuple[tuple[str, tuple[str, ...], str], ...] = (
    (r"\barco\b|\bcoll'arco", ("pizzicato", "col-legno"), ""),
    (r"\b(ord|ordinario|nat|naturale|norm|normale)\b", (*_CONTACT, "spiccato", "tremolo"), ""),
    (r"\b(legato|d[eé]tach[eé]|alla corda|on the string)", ("spiccato",), ""),
    (r"\bpizz", ("spiccato", "tremolo"), "pizzicato"),
    (r"\b(spicc|saltando|sautill[eé])", (), "spiccato"),
    (r"\btrem(\b|olo|olando)", (), "tremolo"),
    (r"\b(sul(la)? tast|tasto$|flautando|sur la touche|am griffbrett)", _CONTACT, "sul-tasto"),
    (r"\b(pont\b|ponticello|am steg|sur le chevalet)", _CONTACT, "sul-ponticello"),
    (r"\bcol legno", _CONTACT, "col-legno"),
    (r"\b(sord\b|sordin|sourdine|muted?\b|dämpfer)", (), "muted"),
    (r"\b(mutes? off|unmuted|dämpfer (ab|weg)|^open$)", ("muted",), ""),
)
_NEGATION = r"\b(non|senza|via|sans|ohne|without|no|remove|ôtez)( (la|le|les|il|i|the))? $"
_ON_ONE_NOTE = {
    "tenuto": r"ten(\.|uto)?",
    "glissando": r"gliss\w*\.?",
    "portamento": r"port(\.|amento)",
}


class Pace(NamedTuple):
    """A word about tempo. A new tempo has customary `beats` a minute, or a `step` from the last."""

    kind: TempoKind
    beats: float = 0.0
    step: float = 0.0


def route_signs(text: str) -> set[str]:
    """The jumps and landmarks that a direction names, as in `Route.signs`."""
    text = text.lower()
    signs = {sign for sign, pattern in _LANDMARKS.items() if re.match(pattern, text)}
    if re.search(_ONLY_MENTIONED, text):
        return signs
    if re.search(_DAL_SEGNO, text):
        return {"dal-segno"}
    return {"da-capo"} if re.search(_DA_CAPO, text) else signs


def metronome_mark(text: str, metre: tuple[int, int]) -> float | None:
    """Quarters a minute. A number with no note beside it counts the metre's beats."""
    if not (mark := _METRONOME.search(text.lower())):
        return None
    count = float(mark["count"] or mark["bpm"] or mark["mm"])
    if mark["unit"]:
        return count * _QUARTERS[mark["unit"]] * (1.5 if mark["dot"] or mark["dotted"] else 1)
    return count * beat_quarters(metre)


def beat_quarters(metre: tuple[int, int]) -> float:
    """The beat that a player counts: a dotted quarter in 6/8."""
    count, unit = metre
    return 4 / unit * (3 if count > 3 and count % 3 == 0 else 1)


def pace_in(text: str) -> Pace | None:
    text = text.lower()
    if route_signs(text) or re.search(r"\b(attacca|segue|(non|senza|no) (rit|rall|accel))", text):
        return None
    for pattern, step in _TEMPO_STEPS.items():
        if re.search(pattern, text):
            return Pace("tempo", step=step**0.5 if "poco" in text else step)
    named = (TEMPO_NAMES.get(word) for word in re.findall(r"(?<!non )\b\w+", text))
    if beats := next(filter(None, named), _PLAIN_TEMPO_NAMES.get(text.strip(". "))):
        return Pace("tempo", beats)
    return next((Pace(kind) for kind, p in _TEMPO_KINDS.items() if re.search(p, text)), None)


def is_first_tempo(text: str) -> bool:
    """Whether a word that resumes a tempo means the movement's first."""
    return bool(re.search(r"\b(i|1|primo|1mo|imo|1er)\b", text.lower()))


def swing_in(text: str) -> bool | None:
    """Whether swing starts or ends here, or None if the words are about neither."""
    text = text.lower()
    if re.search(r"\b(straight(?! mute)|even (8|eighth|quaver)|no swing)", text):
        return False
    return True if re.search(r"\b(swing(?! low)|swung|shuffle)\b", text) else None


def techniques_after(text: str, in_force: frozenset[str]) -> frozenset[str]:
    """The ways of playing that hold once these words have been read."""
    text = text.lower()
    for pattern, ends, starts in _TECHNIQUES:
        if not (found := re.search(pattern, text)):
            continue
        if re.search(_NEGATION, text[: found.start()]):
            in_force -= {starts}
        else:
            in_force = in_force.difference(ends) | ({starts} - {""})
    return in_force


def signs_for_one_note(text: str) -> set[str]:
    return {sign for sign, pattern in _ON_ONE_NOTE.items() if re.fullmatch(pattern, text.lower())}
