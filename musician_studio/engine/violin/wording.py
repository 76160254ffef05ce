"""Sentences for the user: what was played, and what was not."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator

from musician_studio.engine.score import ACCENTS, ORNAMENTS, Part, Score
from musician_studio.engine.score.dynamics import LEVELS
from musician_studio.engine.score.words import (
    metronome_mark,
    pace_in,
    route_signs,
    signs_for_one_note,
    swing_in,
    techniques_after,
)
from musician_studio.engine.violin.model.notes import TECHNIQUES
from musician_studio.engine.violin.reading.from_score import MEANS, SHORTENED, mark_in

MOST_NAMED = 8
_PLAYED = {
    *ACCENTS, *ORNAMENTS, *TECHNIQUES, *SHORTENED, *(sign for sign in MEANS if MEANS[sign]),
    "appoggiatura", "grace-after", "grace-chord", "long", "tremolo-start", "tremolo-stop",
    "arpeggiate", "wavy-line", "up-bow", "down-bow", "open-string", "thumb-position",
}  # fmt: skip
_SLIDES = {"glissando", "slide", "portamento"}
_NAMES = {
    "stopped": "left-hand pizzicato", "snap-pizzicato": "the snap of a pizzicato",
    "quarter-tone": "quarter tones", "falloff": "falls",
}  # fmt: skip
_ANY_TECHNIQUE = frozenset({"pizzicato", "spiccato", "muted", "sul-tasto", "tremolo"})
_NO_INSTRUCTION = r"[\W\d]*[ivxlcdm]*[\W\d]*|.|tr\.?|.*\b(cresc|decresc|dim)\w*\b.*|trio\W*"


def not_played(score: Score, part: Part, taught: Collection[str]) -> tuple[str, ...]:
    """Warnings that name each sign and word that has no effect, with the bar where it first is."""
    warnings = []
    for what, found in (
        ("These signs are not played", _signs(part)),
        ("These words are not followed", _words(score, part, taught)),
    ):
        first: dict[str, float] = {}
        for position, name in found:
            first.setdefault(name, position)
        named = [f"{name} (bar {score.bar_and_beat(at)[0].number})" for name, at in first.items()]
        more = f", and {len(named) - MOST_NAMED} more" * (len(named) > MOST_NAMED)
        warnings += [f"{what}: {', '.join(named[:MOST_NAMED])}{more}."] if named else []
    return tuple(warnings)


def _signs(part: Part) -> Iterator[tuple[float, str]]:
    for note in part.notes:
        if note.signs & _SLIDES and note.slide_to is None:
            yield note.start, "a slide that leads to no note"
        if "tremolo" in note.signs and "pizzicato" in note.signs:
            yield note.start, "a plucked tremolo"
        for sign in sorted(note.signs - _PLAYED - _SLIDES):
            yield note.start, _NAMES.get(sign, sign.replace("-", " "))


def _words(score: Score, part: Part, taught: Collection[str]) -> Iterator[tuple[float, str]]:
    titles = {score.title, part.name, *(movement.title for movement in score.movements)}
    for position, text in part.words:
        if text not in titles and not _is_followed(text, taught):
            yield position, f'"{text[:30]}"'


def _is_followed(text: str, taught: Collection[str]) -> bool:
    pace = pace_in(text)
    return bool(
        text in LEVELS
        or text in ACCENTS
        or re.fullmatch(_NO_INSTRUCTION, text.lower())
        or (pace and pace.kind != "free")
        or route_signs(text)
        or metronome_mark(text, (4, 4))
        or signs_for_one_note(text)
        or swing_in(text) is not None
        or mark_in(text, taught) is not None
        or techniques_after(text, frozenset())
        or (techniques_after(text, _ANY_TECHNIQUE) != _ANY_TECHNIQUE and "legato" not in text)
    )
