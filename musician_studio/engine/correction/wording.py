"""What a teacher would say."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from statistics import fmean, median

from musician_studio.engine.correction.notes.findings import Findings, TakeNote
from musician_studio.engine.pitches import note_name

NOTICEABLE_SLIP_MS = 25
NOTICEABLE_CENTS = 25
NOTICEABLE_PAUSE_S = 0.3
MOST_NAMED = 3


def sentences(result: Findings) -> list[str]:
    """The verdict first, then the bars to practise, then whatever else stood out."""
    heard = [note for note in result.notes if note.onset is not None]
    sure = [note for note in heard if not note.doubtful and not note.grace] or heard
    said = [
        _verdict(sure),
        _bars_to_practise(sure),
        _wrong_notes(result),
        _missing_notes(result),
        _intonation(sure),
        _restarts(heard),
        _pauses(heard),
        _against_the_teacher(sure),
        _pitch(result),
        ""
        if result.score
        else "With no score, the rhythm and the bars are a guess from the sound.",
    ]
    return [sentence for sentence in said if sentence]


def _verdict(notes: list[TakeNote]) -> str:
    slips = [abs(slip) for slip in {note.onset: note.slip_ms or 0 for note in notes}.values()]
    off = sum(slip >= NOTICEABLE_SLIP_MS for slip in slips)
    tempos = [note.tempo for note in notes if note.tempo]
    pace = f", at about {median(tempos):.0f} quarter notes a minute" if tempos else ""
    if not off:
        return f"Your timing is steady{pace}: no note is noticeably early or late."
    verb = "is" if off == 1 else "are"
    return (
        f"{off} of {len(slips)} notes {verb} noticeably early or late{pace}; "
        f"the average slip is {fmean(slips):.0f} ms."
    )


def _bars_to_practise(notes: list[TakeNote]) -> str:
    slips = defaultdict(list)
    for note in {note.onset: note for note in notes}.values():
        if abs(note.slip_ms or 0) >= NOTICEABLE_SLIP_MS:
            slips[note.bar].append(note.slip_ms or 0)
    worst = sorted(slips, key=lambda bar: -sum(slip**2 for slip in slips[bar]))[:MOST_NAMED]

    def fault(bar: str) -> str:
        lean = sum(slips[bar]) / sum(map(abs, slips[bar]))
        kind = "rushed" if lean < -0.5 else "dragged" if lean > 0.5 else "uneven"
        return f"bar {bar} ({kind}, by up to {max(map(abs, slips[bar])):.0f} ms)"

    return f"Practise {_listed(fault(bar) for bar in slips if bar in worst)}." if worst else ""


def _wrong_notes(result: Findings) -> str:
    wrong = [
        f"{note_name(note.played_midi)} for {note_name(note.midi)} in bar {note.bar}"
        for note in result.notes
        if note.played_midi is not None
    ]
    return f"Wrong {'note' if len(wrong) == 1 else 'notes'}: {_listed(wrong)}." if wrong else ""


def _missing_notes(result: Findings) -> str:
    missing = [note for note in result.notes if note.status == "missing"]
    count = "1 note was" if len(missing) == 1 else f"{len(missing)} notes were"
    return f"{count} not heard, in {_bars(missing)}." if missing else ""


def _intonation(notes: list[TakeNote]) -> str:
    tops = {note.onset: note for note in notes}.values()  # a broken chord's lower notes are brief
    off = [note for note in tops if abs(note.cents or 0) >= NOTICEABLE_CENTS]
    named = (
        f"{note_name(note.played_midi or note.midi)} in bar {note.bar} is "
        f"{abs(note.cents or 0):.0f} cents {'sharp' if (note.cents or 0) > 0 else 'flat'}"
        for note in sorted(off, key=lambda note: -abs(note.cents or 0))
    )
    return f"Intonation: {_listed(named)}." if off else ""


def _restarts(heard: list[TakeNote]) -> str:
    back = [
        after
        for before, after in zip(heard, heard[1:])  # noqa: RUF007
        if after.passage != before.passage and after.event <= before.event
    ]
    return f"You went back to {_bars(back)}; each attempt is corrected on its own." if back else ""


def _pauses(heard: list[TakeNote]) -> str:
    paused = [note for note in heard if note.pause >= NOTICEABLE_PAUSE_S]
    return f"The time that you took in {_bars(paused)} is left as you played it." if paused else ""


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
    if 1000 * abs(gap) < NOTICEABLE_SLIP_MS:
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


def _bars(notes: list[TakeNote]) -> str:
    numbers = list(dict.fromkeys(note.bar for note in notes))
    return f"{'bar' if len(numbers) == 1 else 'bars'} {_listed(numbers, 2 * MOST_NAMED)}"


def _listed(phrases: Iterable[str], most: int = MOST_NAMED) -> str:
    items = list(phrases)
    if len(items) > most:
        items[most:] = [f"{len(items) - most} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
