"""Who plays in a recording, by the listener or by the paper's method."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from musician_studio.engine.audio import Audio, AudioStream, open_audio
from musician_studio.engine.detection import paper
from musician_studio.engine.detection.result import DetectedNote, Detection, Instrument, Method
from musician_studio.engine.detection.wording import SURE, sentence
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.listener import (
    KEYED,
    HeardNote,
    Hearing,
    Lineup,
    Taught,
    identify,
    listen,
    parse_instruments,
    stretch,
    taught_instruments,
)
from musician_studio.engine.listener.hearing import check_stretch
from musician_studio.engine.listener.lineup import can_reach
from musician_studio.engine.listener.presence import moment_chances
from musician_studio.engine.listener.sources import SOURCES, STEP_S
from musician_studio.engine.progress import Progress, ignore

SHORTEST_S = 0.1
BREATH_S = 0.6  # a shorter rest does not end a stretch of playing
CLOSE_RIVAL = 0.2  # the share of a sure instrument's notes that another must claim to be named
VOTES_PRESENT = 0.15  # the paper ranks and sets no limit; a part of a quartet should pass this one
SHORTEST_RUN_VOTES = 5
PLAYING_SHARE = 0.6  # of an instrument's chance at its clearest moment

Spans = list[tuple[float, float]]


class Findings(NamedTuple):
    instruments: list[Instrument]
    notes: list[DetectedNote]
    end: float  # of what was listened to
    silent: bool


def detect(
    recording: str | Path,
    *,
    among: str | Iterable[str] | None = None,
    start: float = 0.0,
    end: float | None = None,
    method: Method = "default",
    progress: Progress = ignore,
) -> Detection:
    """Say which instruments play in a recording, when, and which notes.

    `among` narrows the choice; `start` and `end`, in seconds, ask about one stretch alone.
    Raises StudioError for input that cannot be used.
    """
    if method not in ("default", "paper"):
        raise StudioError(f'There is no method "{method}". Choose default or paper.')
    warnings: list[str] = []
    taught = taught_instruments(warnings) if method == "default" else ()
    names = choices(among, taught)
    source = open_audio(recording)
    check_stretch(start, end)
    if method == "paper":
        found = by_paper(source, names, start, end, progress)
    else:
        found = by_listener(source, names, taught, start, end, progress)
    if found.end - start < SHORTEST_S:
        where = f" after {start:g} s" if start else ""
        raise StudioError(
            f"{quoted(recording)} has less than {SHORTEST_S:g} s of sound{where}. "
            "Choose a longer recording or stretch."
        )
    if found.silent and (start, end) == (0, None):
        warnings.append(
            f"{quoted(recording)} is silent. Check the microphone and its level, and record again."
        )
    present = [instrument for instrument in found.instruments if instrument.present]
    return Detection(
        source=str(source.path.absolute()),
        method=method,
        start=start,
        end=round(found.end, 3),
        summary=sentence(present, hedged=method != "paper"),
        instruments=tuple(found.instruments),
        notes=tuple(found.notes),
        among=names,
        warnings=(*source.warnings, *warnings),
    )


def who_plays(audio: Audio, among: Sequence[str]) -> list[Instrument]:
    """In a few seconds from the microphone."""
    return by_listener(audio, among, taught_instruments()).instruments


def choices(among: str | Iterable[str] | None, taught: Sequence[Taught]) -> tuple[str, ...]:
    """What `among` names, once each; the user's own violin counts as "violin". Empty for all."""
    if among is None:
        return ()
    kinds = {each.name: each.instrument for each in taught}
    names = parse_instruments(among, list(kinds))
    return tuple(dict.fromkeys(kinds.get(name, name) for name in names))


def by_listener(
    source: Audio | AudioStream,
    among: Sequence[str],
    taught: Sequence[Taught],
    start: float = 0.0,
    end: float | None = None,
    progress: Progress = ignore,
) -> Findings:
    hearing = listen(source, start=start, end=end, progress=progress)
    lineup = identify(hearing, among=among, taught=taught)
    notes = _attributed(hearing.notes, lineup)
    instruments = [
        Instrument(
            name,
            round(float(confidence), 4),
            name in lineup.present,
            _joined(_note_spans(notes, name) + _passages(hearing, lineup, notes, name)),
            _rival(name, lineup, notes),
            lineup.recognised.get(name),
        )
        for name, confidence in zip(lineup.names, lineup.confidence, strict=True)
    ]
    instruments.sort(key=lambda each: -each.confidence)
    return Findings(instruments, notes, hearing.end, hearing.silent)


