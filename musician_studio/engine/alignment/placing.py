"""From a route's rough frames to the attack on which each event begins.

A second path search joins three witnesses: the chance of an attack, the fit of each event to the
frames that it would cover, and the length that the written rhythm and the local tempo lead one to
expect. An event may be played right, played as another note, or left out.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from musician_studio.engine.alignment.events import Event
from musician_studio.engine.alignment.evidence import crests, summed
from musician_studio.engine.alignment.keys import HOP_S
from musician_studio.engine.alignment.matching import Matcher
from musician_studio.engine.alignment.route import Visit
from musician_studio.engine.dsp.running import running_median

FURTHEST_S = 2.0  # that an event is looked for, where pitch cannot tell it from its neighbours
QUIET_STEP_FRAMES, FAINTEST_ATTACK = 4, 0.01  # where no attack is heard, every few frames is tried
SHORTEST_NOTE_FRAMES, SPEAKS_WITHIN_FRAMES = 2, 6
GRACE_S = 0.08
# Scores are in nats.
ATTACK_BONUS, WRONG_NOTE_COST, FIT_A_FRAME = 1.0, 3.0, 0.55
RESTRUCK_BONUS, EMPTY_TIME_COST = 2.0, 2.5
TIED_SHARE = 0.2  # a repeated note that is held over, as if tied, counts as so much of one left out
WRONG_NOTE_MISFIT = 0.2  # of the take's usual fit, as it begins
RHYTHM_WEIGHT, RHYTHM_SPREAD = 1.7, 0.25  # of the log of a note's length
NEAR_FRAMES, SOUNDED_FRAMES, MOST_LEFT_OUT = 3, 2, 6


@dataclass(frozen=True)
class Manner:
    """What to expect of a kind of take."""

    own_keys: float  # the weight of an attack on the event's keys, against that of any attack
    reach_s: float  # from where the route has an event
    skip_cost: float


@dataclass(frozen=True)
class Placed:
    event: int
    frame: int
    last: int  # the frame at which the route leaves it, or the next event's
    attack: float  # the chance of an attack there
    certainty: float  # given its neighbours, that it begins here and nowhere else
    off_rhythm: float  # the cost of its length, and of that of the note before


@dataclass(frozen=True, eq=False)
class _Options:
    """The frames on which one event may begin. Rows are for a right note and for a wrong one."""

    event: int
    frames: np.ndarray
    attacks: np.ndarray
    speaks: np.ndarray  # that any note sounds just after
    first: int
    fits: np.ndarray  # summed from the frame `first`

    @cached_property
    def scores(self) -> np.ndarray:
        odds = np.log((self.attacks + 0.01) / (1.1 - self.attacks) * (self.speaks + 0.02))
        return np.asarray(odds + np.array([[ATTACK_BONUS], [ATTACK_BONUS - WRONG_NOTE_COST]]))

    def fit_until(self, frames: np.ndarray) -> np.ndarray:
        return self.fits.take(frames - self.first, axis=1, mode="clip")


def place(matcher: Matcher, visits: Sequence[Visit], manner: Manner) -> list[Placed]:
    """The events of one unbroken passage that were played."""
    visited = {visit.event: visit for visit in visits}
    numbers = np.arange(visits[0].event, visits[-1].event + 1)
    events = matcher.events[visits[0].event : visits[-1].event + 1]
    guesses = np.array([visit.first for visit in visits])
    rows = np.array(list(visited)) - numbers[0]
    sounded = np.isin(numbers, [visit.event for visit in visits if _sounded(matcher, visit)])
    options = _options(matcher, visits, numbers, _windows(matcher, visits, sounded, manner), manner)
    needed = np.array([not all(map(event.is_optional, event.pitches)) for event in events])
    on_route = sounded & needed
    repeats = np.r_[False, [one.pitches == other.pitches for one, other in pairwise(events)]]
    misses = needed * np.where(repeats, TIED_SHARE, 1)
    for _ in range(2):
        clock = _clock(events, rows, guesses)
        path = _best_path(options, clock, on_route, misses, manner.skip_cost, visits[-1].last)
        rows = np.array([row for row, _, _ in path])
        guesses = np.array([options[row].frames[at] for row, _, at in path])
    placed, ends = [], np.r_[guesses[1:], max(visits[-1].last, guesses[-1] + 1)]
    for step, (row, mode, at) in enumerate(path):
        own, frame = options[row], int(guesses[step])
        scores, rhythm = _between_neighbours(options, clock, path, step, int(ends[-1]))
        chances = np.exp(scores - scores.max()).max(axis=0)
        near = np.abs(own.frames - frame) <= NEAR_FRAMES
        visit = visited.get(own.event)
        last = min(visit.last, ends[step]) if visit and visit.last > frame + 2 else ends[step]
        certainty = float(chances @ near / chances.sum())
        placed.append(
            Placed(own.event, frame, int(last), float(own.attacks[mode, at]), certainty, rhythm[at])
        )
    return placed


def _sounded(matcher: Matcher, visit: Visit) -> bool:
    """The route may pass through an event in a frame or two, only to get to the next."""
    frames = slice(visit.first, visit.last + 1)
    likeness = matcher.likeness(frames, slice(visit.event, visit.event + 1))[:, 0]
    return bool(likeness @ matcher.evidence.pitched[frames] >= SOUNDED_FRAMES)


def _options(
    matcher: Matcher,
    visits: Sequence[Visit],
    numbers: np.ndarray,
    windows: tuple[list[int], list[int]],
    manner: Manner,
) -> list[_Options]:
    evidence, (lows, highs) = matcher.evidence, windows
    sampled = visits[:: len(visits) // 50 + 1]
    spans = ((slice(v.first, v.last + 1), slice(v.event, v.event + 1)) for v in sampled)
    usual = np.median([matcher.likeness(*span).max() for span in spans])
    options = []
    for row, number in enumerate(numbers.tolist()):
        column = slice(number, number + 1)
        first = max(lows[row] - 2, 0)
        frames = slice(
            first,
            max(*highs[row : row + MOST_LEFT_OUT + 1], visits[-1].last * (row >= len(lows) - 2))
            + 3,
        )
        right = matcher.likeness(frames, column)[:, 0]
        weights = (
            FIT_A_FRAME * evidence.pitched[frames] * np.maximum(evidence.freshness[frames], 0.4)
        )
        wrong = usual * (1 - WRONG_NOTE_MISFIT * evidence.freshness[frames])
        fits = np.array([right, np.maximum(right, wrong)]) * weights
        if matcher.events[number].restruck:  # its later attacks are its own, not the next note's
            fits[0] += RESTRUCK_BONUS * crests(matcher.beginning(frames, column)[:, 0])
        fits = np.cumsum(fits, axis=1)
        frames = slice(first, highs[row] + 3)
        starts = evidence.starts[frames]
        own = (
            manner.own_keys * matcher.beginning(frames, column)[:, 0]
            + (1 - manner.own_keys) * starts
        )
        tops = crests(own) > FAINTEST_ATTACK
        quiet = (summed(tops * 1.0) == 0) & (np.arange(len(own)) % QUIET_STEP_FRAMES == 0)
        tried = np.flatnonzero(tops | quiet)
        attacks = np.array([summed(own), summed(starts)])[:, tried] * tops[tried]
        after = first + tried[:, None] + np.arange(1, SPEAKS_WITHIN_FRAMES)
        speaks = evidence.pitched.take(after, mode="clip").max(axis=1)
        options.append(_Options(number, first + tried, attacks, speaks, first + 1, fits))
    return options


def _windows(
    matcher: Matcher, visits: Sequence[Visit], sounded: np.ndarray, manner: Manner
) -> tuple[list[int], list[int]]:
    """The first and last frame on which each event may begin."""
    visited, firsts = np.array([(visit.event, visit.first) for visit in visits]).T
    numbers = np.arange(visited[0], visited[-1] + 1)
    guesses = np.interp(numbers, visited, firsts)
    pitches = [matcher.events[number].pitches for number in numbers.tolist()]
    repeated = [bool({*one} & {*other}) for one, other in pairwise(pitches)]
    vague = np.r_[False, repeated] | np.r_[repeated, False] | ~sounded
    vague[[0, -1]] = True
    vague = np.convolve(vague, np.ones(3))[1:-1] > 0
    before = np.r_[guesses[0], guesses[:-1]]
    after = np.r_[guesses[1:], max(visits[-1].last - 1, guesses[-1])]
    reach, furthest = manner.reach_s / HOP_S, FURTHEST_S / HOP_S
    lows = np.where(vague, np.maximum(before, guesses - furthest), guesses) - reach
    highs = np.where(vague, np.minimum(after, guesses + furthest), guesses) + reach
    limits = 0, matcher.evidence.frames - 1
    return lows.clip(*limits).astype(int).tolist(), highs.clip(*limits).astype(int).tolist()


def _clock(events: Sequence[Event], rows: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Shape (2, events): the earliest and latest time due, at the tempo of the notes around.

    They differ at grace notes, which may come before the beat or take time from their note.
    """
    written = np.array([event.seconds for event in events])
    main = np.array([not events[row].grace for row in rows])
    lengths, played = np.diff(written[rows[main]]), np.diff(frames[main]) * HOP_S
    timed = lengths > 0
    if timed.any():
        paces = running_median(played[timed] / lengths[timed], 5)
        paces = np.interp(np.arange(len(events) - 1), rows[main][:-1][timed], paces)
        written = np.r_[0, np.cumsum(np.diff(written) * paces)]
    earliest, latest = written.copy(), written.copy()
    graces = [row for row, event in enumerate(events[:-1]) if event.grace]
    for row in reversed(graces):
        earliest[row] = earliest[row + 1] - GRACE_S
    for row in graces:
        room = written[min(row + 2, len(events) - 1)] - written[row]
        latest[row + 1] = latest[row] + max(GRACE_S, 0.7 * room * bool(events[row].notes[0].takes))
    return np.array([earliest, latest])


