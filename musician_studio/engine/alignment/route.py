"""The way that a take goes through its score: a Viterbi path that can skip and jump.

Each event has three states: its attack, for one frame; its sustain; and the rest after it.
"""

from __future__ import annotations

import zlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from musician_studio.engine.alignment.events import Event
from musician_studio.engine.alignment.evidence import crests
from musician_studio.engine.alignment.matching import Matcher
from musician_studio.engine.progress import Progress, ignore

# Costs are in frames of a perfect match lost.
WRONG_NOTE, NO_NOTE, NOTE_IN_SILENCE = -0.55, -0.6, -0.12  # a wrong note keeps its place
ATTACK_COST, ATTACK_GAIN = 1.0, 4.0
ANY_ATTACK_SHARE = 0.35  # a wrong note begins with an attack too
SKIP_COSTS = (0.0, 2.0, 2.8, 3.4, 4.0)  # for moving on by one event, two, ...
REPEAT_COST = 3.0  # to the same place in another pass of a repeat
JUMP_COST, JUMP_COST_A_DOUBLING = 9.0, 0.6
LATE_START_COST = 5.0
CHUNK_FRAMES = 1024
NEARBY_EVENTS = 400  # of a long score, only these are searched while the take keeps matching
JUMPED = len(SKIP_COSTS)
ATTACK, SUSTAIN, REST = range(3)
NEVER = np.float32(-1e9)


@dataclass(frozen=True)
class Visit:
    """An event heard from frame `first` up to `last`. A jump led to it if `jumped`."""

    event: int
    first: int
    last: int
    jumped: bool


@dataclass(frozen=True, eq=False)
class _Trail:
    """The choices made in one chunk, by frame and by event from `low` on."""

    low: int
    packed: bytes  # a long take's would otherwise fill the memory
    leader: np.ndarray  # where a jump in this frame comes from; -1 is before the first note

    def choices(self) -> np.ndarray:
        """How each attack was reached: an index of SKIP_COSTS, or JUMPED. And flags: 1 if the
        sustain follows the attack, 2 if the rest follows the sustain."""
        return np.frombuffer(zlib.decompress(self.packed), np.uint8).reshape(
            2, len(self.leader), -1
        )


def find_route(
    matcher: Matcher, frames: range, *, caution: float = 1.0, progress: Progress = ignore
) -> tuple[list[Visit], float]:
    """The visits in the order played, and the path's total score.

    `caution` multiplies the cost of skips and jumps, for evidence that would fit many places.
    """
    search = _Search(matcher, caution)
    count = len(matcher.events)
    scores, waiting = np.full((3, count), NEVER), 0.0
    trails = []
    for first in range(frames.start, frames.stop, CHUNK_FRAMES):
        progress((first - frames.start) / len(frames), "Following the score")
        chunk = slice(first, min(first + CHUNK_FRAMES, frames.stop))
        best = int(scores.max(axis=0).argmax())
        nearby = slice(max(best - NEARBY_EVENTS, 0), min(best + NEARBY_EVENTS, count))
        idle = float(search.resting[chunk].sum())
        after, trail = search.advance(scores, waiting, chunk, nearby)
        before = max(scores.max(), waiting)
        usual = before / min(waiting, -1.0)  # of the cost of matching nothing
        lost = after.max() - before < usual * idle - JUMP_COST or before <= waiting
        if lost and nearby != slice(0, count):
            after, trail = search.advance(scores, waiting, chunk, slice(0, count))
        scores, waiting = after, waiting + idle
        trails.append(trail)
    if waiting >= scores[SUSTAIN:].max():
        return [], waiting
    return _trace_back(trails, scores, frames.start), float(scores[SUSTAIN:].max())