def by_paper(
    source: AudioStream, among: Sequence[str], start: float, end: float | None, progress: Progress
) -> Findings:
    if unknown := [name for name in among if name not in KEYED]:
        raise StudioError(f"The paper's method has no template of {unknown[0]}. Use the default.")
    names = among or KEYED
    templates = paper.Templates.load().among(names)
    blocks, total_s = [], max((end or source.duration) - start, 1)
    for block in paper.vote_in_blocks(stretch(source, paper.RATE, start, end), templates):
        blocks.append(block)
        progress(min(len(blocks) * paper.BLOCK / paper.RATE / total_s, 1), "Matching templates")
    votes = np.concatenate(blocks)
    counts = np.bincount(templates.instrument[votes[votes >= 0]], minlength=len(KEYED))
    shares = dict(zip(KEYED, (counts / max(counts.sum(), 1)).tolist(), strict=True))
    present = {name for name in names if shares[name] >= VOTES_PRESENT}
    notes = []
    changes = np.flatnonzero(np.diff(votes, prepend=-2, append=-2)).tolist()
    for first, stop in itertools.pairwise(changes):
        name = KEYED[templates.instrument[votes[first]]]
        if votes[first] >= 0 and stop - first >= SHORTEST_RUN_VOTES and name in present:
            onset, ending = (round(start + vote * paper.VOTE_S, 3) for vote in (first, stop))
            midi = int(templates.midi[votes[first]])
            notes.append(DetectedNote(onset, ending, midi, name, round(shares[name], 3)))
    instruments = [
        Instrument(name, round(shares[name], 4), name in present, _joined(_note_spans(notes, name)))
        for name in sorted(names, key=lambda name: -shares[name])
    ]
    reached = start + (len(votes) - 1) * paper.VOTE_S + paper.WINDOW / paper.RATE
    return Findings(instruments, notes, reached, silent=not counts.any())


def _attributed(heard: Sequence[HeardNote], lineup: Lineup) -> list[DetectedNote]:
    """Each note on the likeliest of the instruments that are present."""
    notes = []
    present = np.array([name in lineup.present for name in lineup.names])
    for note, chances in zip(heard, lineup.chances, strict=True):
        possible = present & [can_reach(name, note.midi) for name in lineup.names]
        best = int(np.argmax(chances * possible))
        known = possible[best] and chances.sum() > 0.5
        confidence = round(float(chances[best]) * note.confidence, 3) if known else 0.0
        name = lineup.names[best] if known else None
        notes.append(DetectedNote(note.onset, note.end, note.midi, name, confidence))
    return notes


def _note_spans(notes: Sequence[DetectedNote], name: str) -> Spans:
    return [(note.onset, note.end) for note in notes if note.instrument == name]


def _passages(hearing: Hearing, lineup: Lineup, notes: Sequence[DetectedNote], name: str) -> Spans:
    """When the source network hears an instrument whose notes are hard to find, or absent."""
    if name not in lineup.present or (name not in SOURCES and _note_spans(notes, name)):
        return []
    own = moment_chances(hearing.playing, lineup.names)[:, lineup.names.index(name)]
    edges = np.flatnonzero(np.diff(own > PLAYING_SHARE * own.max(), prepend=False, append=False))
    times = np.minimum(hearing.start + STEP_S * edges, hearing.end).round(3).reshape(-1, 2)
    return [(start, end) for start, end in times.tolist()]


def _joined(spans: Spans) -> tuple[tuple[float, float], ...]:
    joined: Spans = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1] + BREATH_S:
            joined[-1] = (joined[-1][0], max(joined[-1][1], end))
        else:
            joined.append((start, end))
    return tuple(joined)


def _rival(name: str, lineup: Lineup, notes: Sequence[DetectedNote]) -> str | None:
    """The absent instrument with the best claim to this one's notes, if the claim is a real one."""
    own = [note.instrument == name for note in notes]
    if not any(own):
        return None
    absent = [other not in lineup.present for other in lineup.names]
    claims = lineup.chances[own].mean(axis=0) * absent
    doubtful = lineup.confidence[lineup.names.index(name)] < SURE
    return lineup.names[claims.argmax()] if claims.max() > CLOSE_RIVAL / (1 + doubtful) else None