def _rhythm(lengths: np.ndarray, clock: np.ndarray, row: int, following: int) -> np.ndarray:
    """The cost of these lengths, in frames. The time of events left out may pass or not."""
    logs = np.log(np.maximum(lengths, 0, dtype=np.float32) * HOP_S + 0.04)
    shortest, longest = clock[0, row + 1] - clock[1, row], clock[1, following] - clock[0, row]
    ratio = logs - logs.clip(math.log(max(shortest, 0) + 0.04), math.log(max(longest, 0) + 0.04))
    ratio[ratio > 0] *= 0.7  # a breath or a fermata is likelier than a swallowed note
    cost = RHYTHM_WEIGHT * np.log1p((ratio / RHYTHM_SPREAD) ** 2)
    return np.asarray(cost + 1e3 * np.maximum(SHORTEST_NOTE_FRAMES - lengths, 0))


def _best_path(
    options: list[_Options],
    clock: np.ndarray,
    on_route: np.ndarray,
    misses: np.ndarray,
    skip_cost: float,
    end: int,
) -> list[tuple[int, int, int]]:
    """For each event that is played: its row, 1 if it is a wrong note, and which of its frames."""
    totals: list[np.ndarray] = []  # less the fit that came before the event's own start
    sources: list[np.ndarray] = []
    for row, own in enumerate(options):
        best = np.full(len(own.frames), -skip_cost / 2 * row if row < 2 else -np.inf)
        source = np.full((3, len(own.frames)), -1)
        for before in range(row - 1, -1, -1):
            earlier = options[before]
            lengths = own.frames[:, None] - earlier.frames
            rhythm, left_out = _rhythm(lengths, clock, before, row), misses[before + 1 : row].sum()
            if left_out >= 1:  # if its time passes too, a note was more likely played than not
                due = clock[1, [before + 1, row]] - clock[1, before]
                rhythm += np.interp(lengths * HOP_S, due, (0, EMPTY_TIME_COST))
            paths = totals[before][:, None, :] - rhythm
            reached = paths.max(axis=2) + earlier.fit_until(own.frames)
            mode = reached.argmax(axis=0)
            score = reached.max(axis=0) - skip_cost * np.sqrt(left_out)
            better = np.flatnonzero(score > best)
            source[0, better], source[1, better] = before, mode[better]
            source[2, better] = paths[mode[better], better].argmax(axis=1)
            best[better] = score[better]
            if (
                on_route[before:row].sum() >= 2 or row - before >= MOST_LEFT_OUT
            ):  # one that the route heard may be left out
                break
        totals.append(best + own.scores - own.fit_until(own.frames))
        sources.append(source)
    endings = {
        row: totals[row] + options[row].fit_until(np.array([end])) - skip_cost / 2 * left_out
        for left_out, row in enumerate(range(len(options) - 1, max(len(options) - 3, -1), -1))
    }
    row = max(endings, key=lambda row: endings[row].max())
    mode, at = divmod(int(endings[row].argmax()), len(options[row].frames))
    path = []
    while row >= 0:
        path.append((row, mode, at))
        row, mode, at = sources[row][:, at].tolist()
    return path[::-1]


def _between_neighbours(
    options: list[_Options],
    clock: np.ndarray,
    path: list[tuple[int, int, int]],
    step: int,
    end: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The score of each of an event's options while its neighbours stay, and its rhythm's cost."""
    row = path[step][0]
    own = options[row]
    scores, rhythm = own.scores - own.fit_until(own.frames), np.zeros(len(own.frames))
    if step:
        before, mode, at = path[step - 1]
        scores += options[before].fit_until(own.frames)[mode]
        rhythm += _rhythm(own.frames - options[before].frames[at], clock, before, row)
    if step + 1 < len(path):
        after, _, at = path[step + 1]
        end = options[after].frames[at]
        rhythm += _rhythm(end - own.frames, clock, row, after)
    return scores + own.fit_until(np.array([end])) - rhythm, rhythm
