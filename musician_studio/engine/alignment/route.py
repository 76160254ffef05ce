"""The way that a take goes through its score: a Viterbi path that can skip and jump.

Each event has three states: its attack, for one frame; its sustain; and the rest after it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from musician_studio.engine.alignment.events import Event, Matcher
from musician_studio.engine.progress import Progress, ignore

# Costs are in frames of a perfect match lost.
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
    came_by: np.ndarray  # into the attack: an index of SKIP_COSTS, or JUMPED
    flags: np.ndarray  # bit 0: the sustain follows the attack; bit 1: the rest follows the sustain
    leader: np.ndarray  # where a jump in this frame comes from; -1 is before the first note


def find_route(
    matcher: Matcher, frames: range, *, progress: Progress = ignore
) -> tuple[list[Visit], float]:
    """The visits in the order played, and the path's total score."""
    search = _Search(matcher)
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
    def __init__(self, matcher: Matcher) -> None:
        self.matcher = matcher
        count = len(matcher.events)
        distance = np.abs(np.arange(-count, count))
        self.jump_costs = (JUMP_COST + JUMP_COST_A_DOUBLING * np.log2(1 + distance)).astype("f4")
        self.start_costs = np.minimum(2.0 * np.arange(count), LATE_START_COST).astype("f4")
        self.start_costs += np.linspace(0, 0.5, count, dtype="f4")  # of like passages, the first
        self.twins = _twins(matcher.events)
        rise = np.linalg.norm(matcher.evidence.rises, axis=1)
        self.any_attack = ANY_ATTACK_SHARE * _crests(rise)
        self.weights = matcher.evidence.freshness
        self.resting = matcher.resting(slice(None)) * self.weights

    def advance(
        self, scores: np.ndarray, waiting: float, chunk: slice, events: slice
    ) -> tuple[np.ndarray, _Trail]:
        holding = self.matcher.holding(chunk, events) * self.weights[chunk, None]
        resting = self.resting[chunk]
        beginning = _crests(self.matcher.beginning(chunk, events))
        beginning = np.maximum(beginning, self.any_attack[chunk, None])
        attacking = holding + ATTACK_GAIN * beginning - ATTACK_COST
        frames, width = holding.shape
        choices = np.zeros((2, frames, width), np.uint8)
        trail = _Trail(events.start, choices[0], choices[1], np.zeros(frames, int))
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
            trail.leader[frame] = leader + events.start
            if waiting > done[leader] - JUMP_COST + LATE_START_COST:
                entry, trail.leader[frame] = waiting - self.start_costs[events], -1
            came_by = trail.came_by[frame]
            came_by[:] = JUMPED
            for step in range(min(len(SKIP_COSTS), width - 1), 0, -1):
                moved = done[:-step] - SKIP_COSTS[step - 1]
                np.putmask(came_by[step:], moved >= entry[step:], step - 1)
                np.maximum(moved, entry[step:], out=entry[step:])
            trail.flags[frame] = (attack > sustain) + (sustain > rest) * np.uint8(2)
            rest = done + resting[frame]
            sustain = np.maximum(attack, sustain) + holding[frame]
            attack = entry + attacking[frame]
            waiting += float(resting[frame])
        after = np.full_like(scores, NEVER)
        after[:, events] = attack, sustain, rest
        return after, trail


def _crests(rises: np.ndarray) -> np.ndarray:
    """Only the top of each rise, so that one attack cannot pay for two notes."""
    return rises * ((rises > np.roll(rises, 1, axis=0)) & (rises >= np.roll(rises, -1, axis=0)))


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
        for row in range(len(trail.leader) - 1, -1, -1):
            frame -= 1
            if state == REST:
                state, last = (SUSTAIN if trail.flags[row, event - trail.low] & 2 else REST), frame
            elif state == SUSTAIN:
                state = ATTACK if trail.flags[row, event - trail.low] & 1 else SUSTAIN
            else:
                came_by = int(trail.came_by[row, event - trail.low])
                visits.append(Visit(event, frame, last, came_by == JUMPED))
                event = int(trail.leader[row]) if came_by == JUMPED else event - came_by - 1
                if event < 0:
                    return visits[::-1]
                state, last = (SUSTAIN if trail.flags[row, event - trail.low] & 2 else REST), frame
    return visits[::-1]
