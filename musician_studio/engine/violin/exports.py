"""The part as notation, with its marks written under the staff."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import tostring

from defusedxml.ElementTree import fromstring

from musician_studio.engine.engraving import Sheet, read_sheet, with_words, write_down
from musician_studio.engine.errors import StudioError
from musician_studio.engine.files import atomic
from musician_studio.engine.kinds import kind_of
from musician_studio.engine.score import musicxml_with_ids
from musician_studio.engine.violin.model.marks import BUILT_IN_MARKS, PLAIN_MARK, taught_marks
from musician_studio.engine.violin.model.notes import PhraseNote
from musician_studio.engine.violin.reading.from_score import SHORT_WORDS
from musician_studio.engine.violin.reading.typed import typed_score
from musician_studio.engine.violin.result import ViolinPerformance

# For notes that were written down without their signs: what starts each technique, and ends it.
_WORDS = {
    "pizzicato": ("pizz.", "arco"), "muted": ("con sord.", "senza sord."),
    "sul-tasto": ("sul tasto", "ord."), "sul-ponticello": ("sul pont.", "ord."),
    "tremolo": ("trem.", "non trem."),
}  # fmt: skip


def score_of(performance: ViolinPerformance) -> str | None:
    return performance.score if performance.is_recorded else performance.source


def has_page(performance: ViolinPerformance) -> bool:
    score = score_of(performance)
    is_there = performance.text is not None or (score is not None and Path(score).is_file())
    return is_there and any(note.written for note in performance.notes)


def sheet_of(performance: ViolinPerformance) -> Sheet:
    """As written, whatever the transposition, and without the marks: those may have changed."""
    if performance.text is not None:
        score = typed_score(
            performance.text, performance.tempo, instrument=performance.controls.bowed,
            transpose=performance.transpose, taught=_taught(performance),
        )  # fmt: skip
        return write_down(score, score.parts[0])
    sheet = read_sheet(str(score_of(performance)), performance.part)
    return replace(sheet, musicxml=_without_marks(sheet.musicxml, sheet, _taught(performance)))


def heads_of(sheet: Sheet, notes: Sequence[PhraseNote]) -> list[str]:
    """Each note's head on the page, or "". The passes of a repeat share theirs."""
    return [next(iter(sheet.heads(*note.written)), "") if note.written else "" for note in notes]


def words_of(performance: ViolinPerformance, heads: Sequence[str]) -> list[str]:
    """What stands under each note: a mark where it starts, and "non dolce" where it ends."""
    names = {mark.name.casefold(): mark.name for mark in performance.taught}
    with_signs = not _has_notation(performance)
    words, seen = [], {""}
    in_force, before, position = "", None, None
    for note, head in zip(performance.notes, heads):
        said: list[str] = []
        if head not in seen and note.written and note.written[::2] != position:
            mark = performance.mark or note.mark or performance.unmarked
            mark = "" if mark == PLAIN_MARK or "=" in mark else names.get(mark, mark)
            said += _signs(note, before) if with_signs else []
            if mark != in_force or (mark and "ord." in said):
                said.append(mark or f"non {in_force}")
            in_force, before, position = mark, note, note.written[::2]
        seen.add(head)
        words.append(" ".join(said))
    return words


def _signs(note: PhraseNote, before: PhraseNote | None) -> list[str]:
    earlier, now = set(before.techniques if before else ()), set(note.techniques)
    said = [ends for name, (_, ends) in _WORDS.items() if name in earlier - now]
    if now & {"sul-tasto", "sul-ponticello"}:
        said = [word for word in said if word != "ord."]
    said += [starts for name, (starts, _) in _WORDS.items() if name in now - earlier]
    said += ["tr"] * bool(note.trill) + ["harm."] * ("harmonic" in now)
    return said + ["port." if "portamento" in now else "gliss."] * bool(note.slide_to)


def export_musicxml(performance: ViolinPerformance, path: Path) -> None:
    """The whole score if there is one, with this part's marks as they are now."""
    if not has_page(performance):
        raise StudioError("These notes have no page: their score is missing. Open the score again.")
    sheet = sheet_of(performance)
    text = sheet.musicxml
    if _has_notation(performance):
        whole = musicxml_with_ids(str(score_of(performance)))
        text = _without_marks(whole, sheet, _taught(performance))
    heads = heads_of(sheet, performance.notes)
    words = {head: said for head, said in zip(heads, words_of(performance, heads)) if said}
    with atomic(path) as scratch:
        scratch.write_text(with_words(text, words), encoding="utf-8")


def _has_notation(performance: ViolinPerformance) -> bool:
    score = score_of(performance)
    return score is not None and kind_of(Path(score)) != "midi"


def _taught(performance: ViolinPerformance) -> set[str]:
    return {*taught_marks(), *(mark.name.casefold() for mark in performance.taught)}


def _without_marks(musicxml: str, sheet: Sheet, taught: Collection[str]) -> str:
    """In the sheet's part. "ord." stays, for it also ends a way of playing."""
    names = sorted({*BUILT_IN_MARKS, *SHORT_WORDS, *taught} - {PLAIN_MARK}, key=len, reverse=True)
    any_name = "|".join(map(re.escape, names))
    mark = re.compile(rf"(?i)(?<!\w)(non |senza |ben |molto |sempre )?({any_name})(?!\w)\.?")
    root, head = fromstring(musicxml), next(note.ids[0] for note in sheet.notes if note.ids)
    parts = list(root.iter("part"))
    own = {p.get("id") for p in parts if any(n.get("id") == head for n in p.iter("note"))}
    for part in (part for part in parts if part.get("id") in own):
        for bar in [part, *part.iterfind("measure")]:
            for direction in bar.findall("direction"):
                said = [w for w in direction.iter("words") if mark.search(w.text or "")]
                for words in said:
                    words.text = re.sub(
                        r"^(e|ed) | (e|ed)$", "", mark.sub("", words.text).strip(" ,")
                    )
                kept = (len(m) or m.text or m.tag != "words" for m in direction.iterfind("*/*"))
                if said and not any(kept) and direction.find("sound") is None:
                    bar.remove(direction)
    return tostring(root, encoding="unicode")
