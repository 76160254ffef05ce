"""Score following from end to end: which events were played, in which passages, and when."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from musician_studio.engine.alignment.events import Event, Matcher, events_of
from musician_studio.engine.alignment.evidence import (
    HOP_S,
    Evidence,
)
from musician_studio.engine.alignment.refine import Onset, refine
from musician_studio.engine.alignment.route import find_route
from musician_studio.engine.alignment.transposition import find_transposition
from musician_studio.engine.alignment.verdicts import Verdict, judge_route, sounded
from musician_studio.engine.progress import Progress, ignore, portion
from musician_studio.engine.score import Note, Score

FAINT_NOTE_CONFIDENCE = 0.25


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
        return steady and right / passed >= 0.65 and self.explained >= 0.35


def align(
    evidence: Evidence, score: Score, notes: Sequence[Note], *, progress: Progress = ignore
) -> Alignment:
    """Find `notes`, of one part or of several, in the recording."""
    events = events_of(score, notes)
    progress(0, "Finding the key")
    matcher = Matcher(evidence, events, find_transposition(evidence, events))
    visits, _ = find_route(matcher, range(evidence.frames), progress=portion(progress, 0.1, 0.4))
    passages, explained = [], 0.0
    for verdicts in judge_route(matcher, visits):
        progress(0.4 + 0.6 * verdicts[0].visit.first / evidence.frames, "Timing each note")
        pitches = [sounded(matcher, verdict.visit, verdict.instead) for verdict in verdicts]
        played = Matcher(evidence, [_as_played(events, v) for v in verdicts], matcher.shift)
        onsets = refine(played, [verdict.visit for verdict in verdicts], pitches)
        passages.append([
            Heard(v.visit.event, onset, max(v.visit.last * HOP_S, onset.time + 0.03), v.instead)
            for v, onset in zip(verdicts, onsets)
            if not v.faint or onset.confidence >= FAINT_NOTE_CONFIDENCE
        ])  # fmt: skip
        explained += sum(verdict.explained for verdict in verdicts)
    share = explained / max(float(evidence.pitched @ evidence.freshness), 1)
    return Alignment(events, list(filter(None, passages)), matcher.shift, evidence.tuning, share)


def _as_played(events: list[Event], verdict: Verdict) -> Event:
    event = events[verdict.visit.event]
    if verdict.instead is None:
        return event
    return replace(event, notes=(replace(event.notes[0], midi=verdict.instead),))
