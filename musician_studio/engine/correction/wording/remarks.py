"""What else stood out in a take, and what was allowed for."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import fmean, median

from musician_studio.engine.correction.expression.flags import AUDIBLE_MS
from musician_studio.engine.correction.notes.findings import Findings, TakeNote
from musician_studio.engine.correction.wording.phrases import (
    bars_of,
    counted,
    listed,
    played_name,
    written_name,
)
from musician_studio.engine.pitches import note_name

NOTICEABLE_PAUSE_S = 0.3
NOTICEABLE_DRIFT = 0.4  # semitones


def note_faults(notes: Sequence[TakeNote]) -> list[str]:
    wrong = [
        f"{played_name(note)} for {written_name(note)} in bar {note.bar}"
        for note in notes
        if note.status == "wrong" and not note.unsure
    ]
    missing = [note for note in notes if note.status == "missing" and not note.unsure]
    said = [f"Wrong {'note' if len(wrong) == 1 else 'notes'}: {listed(wrong)}."] if wrong else []
    if missing:
        verb = "was" if len(missing) == 1 else "were"
        said.append(f"{counted(len(missing), 'note')} {verb} not heard, in {bars_of(missing)}.")
    return said


def other_remarks(result: Findings) -> list[str]:
    heard = [note for note in result.notes if note.onset is not None]
    sure = [note for note in heard if not note.unsure and not note.grace]
    said = [
        _extra_keys(result),
        _restarts(heard),
        _pauses(sure),
        _against_the_teacher(sure),
        _key_drift(sure),
        _pitch(result),
        _unsure(result),
        "A click was heard, so your timing is judged against it." * bool(result.clicks),
        "Others play too, so your tuning and loudness are not judged." * result.accompanied,
        "With no score, the rhythm and the bars are a guess from the sound." * (not result.score),
    ]
    return [sentence for sentence in said if sentence]


def _extra_keys(result: Findings) -> str:
    bars = {(note.passage, note.event): note.bar for note in result.notes if not note.unsure}
    extra = [
        f"{note_name(key.midi)} in bar {bars[key.passage, key.event]}"
        for key in result.extra_notes
        if (key.passage, key.event) in bars
    ]
    return f"Extra {'note' if len(extra) == 1 else 'notes'}: {listed(extra)}." if extra else ""


def _key_drift(sure: list[TakeNote]) -> str:
    drift = sure[-1].key_drift - sure[0].key_drift if sure else 0
    if abs(drift) < NOTICEABLE_DRIFT:
        return ""
    steps = round(abs(drift))
    size = {0: "half a semitone", 1: "a semitone"}.get(steps, f"{steps} semitones")
    return (
        f"Your key {'rises' if drift > 0 else 'sinks'} by about {size} on the way. "
        "Each note is judged in the key that you were in."
    )


def _unsure(result: Findings) -> str:
    count = sum(note.unsure and note.status != "unplayed" for note in result.notes)
    verb = "is" if count == 1 else "are"
    return f"{counted(count, 'note')} {verb} hard to hear, and {verb} left alone." if count else ""


def _restarts(heard: list[TakeNote]) -> str:
    back = [
        after
        for before, after in zip(heard, heard[1:])  # noqa: RUF007
        if after.passage != before.passage and after.event <= before.event
    ]
    return (
        f"You went back to {bars_of(back)}; each attempt is corrected on its own." if back else ""
    )


def _pauses(heard: list[TakeNote]) -> str:
    paused = [note for note in heard if note.pause >= NOTICEABLE_PAUSE_S]
    return (
        f"The time that you took in {bars_of(paused)} is left as you played it." if paused else ""
    )


def _against_the_teacher(notes: list[TakeNote]) -> str:
    apart = [
        (note.meant - note.reference, note.bar)
        for note in notes
        if note.reference is not None and note.meant is not None
    ]
    if not apart:
        return ""
    middle = median(gap for gap, _ in apart)
    gap, bar = max(((gap - middle, bar) for gap, bar in apart), key=lambda pair: abs(pair[0]))
    usual_ms = 1000 * fmean(abs(gap - middle) for gap, _ in apart)
    if 1000 * abs(gap) < AUDIBLE_MS:
        return "You shape the tempo as your teacher does."
    return (
        f"Your phrasing is {usual_ms:.0f} ms from your teacher's on average, and furthest in "
        f"bar {bar}, where you are {'behind' if gap > 0 else 'ahead'}."
    )


def _pitch(result: Findings) -> str:
    steps = abs(result.transposition)
    interval = {1: "a semitone", 12: "an octave", 24: "two octaves"}.get(
        steps, f"{steps} semitones"
    )
    side = "above" if result.transposition > 0 else "below"
    facts = [f"sounds {interval} {side} the score"] if steps else []
    if abs(result.tuning_hz - 440) >= 1.5:
        facts.append(f"is tuned to A = {result.tuning_hz:.0f} Hz")
    return f"The take {' and '.join(facts)}, which is allowed for." if facts else ""
