"""Grace notes and ornaments, written out as the notes that sound."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from musician_studio.engine.score.model import ORNAMENTS, Note, Score

GRACE_S = 0.07
TRILL_NOTE_S = 0.075
TURN_NOTE_S = 0.09
MOST_ALTERNATIONS = 1000

_TRILLS = frozenset({"trill-mark", "shake"})
_AT_THE_START = frozenset({"accent", "strong-accent", "sf", "sfz", "sffz", "fz", "rf", "rfz"})
_AT_THE_END = frozenset(
    {"staccato", "staccatissimo", "glissando", "slide", "portamento", "breath-mark", "fermata"}
)
_PAIRED = frozenset({"tremolo", "tremolo-start", "tremolo-stop"})


def written_out(
    score: Score, notes: Sequence[Note], *, trill_from_above: bool = False
) -> tuple[Note, ...]:
    """One part's notes, each with a real start and length. Those added have the sign "ornament".

    A tremolo on one pitch stays one note.
    """
    timed = _alternated(_with_graces(score, notes))
    sounded = (each for note in timed for each in _ornamented(score, note, trill_from_above))
    return tuple(sorted(sounded, key=lambda note: (note.start, note.midi)))


def _quarters(score: Score, position: float, seconds: float) -> float:
    return seconds * score.tempo_at(position) / 60


def _with_graces(score: Score, notes: Sequence[Note]) -> list[Note]:
    """Graces take their time from the note that they lead to, or from the one that they close."""
    main = [note for note in notes if not note.grace]
    runs: defaultdict[tuple[bool, float], list[list[Note]]] = defaultdict(list)
    for note in notes:
        if note.grace:
            run = runs["grace-after" in note.signs, round(note.start, 6)]
            run += [] if run and "grace-chord" in note.signs else [[]]
            run[-1].append(note)
    owners: defaultdict[tuple[bool, float], list[int]] = defaultdict(list)
    for index, note in enumerate(main if runs else ()):
        owners[False, round(note.start, 6)].append(index)
        owners[True, round(note.end, 6)].append(index)
    graces: list[Note] = []
    for (closes, position), run in runs.items():
        near = run[0 if closes else -1]
        choices = owners[closes, position]
        chosen = {min(choices, key=lambda i: abs(main[i].midi - g.midi)) for g in near if choices}
        each = _quarters(score, position, GRACE_S)
        room = min((main[index].length for index in chosen), default=2 * each * len(run))
        takes = near[0].takes if len(run) == 1 else 0
        each = min(takes, 0.75 * room) or min(each, room / 2 / len(run))
        start = near[0].start - each * len(run) * closes
        slurred = closes or any(main[index].slurred for index in chosen)
        stress = _AT_THE_START & {s for i in chosen for s in main[i].signs if not closes}
        for step, chord in enumerate(run):
            graces += [
                replace(
                    grace, start=start + step * each, length=each, slurred=slurred or step > 0,
                    signs=grace.signs if step else grace.signs | stress,
                )
                for grace in chord
            ]  # fmt: skip
        for index in chosen:
            note = replace(main[index], length=main[index].length - each * len(run))
            later = replace(note, start=start + each * len(run), slurred=True)
            main[index] = note if closes else later
    return main + graces


def _alternated(notes: list[Note]) -> Iterator[Note]:
    """A tremolo between two notes or chords goes to and fro for the length of both."""
    seconds: defaultdict[float, list[Note]] = defaultdict(list)
    for note in notes:
        if "tremolo-stop" in note.signs:
            seconds[round(note.start, 6)].append(note)
    first_ends = {round(note.end, 6) for note in notes if "tremolo-start" in note.signs}
    for note in notes:
        side = "tremolo-stop" in note.signs
        middle = round(note.start if side else note.end, 6)
        if not (note.tremolo and note.signs & _PAIRED > {"tremolo"}) or not (
            middle in first_ends and middle in seconds
        ):
            yield note
            continue
        pairs = min(max(round(note.length / note.tremolo), 1), MOST_ALTERNATIONS)
        each, start = note.length / pairs, note.start - note.length * side
        for step in range(side, 2 * pairs, 2):
            yield replace(
                note, start=start + step * each, length=each, tremolo=0.0, swell=(),
                slurred=note.slurred or step > 0,
                signs=note.signs - _PAIRED | ({"ornament"} if step else set()),
            )  # fmt: skip


def _ornamented(score: Score, note: Note, from_above: bool) -> Iterator[Note]:
    if not note.neighbours or not note.signs & ORNAMENTS:
        yield note
        return
    pitches, edges = _figure(score, note, note.neighbours, from_above)
    last = len(pitches) - 1
    for step, (midi, (begin, end)) in enumerate(zip(pitches, pairwise(edges))):
        signs = note.signs - ORNAMENTS | {"ornament"}
        signs -= (_AT_THE_START if step else set()) | (_AT_THE_END if step < last else set())
        first, final = (_velocity_at(note, at / note.length) for at in (begin, end))
        yield replace(
            note, start=note.start + begin, length=end - begin, midi=midi, velocity=first,
            swell=((1.0, final),) if final != first else (), slurred=note.slurred or step > 0,
            signs=signs, neighbours=None, slide_to=note.slide_to if step == last else None,
            name=note.name if midi == note.midi else score.spell(midi, note.start),
        )  # fmt: skip


def _figure(
    score: Score, note: Note, neighbours: tuple[int, int], from_above: bool
) -> tuple[list[int], list[float]]:
    """The ornament's pitches, and the edges between them in quarters from the note's start."""
    (below, above), main, signs = neighbours, note.midi, note.signs
    if signs & _TRILLS:
        upper = from_above or "from-above" in signs
        count = note.length / _quarters(score, note.start, TRILL_NOTE_S)
        pairs = min(max(round((count - 1) / 2), 1 + upper), MOST_ALTERNATIONS)
        pitches = ([] if upper else [main]) + [above, main] * pairs
        return pitches, [note.length * step / len(pitches) for step in range(len(pitches) + 1)]
    if signs & {"mordent", "inverted-mordent"}:
        pitches = [main, *[below if "mordent" in signs else above, main] * (1 + ("long" in signs))]
        each = min(_quarters(score, note.start, GRACE_S), note.length / (len(pitches) + 1))
        return pitches, [step * each for step in range(len(pitches))] + [note.length]
    is_inverted = any("inverted" in sign for sign in signs & ORNAMENTS)
    pitches = [below, main, above, main] if is_inverted else [above, main, below, main]
    each = _quarters(score, note.start, TURN_NOTE_S)
    if any(sign.startswith("delayed") for sign in signs):
        each = min(each, note.length / 6)
        return [main, *pitches], [0.0] + [note.length - step * each for step in range(4, -1, -1)]
    each = min(each, note.length / 4)
    return pitches, [step * each for step in range(4)] + [note.length]


def _velocity_at(note: Note, share: float) -> int:
    points = [(0.0, note.velocity), *note.swell]
    for (start, level), (end, goal) in pairwise(points):
        if start <= share < end:
            return round(level + (goal - level) * (share - start) / (end - start))
    return points[-1][1]
