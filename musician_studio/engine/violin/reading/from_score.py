"""From a part of a score to the notes that are played."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.score import ACCENTS, Note, Part, Score, paced, written_out
from musician_studio.engine.score.strings import bowed_instrument
from musician_studio.engine.score.words import beat_quarters
from musician_studio.engine.violin.model.instruments import INSTRUMENTS, VIOLIN, Instrument
from musician_studio.engine.violin.model.marks import BUILT_IN_MARKS
from musician_studio.engine.violin.model.notes import TECHNIQUES, PhraseNote

LEGATO_OVERLAP_S = (0.004, 0.12)
COUNTED_TREMOLO_S = 0.1  # quicker strokes are not counted, but just shaken
MOST_REPEATS = 64
TRILLS = frozenset({"trill-mark", "shake"})
SHORTENED = frozenset({"staccato", "staccatissimo"})
MEANS = {
    "fermata": ("breath", "tenuto"), "breath-mark": ("breath",), "caesura": ("breath",),
    "detached-legato": ("tenuto",), "col-legno": (),
}  # fmt: skip
SHORT_WORDS = {
    "marc": "marcato", "marcatissimo": "marcato", "dol": "dolce", "dolcissimo": "dolce",
    "espr": "espressivo", "espress": "espressivo", "legg": "leggiero", "leggero": "leggiero",
    "leggieramente": "leggiero", "leggierissimo": "leggiero",
}  # fmt: skip
PLAIN_WORDS = ("ord", "normale", "naturale", "nat")


def own_part(score: Score, instrument: str | None) -> int | None:
    """The only part for this instrument; with none given, the only violin, viola or cello."""
    for wanted in [instrument] if instrument else INSTRUMENTS:
        for by_program in (False, True):
            found = [
                part.number
                for part in score.players
                if bowed_instrument(part.name, part.program if by_program else None) == wanted
            ]
            if found:
                return found[0] if len(found) == 1 else None
    return None


def first_playable_part(score: Score) -> int:
    """For where nobody can be asked."""
    bowed_first = sorted(score.players, key=lambda p: not bowed_instrument(p.name, p.program))
    playable = (p for p in bowed_first if not any(_unplayable(p, instrument_for(p), 0)))
    return own_part(score, None) or next(playable, score.players[0]).number


def instrument_for(part: Part, transpose: int = 0) -> Instrument:
    """The one that the part names, unless the part has been moved to suit a violin."""
    named = INSTRUMENTS.get(bowed_instrument(part.name, part.program) or "", VIOLIN)
    suits_violin = not any(_unplayable(part, VIOLIN, transpose))
    return VIOLIN if suits_violin and (transpose or any(_unplayable(part, named, 0))) else named


def notes_of_score(
    score: Score,
    part: Part,
    instrument: Instrument = VIOLIN,
    *,
    transpose: int = 0,
    taught: Collection[str] = (),
) -> tuple[PhraseNote, ...]:
    """The part as it sounds, each note with the mark in force where it stands."""
    _require_playable(score, part, instrument, transpose)
    if all(note.grace for note in part.notes):
        raise StudioError(f"{quoted(score.name)} has only grace notes. Choose another score.")
    mark_at, timed = _marks_on_page(score, part, taught), paced(score)
    # A trill is one stroke, so it is not written out. The ids lead back to the written note.
    written = [
        replace(note, ids=(str(index),), signs=note.signs - TRILLS if _trill(note) else note.signs)
        for index, note in enumerate(part.notes)
    ]
    notes: list[PhraseNote] = []
    for note in written_out(score, written):
        head = part.notes[int(note.ids[0])]
        midi = note.midi if not instrument.out_of_range(note.midi + transpose) else head.midi
        onset = max(timed.seconds(note.start), 0.0)
        meant = {technique for sign in note.signs for technique in MEANS.get(sign, (sign,))}
        played = PhraseNote(
            onset,
            max(timed.seconds(note.end) - onset, 0.0),
            midi + transpose,
            note.velocity,
            note.swell,
            mark_at(head.start - 1e-3 * ("grace-after" in head.signs)),
            note.slurred,
            accent=bool(note.signs & ACCENTS),
            staccato=bool(note.signs & SHORTENED) or "detached-legato" in note.signs,
            techniques=tuple(sorted(meant & TECHNIQUES)),
            trill=_trill(head) * ("ornament" not in note.signs),
            slide_to=None if note.slide_to in (None, midi) else (note.slide_to or 0) + transpose,
            stress=_stress(score, note.start),
            written=(head.start, head.midi, head.grace),
        )
        notes += _repeated(played, note)
    return _slur_overlaps(sorted(notes, key=lambda note: (note.onset, note.midi)))


def _trill(note: Note) -> int:
    return note.neighbours[1] - note.midi if note.neighbours and note.signs & TRILLS else 0


def _stress(score: Score, position: float) -> float:
    bar, beat = score.bar_and_beat(position)
    quarters = (beat - 1) * 4 / bar.metre[1]
    whole, counted = 4 * bar.metre[0] / bar.metre[1], beat_quarters(bar.metre)
    levels = [(whole, 1.0), (counted, 0.6), (min(counted / 2, 0.5), 0.35)]
    if whole / counted % 4 == 0:
        levels.insert(1, (whole / 2, 0.8))
    return next(
        (s for step, s in levels if abs(quarters / step - round(quarters / step)) < 0.02), 0.2
    )


def _repeated(played: PhraseNote, note: Note) -> list[PhraseNote]:
    """A measured tremolo as its separate strokes."""
    count = round(note.length / note.tremolo) if note.tremolo else 1
    if not 1 < count <= MOST_REPEATS or played.duration / count < COUNTED_TREMOLO_S:
        return [played]
    each = played.duration / count
    last = played.swell[-1][1] if played.swell else played.velocity
    techniques = tuple(name for name in played.techniques if name != "tremolo")
    return [
        replace(
            played, onset=played.onset + step * each, duration=each, swell=(), slurred=False,
            velocity=round(played.velocity + (last - played.velocity) * step / count),
            accent=played.accent and not step, techniques=techniques, slide_to=None,
            stress=0.3 if step else played.stress,
        )
        for step in range(count)
    ]  # fmt: skip


def _slur_overlaps(notes: list[PhraseNote]) -> tuple[PhraseNote, ...]:
    """MIDI has no slurs. There, legato is a note that starts just before the last one ends."""
    for index in range(1, len(notes)):
        before, note = notes[index - 1 : index + 1]
        longest_s = min(LEGATO_OVERLAP_S[1], before.duration / 3, note.duration / 3)
        if LEGATO_OVERLAP_S[0] < before.end - note.onset < longest_s:
            notes[index - 1] = replace(before, duration=note.onset - before.onset)
            notes[index] = replace(note, slurred=True)
    return tuple(notes)


def _marks_on_page(
    score: Score, part: Part, taught: Collection[str]
) -> Callable[[float], str | None]:
    """The mark at any position. A repeat returns to the mark that its bar has on the page."""

    def place(position: float) -> tuple[int, float]:
        bar, beat = score.bar_and_beat(position)
        return bar.written, round(beat, 5)

    marks = {place(at): m for at, words in part.words if (m := mark_in(words, taught)) is not None}
    places = sorted(marks)

    def mark_at(position: float) -> str | None:
        index = bisect_right(places, place(position)) if places else 0
        return marks[places[index - 1]] or None if index else None

    return mark_at


def mark_in(words: str, taught: Collection[str]) -> str | None:
    """The mark that a direction asks for, "" if it ends one, and None if it is about neither."""
    text = words.casefold()
    meanings = {name: name for name in (*sorted(taught, key=len, reverse=True), *BUILT_IN_MARKS)}
    meanings |= {
        word: mark
        for word, mark in (SHORT_WORDS | dict.fromkeys(PLAIN_WORDS, "")).items()
        if word not in meanings
    }
    for word, mark in meanings.items():
        if found := re.search(rf"(?<!\w)(non |senza )?{re.escape(word)}(?!\w)", text):
            return "" if found[1] else mark
    return None


def _unplayable(part: Part, instrument: Instrument, transpose: int) -> Iterator[tuple[Note, str]]:
    for note in part.notes:
        if why := instrument.out_of_range(note.midi + transpose, harmonic="harmonic" in note.signs):
            yield note, why


def _require_playable(score: Score, part: Part, instrument: Instrument, transpose: int) -> None:
    if unplayable := list(_unplayable(part, instrument, transpose)):
        note, why = unplayable[0]
        bar, beat = score.bar_and_beat(note.start)
        others = f" {len(unplayable)} notes are out of range." * (len(unplayable) > 1)
        raise StudioError(
            f"{quoted(score.name)}, bar {bar.number}, beat {round(beat, 2):g}: {why}.{others} "
            "Transpose the music, or choose another part or instrument."
        )