class _Search:
    def __init__(self, matcher: Matcher, caution: float) -> None:
        self.matcher, evidence = matcher, matcher.evidence
        count = len(matcher.events)
        distance = np.abs(np.arange(-count, count))
        self.jump_costs = (JUMP_COST + JUMP_COST_A_DOUBLING * np.log2(1 + distance)).astype("f4")
        self.jump_costs *= caution
        self.skip_costs = [caution * cost for cost in SKIP_COSTS]
        self.start_costs = np.minimum(2.0 * np.arange(count), LATE_START_COST).astype("f4")
        self.start_costs += np.linspace(0, 0.5, count, dtype="f4")  # of like passages, the first
        self.restruck = np.array([event.restruck for event in matcher.events])
        self.twins = _twins(matcher.events)
        self.any_attack = ANY_ATTACK_SHARE * crests(evidence.starts)
        self.weights = evidence.freshness
        self.resting = NO_NOTE * evidence.pitched * self.weights

    def advance(
        self, scores: np.ndarray, waiting: float, chunk: slice, events: slice
    ) -> tuple[np.ndarray, _Trail]:
        pitched = self.matcher.evidence.pitched[chunk, None]
        holding = pitched * WRONG_NOTE * (1 - self.matcher.likeness(chunk, events))
        holding = (holding + (1 - pitched) * NOTE_IN_SILENCE) * self.weights[chunk, None]
        resting = self.resting[chunk]
        beginning = crests(self.matcher.beginning(chunk, events))
        beginning = np.maximum(beginning, self.any_attack[chunk, None])
        gains = ATTACK_GAIN * beginning - ATTACK_COST
        attacking = holding + gains
        holding += np.maximum(gains, 0) * self.restruck[events]  # or a trill would pay for a run
        frames, width = holding.shape
        choices = np.zeros((2, frames, width), np.uint8)
        leaders = np.zeros(frames, int)
        attack, sustain, rest = scores[:, events]
        count = len(self.start_costs)
        for frame in range(frames):
            done = np.maximum(sustain, rest)
            leader = int(done.argmax())
            offset = count - leader - 1
            entry = done[leader] - self.jump_costs[offset : offset + width]
            for twin in self.twins[leader + events.start]:
                if events.start <= twin + 1 < events.stop:
                    entry[twin + 1 - events.start] = done[leader] - REPEAT_COST
            leaders[frame] = leader + events.start
            if waiting > done[leader] - JUMP_COST + LATE_START_COST:
                entry, leaders[frame] = waiting - self.start_costs[events], -1
            came_by = choices[0, frame]
            came_by[:] = JUMPED
            for step in range(min(len(SKIP_COSTS), width - 1), 0, -1):
                moved = done[:-step] - self.skip_costs[step - 1]
                np.putmask(came_by[step:], moved >= entry[step:], step - 1)
                np.maximum(moved, entry[step:], out=entry[step:])
            choices[1, frame] = (attack > sustain) + (sustain > rest) * np.uint8(2)
            rest = done + resting[frame]
            sustain = np.maximum(attack, sustain) + holding[frame]
            attack = entry + attacking[frame]
            waiting += float(resting[frame])
        after = np.full_like(scores, NEVER)
        after[:, events] = attack, sustain, rest
        return after, _Trail(events.start, zlib.compress(choices.tobytes(), 1), leaders)


def _twins(events: Sequence[Event]) -> list[list[int]]:
    """For each event, the same written notes in other passes of a repeat that go on differently."""
    passes = defaultdict(list)
    for index, event in enumerate(events[:-1]):
        passes[event.place].append(index)
    following = [event.place for event in events[1:]] + [None]
    return [
        [twin for twin in passes[event.place] if following[twin] != following[index]]
        for index, event in enumerate(events)
    ]


def _trace_back(trails: list[_Trail], scores: np.ndarray, start: int) -> list[Visit]:
    event = int(scores[SUSTAIN:].max(axis=0).argmax())
    state = SUSTAIN if scores[SUSTAIN, event] > scores[REST, event] else REST
    frame = start + sum(len(trail.leader) for trail in trails)
    last, visits = frame, []
    for trail in reversed(trails):
        entries, flags = trail.choices()
        for row in range(len(trail.leader) - 1, -1, -1):
            frame -= 1
            if state == REST:
                state, last = (SUSTAIN if flags[row, event - trail.low] & 2 else REST), frame
            elif state == SUSTAIN:
                state = ATTACK if flags[row, event - trail.low] & 1 else SUSTAIN
            else:
                came_by = int(entries[row, event - trail.low])
                visits.append(Visit(event, frame, last, came_by == JUMPED))
                event = int(trail.leader[row]) if came_by == JUMPED else event - came_by - 1
                if event < 0:
                    return visits[::-1]
                state, last = (SUSTAIN if flags[row, event - trail.low] & 2 else REST), frame
    return visits[::-1]
