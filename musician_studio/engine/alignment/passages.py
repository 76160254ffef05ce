"""Score following from end to end: which events were played, in which passages, and when."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from musician_studio.engine.alignment.events import Event, Matcher, events_of
from musician_studio.engine.alignment.evidence import (
    BINS_A_SEMITONE,
    HOP_S,
    PITCHES,
    Evidence,
    chord_template,
    pitch_templates,
)
from musician_studio.engine.alignment.refine import Onset, refine
from musician_studio.engine.alignment.route import Visit, find_route
from musician_studio.engine.alignment.transposition import find_transposition
from musician_studio.engine.progress import Progress, ignore, portion
from musician_studio.engine.score import Note, Score

RIGHT_LIKENESS = 0.68  # an octave's error scores about 0.6
WRONG_NOTE_FRAMES = 5  # anything shorter is the noise of a change of note
FAINT_NOTE_CONFIDENCE = 0.25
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
    for verdicts in _split(matcher, visits):
        progress(0.4 + 0.6 * verdicts[0].visit.first / evidence.frames, "Timing each note")
        pitches = [_sounded(matcher, verdict.visit, verdict.instead) for verdict in verdicts]
        onsets = refine(matcher, [verdict.visit for verdict in verdicts], pitches)
        passages.append([
            Heard(v.visit.event, onset, max(v.visit.last * HOP_S, onset.time + 0.03), v.instead)
            for v, onset in zip(verdicts, onsets)
            if not v.faint or onset.confidence >= FAINT_NOTE_CONFIDENCE
        ])  # fmt: skip
        explained += sum(verdict.explained for verdict in verdicts)
    share = explained / max(float(evidence.pitched @ evidence.freshness), 1)
    return Alignment(events, list(filter(None, passages)), matcher.shift, evidence.tuning, share)


@dataclass(frozen=True)
class _Verdict:
    visit: Visit
    explained: float  # frames that sound as written
    instead: int | None = None
    faint: bool = False  # neither it nor another note is clearly there

    @property
    def right(self) -> bool:
        return self.instead is None and not self.faint


def _split(matcher: Matcher, visits: list[Visit]) -> list[list[_Verdict]]:
    passages: list[list[_Verdict]] = []
    for visit in visits:
        if visit.jumped:
            passages.append([])
        passages[-1].append(_judge(matcher, visit))
    ends = (0, len(matcher.events) - 1)
    trimmed = []
    for passage in passages:
        # Tuning up and counting in are not wrong notes; a wrong first or last note of the piece is.
        right = [i for i, verdict in enumerate(passage) if verdict.right]
        if len(right) >= min(FEWEST_EVENTS, len(matcher.events)):
            first = right[0] - (right[0] == 1 and passage[0].visit.event in ends)
            last = right[-1] + (right[-1] == len(passage) - 2 and passage[-1].visit.event in ends)
            trimmed.append(passage[first : last + 1])
    return trimmed


def _judge(matcher: Matcher, visit: Visit) -> _Verdict:
    evidence, event = matcher.evidence, matcher.events[visit.event]
    frames, column = slice(visit.first, visit.last), slice(visit.event, visit.event + 1)
    weights = evidence.pitched[frames]
    alike = weights * (matcher.likeness(frames, column)[:, 0] > RIGHT_LIKENESS)
    explained = float(alike @ evidence.freshness[frames])
    if alike.sum() >= np.clip(0.3 * weights.sum(), 1.5, 12):
        return _Verdict(visit, explained)
    if weights.sum() < WRONG_NOTE_FRAMES:
        return _Verdict(visit, explained, faint=True)
    pitch = int(PITCHES[np.argmax(pitch_templates() @ (weights @ evidence.partials[frames]))])
    written = pitch - matcher.shift
    if written in (*event.pitches, *event.held):  # one string of a double stop drowns the other
        return _Verdict(visit, float(weights @ evidence.freshness[frames]))
    attack = evidence.rises[max(visit.first - 2, 0) : visit.first + 3]
    grown = [
        (attack @ chord_template(np.add(p, matcher.shift))).max()
        for p in (event.pitches, [written])
    ]
    if grown[0] >= grown[1]:  # what is louder only rings on from before
        return _Verdict(visit, explained, faint=True)
    return _Verdict(visit, explained, instead=written)


def _sounded(matcher: Matcher, visit: Visit, instead: int | None) -> list[float]:
    """The pitches with the player's own intonation."""
    evidence = matcher.evidence
    spectrum = evidence.partials[visit.first : visit.last].sum(axis=0)
    steps = np.arange(-2, 3)
    sounded = []
    for written in matcher.events[visit.event].pitches if instead is None else (instead,):
        template = chord_template([written + matcher.shift])
        fits = np.array([spectrum @ np.roll(template, step) for step in steps])
        step = np.average(steps, weights=(fits / (fits.max() + 1e-9)) ** 8 + 1e-9)
        sounded.append(written + matcher.shift + evidence.tuning + step / BINS_A_SEMITONE)
    return sounded
