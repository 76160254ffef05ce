"""Score following from end to end: which events were played, in which passages, and when."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from musician_studio.engine.alignment.events import Event, Matcher, events_of
from musician_studio.engine.alignment.evidence import HOP_S, Evidence
from musician_studio.engine.alignment.refine import Onset, refine
from musician_studio.engine.alignment.route import find_route
from musician_studio.engine.alignment.transposition import find_transposition
from musician_studio.engine.alignment.verdicts import Verdict, judge_route, sounded
from musician_studio.engine.dsp.running import running_median
from musician_studio.engine.progress import Progress, ignore, portion
from musician_studio.engine.score import Note, Score

FEWEST_RIGHT_NOTES, LEAST_FLUENCY, LEAST_EXPLAINED = 4, 0.44, 0.35
NOTE_PERFECT_SHARE = 0.85
RHYTHM_SLACK = 1.6
FAINT_NOTE_CONFIDENCE = 0.45
LEGATO_GAP_FRAMES = 3
SWALLOWED_S = 0.05  # an unclear note shorter than this is only the start of the next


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
    def fluency(self) -> float:
        """The share of steps that go from a right note to the next, in about the written time.

        Skips and wrong notes can piece any tune together from any other, but not its rhythm too.
        """
        steps, fluent = len(self.passages) - 1, 0
        for passage in self.passages:
            events = np.array([heard.event for heard in passage])
            right = np.array([heard.instead is None for heard in passage])
            written = np.diff([self.events[event].seconds for event in events])
            played = np.diff([heard.onset.time for heard in passage])
            direct = (np.diff(events) == 1) & right[1:] & right[:-1]
            timed = direct & (written > 0)
            paces = np.log(np.maximum(played[timed], 0.01) / written[timed])
            local = running_median(paces, 6)
            fluent += np.sum(np.abs(paces - local) < np.log(RHYTHM_SLACK)) + np.sum(direct & ~timed)
            steps += len(played) + np.minimum(np.diff(events) - 1, 2).sum() / 2
        return float(fluent / steps) if steps > 0 else 1.0

    @property
    def matches(self) -> bool:
        """Whether this is a take of that score at all."""
        right = sum(heard.instead is None for passage in self.passages for heard in passage)
        if right < min(FEWEST_RIGHT_NOTES, len(self.events)):
            return False
        passed = sum(passage[-1].event - passage[0].event + 2 for passage in self.passages)
        note_perfect = right >= NOTE_PERFECT_SHARE * passed  # then any rhythm will do
        return (note_perfect or self.fluency >= LEAST_FLUENCY) and self.explained >= LEAST_EXPLAINED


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
        passages.append(_time_passage(matcher, verdicts))
        explained += sum(verdict.explained for verdict in verdicts)
    share = explained / max(float(evidence.pitched @ evidence.freshness), 1)
    return Alignment(events, list(filter(None, passages)), matcher.shift, evidence.tuning, share)


def _time_passage(matcher: Matcher, verdicts: list[Verdict]) -> list[Heard]:
    onsets = _refine(matcher, verdicts)
    lengths = np.diff([onset.time for onset in onsets], append=np.inf)
    kept = [i for i, verdict in enumerate(verdicts) if _was_played(verdict, onsets[i], lengths[i])]
    verdicts, onsets = [verdicts[i] for i in kept], [onsets[i] for i in kept]
    # A note that was never played may have taken its neighbour's attack: time those again.
    for after_gap in (i for i in range(1, len(kept)) if kept[i] - kept[i - 1] > 1):
        first = max(after_gap - 2, 0)
        again = _refine(matcher, verdicts[first : after_gap + 2])
        onsets[after_gap] = again[after_gap - first]
    ends = [verdict.visit.last * HOP_S for verdict in verdicts]
    for i, (before, after) in enumerate(pairwise(verdict.visit for verdict in verdicts)):
        follows = onsets[i + 1].time
        sounding = matcher.evidence.pitched[before.last : round(follows / HOP_S)]
        joined = after.first <= before.last or np.sum(1 - sounding) < LEGATO_GAP_FRAMES
        ends[i] = follows if joined and follows > onsets[i].time else ends[i]
    return [
        Heard(verdict.visit.event, onset, max(end, onset.time + SWALLOWED_S), verdict.instead)
        for verdict, onset, end in zip(verdicts, onsets, ends)
    ]


def _was_played(verdict: Verdict, onset: Onset, length_s: float) -> bool:
    if verdict.right:
        return length_s >= SWALLOWED_S / 2
    audible = not verdict.faint or onset.confidence >= FAINT_NOTE_CONFIDENCE
    return audible and length_s >= SWALLOWED_S


def _refine(matcher: Matcher, verdicts: list[Verdict]) -> list[Onset]:
    events = [_as_played(matcher.events[verdict.visit.event], verdict) for verdict in verdicts]
    pitches = [sounded(matcher, verdict.visit, verdict.instead) for verdict in verdicts]
    played = Matcher(matcher.evidence, events, matcher.shift)
    return refine(played, [verdict.visit for verdict in verdicts], pitches)


def _as_played(event: Event, verdict: Verdict) -> Event:
    if verdict.instead is None:
        return event
    return replace(event, notes=(replace(event.notes[0], midi=verdict.instead),))
