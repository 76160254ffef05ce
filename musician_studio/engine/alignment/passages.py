"""Score following from end to end: which events were played, when, and whether rightly."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from musician_studio.engine.alignment.events import Event
from musician_studio.engine.alignment.evidence import Evidence
from musician_studio.engine.alignment.following import Following, follow, sung_off
from musician_studio.engine.alignment.keys import HOP_S
from musician_studio.engine.alignment.onsets import Onset, find_onsets
from musician_studio.engine.alignment.placing import Placed
from musician_studio.engine.alignment.verdicts import Fault, find_extra_keys, find_faults
from musician_studio.engine.dsp.running import running_median
from musician_studio.engine.progress import Progress, ignore, portion
from musician_studio.engine.score import Note, Score

FEWEST_RIGHT_NOTES, LEAST_FLUENCY, LEAST_EXPLAINED = 4, 0.44, 0.35
SCRAPS_SHARE, SCRAPS_FLUENCY = 0.25, 0.58  # a long score has scraps that fit any take somewhat
NOTE_PERFECT_SHARE = 0.85
RHYTHM_SLACK = 1.6
SUNG_SLACK = 2  # semitones by which a sung note may be wrong, and still be of this tune
FRAGMENT_EVENTS, FRAGMENT_FLUENCY, FRAGMENT_TEMPO = 12, 0.6, 2.0
LEGATO_GAP_FRAMES = 3
SHORTEST_S = 0.05


@dataclass(frozen=True)
class Heard:
    """One event as it was played. Pitches are as they would be written."""

    event: int
    onset: Onset
    end: float
    right: bool = True  # enough of it, to show that this is the piece
    faults: tuple[Fault, ...] = ()
    extra: tuple[int, ...] = ()
    drift: float = 0.0  # semitones by which a singer's key has wandered


@dataclass(frozen=True)
class Alignment:
    """A passage runs forwards through the score; a restart or a jump begins the next.

    The take sounds `transposition` + `tuning` semitones above the score. `explained` is the share
    of its pitched sound that right notes account for.
    """

    events: Sequence[Event]
    passages: list[list[Heard]]
    transposition: int
    tuning: float
    explained: float
    sung: bool = False
    accompanied: bool = False

    @property
    def fluency(self) -> float:
        """The share of steps that go from a right note to the next, in about the written time.

        Skips and wrong notes can piece any tune together from any other, but not its rhythm too.
        """
        steps, fluent = len(self.passages) - 1, 0
        for passage in self.passages:
            events = np.array([heard.event for heard in passage])
            right = np.array([heard.right for heard in passage])
            written, played = self.lengths(passage)
            direct = (np.diff(events) == 1) & right[1:] & right[:-1]
            graces = np.array([self.events[event].grace for event in events])
            timed = direct & (written > 0) & ~np.r_[False, graces][: len(direct)]
            paces = np.log(np.maximum(played[timed], 0.01) / written[timed])
            local = running_median(paces, 6)
            fluent += np.sum(np.abs(paces - local) < np.log(RHYTHM_SLACK)) + np.sum(direct & ~timed)
            steps += len(played) + np.minimum(np.diff(events) - 1, 2).sum() / 2
        return float(fluent / steps) if steps > 0 else 1.0

    @property
    def matches(self) -> bool:
        """Whether this is a take of that score at all."""
        right = sum(heard.right for passage in self.passages for heard in passage)
        if right < min(FEWEST_RIGHT_NOTES, len(self.events)):
            return False
        passed = sum(passage[-1].event - passage[0].event + 2 for passage in self.passages)
        note_perfect = right >= NOTE_PERFECT_SHARE * passed and not self.sung  # any rhythm will do
        reached = {heard.event for passage in self.passages for heard in passage}
        in_scraps = len(self.passages) > 1 and len(reached) < SCRAPS_SHARE * len(self.events)
        fluent = self.fluency >= (SCRAPS_FLUENCY if in_scraps else LEAST_FLUENCY)
        return (note_perfect or fluent) and self.explained >= LEAST_EXPLAINED

    def lengths(self, passage: Sequence[Heard]) -> tuple[np.ndarray, np.ndarray]:
        """From each event to the next, in seconds: as written, and as played."""
        written = np.diff([self.events[heard.event].seconds for heard in passage])
        return written, np.diff([heard.onset.time for heard in passage])


def align(
    evidence: Evidence,
    score: Score,
    notes: Sequence[Note],
    others: Sequence[Note] = (),
    *,
    progress: Progress = ignore,
) -> Alignment:
    """Find `notes`, of one part or of several, in the recording. `others` may be playing too."""
    following = follow(evidence, score, notes, others, progress=portion(progress, 0, 0.8))
    passages = []
    for passage in following.passages:
        progress(0.8 + 0.2 * passage[0].frame / evidence.frames, "Checking each note")
        passages.append(_heard(following, passage))
    events, shift = following.matcher.events, following.matcher.shift
    alignment = Alignment(
        events, passages, shift, evidence.tuning, 0.0, following.sung, following.accompanied
    )
    passages = [passage for passage in passages if not _is_warming_up(alignment, passage)]
    weights = evidence.pitched * evidence.freshness
    spans = (evidence.between(h.onset.time, h.end) for p in passages for h in p if h.right)
    explained = float(sum(weights[span].sum() for span in spans) / max(weights.sum(), 1))
    return replace(alignment, passages=passages, explained=min(explained, 1.0))


def _heard(following: Following, passage: list[Placed]) -> list[Heard]:
    matcher, pitched = following.matcher, following.matcher.evidence.pitched
    onsets, faults = find_onsets(following, passage), find_faults(following, passage)
    extras, heard = find_extra_keys(following, passage, faults), []
    for step, (placed, onset) in enumerate(zip(passage, onsets)):
        end, drift = placed.last * HOP_S, float(matcher.drift[placed.event])
        if step + 1 < len(passage):
            silent = np.sum(1 - pitched[placed.last : passage[step + 1].frame])
            end = onsets[step + 1].time if silent < LEGATO_GAP_FRAMES else end
        likely = [fault for fault in faults[step] if fault.likely]
        if following.sung:
            drift += 12 * round((sung_off(matcher, placed) - drift) / 12)
            likely = [f for f in likely if abs((f.instead or 0) - f.midi) > SUNG_SLACK]
        right = 2 * len(likely) <= len(matcher.events[placed.event].pitches)
        end = max(end, onset.time + SHORTEST_S)
        heard.append(Heard(placed.event, onset, end, right, faults[step], extras[step], drift))
    return heard


def _is_warming_up(alignment: Alignment, passage: list[Heard]) -> bool:
    """Tuning and talk fit a few notes somewhere in any score, but not at the take's tempo."""
    longest = max(alignment.passages, key=lambda other: sum(heard.right for heard in other))
    if passage is longest:
        return False
    fluency = replace(alignment, passages=[passage]).fluency
    if len(passage) >= min(FRAGMENT_EVENTS, len(longest) / 2):
        return fluency < LEAST_FLUENCY and sum(h.right for h in passage) < len(passage) / 2
    paces = [
        np.median(played[written > 0] / written[written > 0]) if written.any() else np.nan
        for written, played in map(alignment.lengths, (passage, longest))
    ]
    fluent = fluency >= FRAGMENT_FLUENCY
    return not (fluent and 1 / FRAGMENT_TEMPO < paces[0] / paces[1] < FRAGMENT_TEMPO)
