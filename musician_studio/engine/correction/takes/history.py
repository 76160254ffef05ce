"""Every take of a piece, kept as a few figures for each bar.

A piece is a folder, and each take is a file of its own in it, written whole or not at all. So a
crash, a damaged file or a second window can cost one take at the most.
"""

from __future__ import annotations

import hashlib
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from itertools import islice, pairwise
from pathlib import Path
from statistics import median

from musician_studio.engine.correction.notes.findings import Findings, TakeNote
from musician_studio.engine.documents import DocumentFormat
from musician_studio.engine.errors import StudioError, cannot_write
from musician_studio.engine.files import data_folder, make_folder
from musician_studio.engine.score import read_score

HASHED_BYTES = 1 << 20
BY_EAR = "by-ear-"  # begins the name of a piece that has no score
SAME_TUNE_SHARE = 0.6
MOST_STEPS = 400


@dataclass(frozen=True)
class BarRecord:
    """Sums over the notes that could be judged, each time that the bar was played."""

    position: float
    number: str
    notes: int
    wrong: int  # or missing
    flagged: int
    timed: int
    slip_ms: float
    pitched: int
    cents: float


@dataclass(frozen=True)
class Take:
    """`recorded` is in seconds since 1970. `onsets` pair positions with times in the take."""

    identity: str
    source: str
    recorded: float
    bars: tuple[BarRecord, ...]
    onsets: tuple[tuple[float, float], ...]
    tempo: float
    score: str | None = None
    part: int | None = None
    within: tuple[float, float] | None = None
    pitches: tuple[int, ...] = ()  # with no score: one for each onset


@dataclass(frozen=True)
class History:
    """`takes` are the oldest first. `current` is the place among them of the one asked about."""

    piece: str = ""
    takes: tuple[Take, ...] = ()
    current: int | None = None


FORMAT = DocumentFormat("practice-take", 1, Take, paths=("source", "score"))


def history_of(result: Findings, *, remember: bool = True) -> History:
    """The takes of the same piece. This one joins them, or brings its own record up to date."""
    try:
        take = _take(result)
        piece = _piece_of(take)
    except (OSError, StudioError):  # the recording or the score has gone, which is said elsewhere
        return History()
    path = _folder() / piece / f"{take.identity}.json"
    elsewhere = [other for other in _folder().glob(f"*/{path.name}") if other != path]
    has_score_elsewhere = any(not other.parent.name.startswith(BY_EAR) for other in elsewhere)
    if remember and result.method == "default" and (take.score or not has_score_elsewhere):
        before = next(_loaded([path]), None)
        if before:
            take = replace(take, recorded=before.recorded)  # a copy is no newer
        if take != before and (before or not path.exists()):  # else it may be a newer release's
            make_folder(path.parent)
            FORMAT.save(take, path)
        _remove(elsewhere)
    takes = sorted(_loaded(path.parent.glob("*.json")), key=lambda t: (t.recorded, t.source))
    places = (place for place, other in enumerate(takes) if other.identity == take.identity)
    return History(piece, tuple(takes), next(places, None))


def forget(piece: str, take: Take | None = None) -> None:
    """One take, or all of them. The recordings stay."""
    if piece:
        _remove((_folder() / piece).glob(f"{take.identity if take else '*'}.json"))


def shared_notes(first: Take, second: Take) -> list[tuple[int, int]]:
    """Places in the `onsets` of each at which the two play the same note."""
    if first.score:
        theirs = {position: place for place, (position, _) in enumerate(second.onsets)}
        return [(place, theirs[at]) for place, (at, _) in enumerate(first.onsets) if at in theirs]
    a_steps, b_steps = (
        [b - a for a, b in pairwise(take.pitches[:MOST_STEPS])] for take in (first, second)
    )
    blocks = SequenceMatcher(None, a_steps, b_steps, autojunk=False).get_matching_blocks()
    return [(a + i, b + i) for a, b, size in blocks if size > 2 for i in range(size)]


def _folder() -> Path:
    return data_folder() / "history"


def _loaded(paths: Iterable[Path]) -> Iterator[Take]:
    for path in paths:
        with suppress(StudioError):
            take = FORMAT.load(path)
            if take.identity == path.stem:
                yield take


def _remove(paths: Iterable[Path]) -> None:
    for path in list(paths):
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise cannot_write(path, error) from error
        with suppress(OSError):
            path.parent.rmdir()


def _piece_of(take: Take) -> str:
    """A score is known by its notes, wherever it lies. With none, a take is known by its tune."""
    if take.score:
        score = read_score(take.score)
        middle = median(position for position, _ in take.onsets or [(0, 0)])
        movement = next((m for m in score.movements if m.start <= middle < m.end), None)
        notes = score.part(take.part).notes
        if movement and len(score.movements) > 1:
            notes = tuple(note for note in notes if movement.start <= note.start < movement.end)
        return _digest(repr([(round(note.start, 2), note.midi) for note in notes]).encode())
    for folder in sorted(_folder().glob(f"{BY_EAR}*")):
        for other in islice(_loaded(sorted(folder.glob("*.json"))), 3):
            longer = min(max(len(take.pitches), len(other.pitches)), MOST_STEPS)
            if len(shared_notes(take, other)) >= SAME_TUNE_SHARE * longer:
                return folder.name
    return BY_EAR + take.identity


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _take(result: Findings) -> Take:
    source = Path(result.source)
    with source.open("rb") as file:
        identity = _digest(file.read(HASHED_BYTES) + str(source.stat().st_size).encode())
    by_bar = defaultdict(list)
    for note in result.notes:
        if note.status != "unplayed" and not note.unsure and not note.grace:
            after = bisect_right(result.bars, note.position + 1e-6, key=lambda bar: bar[0])
            by_bar[result.bars[max(after - 1, 0)]].append(note)
    heard = {note.onset: note for note in result.notes if note.onset is not None and not note.grace}
    return Take(
        identity,
        result.source,
        source.stat().st_mtime,
        tuple(_bar(*bar, notes) for bar, notes in sorted(by_bar.items())),
        tuple((note.position, onset) for onset, note in heard.items()),
        round(median([note.tempo for note in heard.values() if note.tempo] or [0.0]), 1),
        result.score,
        result.part,
        result.within,
        () if result.score else tuple(note.midi for note in heard.values()),
    )


def _bar(position: float, number: str, notes: list[TakeNote]) -> BarRecord:
    slips = {note.onset: abs(note.slip_ms) for note in notes if note.slip_ms is not None}
    cents = [abs(note.slip_cents) for note in notes if note.slip_cents is not None]
    wrong = sum(note.status != "played" for note in notes)
    flagged = sum(note.status == "played" and bool(note.flags) for note in notes)
    return BarRecord(
        position, number, len(notes), wrong, flagged,
        len(slips), round(sum(slips.values()), 1), len(cents), round(sum(cents), 1),
    )  # fmt: skip
