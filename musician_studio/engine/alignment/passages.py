"""Score following from end to end: which events were played, in which passages, and when."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from musician_studio.engine.alignment.events import Event, Matcher, events_of
from musician_studio.engine.alignment.evidence import HOP_S, PITCHES, Evidence, pitch_templates
from musician_studio.engine.alignment.refine import Onset, refine
from musician_studio.engine.alignment.route import Visit, find_route
from musician_studio.engine.alignment.transposition import find_transposition
from musician_studio.engine.progress import Progress, ignore, portion
from musician_studio.engine.score import Note, Score

RIGHT_LIKENESS = 0.68  # an octave's error scores about 0.6
WRONG_NOTE_FRAMES = 5  # anything shorter is the noise of a change of note
FEWEST_EVENTS = 2


@dataclass(frozen=True)
class Heard:
    """One event as it was played. `instead` is the pitch, as it would be written, if wrong."""

    event: int
    onset: Onset
    end: float
    instead: int | None


@dataclass(frozen=True)
class Alignment:
    """A passage runs forwards through the score; a restart or a jump begins the next.

    The take sounds `transposition` + `tuning` semitones above the score. `explained` is the share
    of its pitched sound that right notes account for.
    """

    events: list[Event]
    passages: list[list[Heard]]
    transposition: int
    tuning: float
    explained: float

    @property
    def matches(self) -> bool:
        """Whether this is a take of that score at all."""
        heard = [one for passage in self.passages for one in passage]
        right = sum(one.instead is None for one in heard)
        passed = sum(passage[-1].event - passage[0].event + 1 for passage in self.passages)
        if right < min(4, len(self.events)):
            return False
        steady = right / len(self.passages) >= min(5, len(self.events) / 2)
        return steady and right / passed >= 0.6 and self.explained >= 0.4


def align(
    evidence: Evidence, score: Score, notes: Sequence[Note], *, progress: Progress = ignore
) -> Alignment:
    """Find `notes`, of one part or of several, in the recording."""
    events = events_of(score, notes)
    progress(0, "Finding the key")
    matcher = Matcher(evidence, events, find_transposition(evidence, events))
    visits, _ = find_route(matcher, range(evidence.frames), progress=portion(progress, 0.1, 0.4))
    passages, explained = [], 0.0
    for judged in _split(matcher, visits):
        progress(0.4 + 0.6 * judged[0][0].first / evidence.frames, "Timing each note")
        pitches = [_sounded(matcher, visit, instead) for visit, instead in judged]
        onsets = refine(matcher, [visit for visit, _ in judged], pitches)
        passages.append([
            Heard(visit.event, onset, max(visit.last * HOP_S, onset.time + 0.03), instead)
            for (visit, instead), onset in zip(judged, onsets)
        ])  # fmt: skip
        right = (visit for visit, instead in judged if instead is None)
        explained += sum(float(evidence.pitched[v.first : v.last].sum()) for v in right)
    share = explained / max(float(evidence.pitched.sum()), 1)
    return Alignment(events, passages, matcher.shift, evidence.tuning, share)


def _split(matcher: Matcher, visits: list[Visit]) -> list[list[tuple[Visit, int | None]]]:
    """Passages of visits, each with its wrong pitch, if any."""
    passages: list[list[tuple[Visit, int | None]]] = []
    for visit in visits:
        if visit.jumped:
            passages.append([])
        passages[-1].append((visit, _wrong_pitch(matcher, visit)))
    for passage in passages:  # tuning up and counting in are not wrong notes
        for edge in (0, -1):
            while passage and passage[edge][1] is not None and not _at_edge(matcher, passage, edge):
                passage.pop(edge)
    return [p for p in passages if len(p) >= min(FEWEST_EVENTS, len(matcher.events))]


def _at_edge(matcher: Matcher, passage: list[tuple[Visit, int | None]], edge: int) -> bool:
    """A wrong first or last note of the piece, next to a right one, is still that note."""
    if len(passage) < 2 or passage[1 if edge == 0 else -2][1] is not None:
        return False
    return passage[edge][0].event == (0 if edge == 0 else len(matcher.events) - 1)


def _wrong_pitch(matcher: Matcher, visit: Visit) -> int | None:
    evidence = matcher.evidence
    frames = slice(visit.first + 1, max(visit.last, visit.first + 2))
    weights = evidence.pitched[frames]
    if weights.sum() < WRONG_NOTE_FRAMES:
        return None
    likeness = matcher.likeness(frames, slice(visit.event, visit.event + 1))[:, 0]
    if weights @ (likeness > RIGHT_LIKENESS) >= min(0.25 * weights.sum(), 8):
        return None
    pitch = int(PITCHES[np.argmax(pitch_templates() @ (weights @ evidence.partials[frames]))])
    written = pitch - matcher.shift
    event = matcher.events[visit.event]
    still_ringing = matcher.events[max(visit.event - 1, 0)].pitches
    began = matcher.beginning(
        slice(max(visit.first - 2, 0), visit.first + 3), slice(visit.event, visit.event + 1)
    )
    if written in (*event.pitches, *event.held) or (
        written in still_ringing and began.max() > 0.15
    ):
        return None
    return written


def _sounded(matcher: Matcher, visit: Visit, instead: int | None) -> list[float]:
    written = matcher.events[visit.event].pitches if instead is None else (instead,)
    return [pitch + matcher.shift + matcher.evidence.tuning for pitch in written]
