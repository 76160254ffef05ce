"""Beats and written rhythm from a list of onsets.

Each reading of the rhythm so far is a feel, a place in the beat, and a Kalman filter on the time of
that place and the length of a beat. Every onset extends every reading to every place; the likeliest
readings survive. The idea of searching over tempo filters is that of Cemgil and Kappen.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

USUAL_TEMPO = 105.0  # a pulse and its double are told apart at 74 and 148 beats a minute
EQUALLY_LIKELY_OCTAVES = 0.25  # on either side of it
TEMPO_SPREAD_OCTAVES = 0.38  # beyond those
TEMPO_RANGE = (45.0, 220.0)
DRIFT_PER_BEAT = 0.007  # of the beat's length
WANDER_S = 0.005  # how far the pulse itself shifts in a beat
LEAST_SLIP_S, FIRST_SLIP_S, MOST_SLIP_S = 0.008, 0.014, 0.035
TAILS = 5.0  # degrees of freedom of the slips' distribution
STRAY_COST = 9.0  # of an onset that fits no place, in nats
PINNED_WITHIN_S = 0.08
BEAM, FIRST_BEAM = 100, 500
PATIENCE = 30.0  # nats that a feel may fall behind, in an odd passage, and still be followed

DIVISIONS = (4, 3, 6, 8)
DIVISION_OF = np.repeat(DIVISIONS, DIVISIONS)
PLACES = np.concatenate([np.arange(division) / division for division in DIVISIONS])


@dataclass(frozen=True)
class Feel:
    """How often a beat is cut in each of `DIVISIONS`, and how often each sixteenth is played."""

    divisions: tuple[float, float, float, float]
    sixteenths: tuple[float, float, float, float]
    swing: int = 0  # 8 or 16: the note value that is played long and short
    long_share: float = 0.5
    cost: float = 0.0  # for each onset, so that a plainer reading wins a tie
    fine: float = 0.3  # how often a thirty-second is played, in a beat that has them


BUSY, PLAIN = (0.85, 0.42, 0.62, 0.5), (0.88, 0.03, 0.6, 0.06)
STRAIGHT = (0.975, 0.015, 0.006, 0.004)
SWUNG = (0.9, 0.095, 0.004, 0.001)
SIMPLE_FEELS = (
    Feel(STRAIGHT, BUSY),
    Feel(STRAIGHT, PLAIN),
    Feel(STRAIGHT, (0.95, 0.88, 0.9, 0.88), cost=0.1),
    Feel(STRAIGHT, (0.95, 0.01, 0.92, 0.02), cost=0.1),
    Feel((0.992, 0.005, 0.002, 0.001), (0.93, 0.01, 0.12, 0.02)),
    Feel((0.55, 0.42, 0.025, 0.005), (0.9, 0.2, 0.6, 0.25), cost=0.1),
    Feel(SWUNG, (0.88, 0.005, 0.6, 0.005), 8, 2 / 3, 0.1),
    Feel(SWUNG, (0.88, 0.005, 0.6, 0.005), 8, 0.6, 0.15),
    Feel((0.55, 0.445, 0.004, 0.001), (0.92, 0.005, 0.8, 0.005), 8, 2 / 3, 0.1),
    Feel((0.94, 0.005, 0.054, 0.001), BUSY, 16, 2 / 3, 0.1),
    Feel((0.97, 0.005, 0.024, 0.001), BUSY, 16, 0.59, 0.12),
    Feel((0.04, 0.93, 0.029, 0.001), PLAIN, cost=0.3),
)
HALF_TIME_FEEL = Feel((0.15, 0.005, 0.02, 0.825), (0.9, 0.6, 0.8, 0.6), fine=0.45, cost=0.1)
COMPOUND_FEELS = (Feel((0, 0.95, 0.05, 0), PLAIN), Feel((0, 0.3, 0.7, 0), PLAIN))


@dataclass(frozen=True, eq=False)
class Rhythm:
    """`positions` gives each onset's written place, in beats; they never decrease.

    `beat_times[n]` is the time of beat n, and reaches past the last onset. Swung notes are written
    straight: `swing` is 8 or 16 for the value that is swung, else 0, and `long_share` is the
    part of a pair that its first note takes. `stray` marks onsets that fit no place.
    """

    positions: Floats
    beat_times: Floats
    tempo: float
    swing: int
    long_share: float
    stray: NDArray[np.bool_]

    def times(self) -> Floats:
        """When each onset would have come, played exactly to the drifting pulse."""
        return time_of(swung(self.positions, self.swing, self.long_share), self.beat_times)


def track_beats(
    onsets: ArrayLike,
    strengths: ArrayLike | None = None,
    *,
    tempo: float | None = None,
    downbeat: float | None = None,
    compound: bool = False,
) -> Rhythm:
    """Read a rhythm from sorted onset times in seconds, and their strengths on any scale.

    `tempo`, in beats a minute, is roughly that of the playing; `downbeat` is a time that falls on a
    beat; a `compound` beat has three parts.
    """
    times = np.asarray(onsets, float)
    accents = _standardised(np.zeros(len(times)) if strengths is None else strengths)
    pinned, added = -1, False
    if downbeat is not None or not len(times):
        moment = downbeat or 0.0
        added = not np.any(np.abs(times - moment) < PINNED_WITHIN_S)
        if added:
            at = int(np.searchsorted(times, moment))
            times, accents = np.insert(times, at, moment), np.insert(accents, at, 0)
        pinned = int(np.argmin(np.abs(times - moment)))
    feels = COMPOUND_FEELS if compound else SIMPLE_FEELS + ((HALF_TIME_FEEL,) if tempo else ())
    feel, beats, states, stray, period = _search(times, accents, feels, tempo, pinned)
    played = beats + _played_places(feel)[states]
    beat_times = _smooth_beats(played[~stray], times[~stray], period, int(beats[-1]) + 3)
    positions = beats + PLACES[states]
    if added:
        positions, stray = np.delete(positions, pinned), np.delete(stray, pinned)
    usual_tempo = 60 / float(np.median(np.diff(beat_times)))
    return Rhythm(positions, beat_times, usual_tempo, feel.swing, feel.long_share, stray)


def time_of(beats: ArrayLike, beat_times: ArrayLike) -> Floats:
    """The times of fractional beats. Past either end the pulse goes on as it was."""
    times = np.asarray(beat_times, float)
    return _extended(np.asarray(beats, float), np.arange(len(times), dtype=float), times)


def beat_at(times: ArrayLike, beat_times: ArrayLike) -> Floats:
    """The inverse of `time_of`."""
    known = np.asarray(beat_times, float)
    return _extended(np.asarray(times, float), known, np.arange(len(known), dtype=float))


def swung(beats: ArrayLike, swing: int, long_share: float) -> Floats:
    """Where written places fall in played beats. Triplets stay where they are."""
    written = np.asarray(beats, float)
    if not swing:
        return written
    pairs, within = np.divmod(written * swing / 8, 1)
    moved = (pairs + np.interp(within, [0, 0.5, 1], [0, long_share, 1])) * 8 / swing
    return np.where(np.abs(written * 8 - np.round(written * 8)) < 1e-3, moved, written)


def _extended(x: Floats, known_x: Floats, known_y: Floats) -> Floats:
    index = np.clip(np.searchsorted(known_x, x) - 1, 0, len(known_x) - 2)
    slopes = np.diff(known_y) / np.diff(known_x)
    return known_y[index] + (x - known_x[index]) * slopes[index]


def _standardised(values: ArrayLike) -> Floats:
    array = np.asarray(values, float)
    return np.clip((array - array.mean()) / (array.std() + 1e-9), -2, 2) if len(array) else array


def _played_places(feel: Feel) -> Floats:
    return swung(PLACES, feel.swing, feel.long_share)


@cache
def _step_costs(feel: Feel) -> Floats:
    """The cost of going from one state to another that is 0, 1 or 2 beats on; (from, to, 3)."""
    first, second, third, fourth = feel.sixteenths
    fine = feel.fine
    played = np.array([
        *feel.sixteenths,
        *(0.87, 0.72, 0.8),
        *(0.9, 0.6, 0.7, 0.7, 0.7, 0.7),
        *(first, fine, max(second, 0.5), fine, third, fine, max(fourth, 0.5), fine),
    ])  # fmt: skip
    same = DIVISION_OF[:, None] == DIVISION_OF
    later = same & (PLACES[:, None] < PLACES)
    silence = -np.log1p(-played)
    before, after = silence @ later, later @ silence
    entry = -np.log(np.repeat(feel.divisions, DIVISIONS) + 1e-30) + before - np.log(played)
    within = np.where(later, before - (before + silence)[:, None] - np.log(played), np.inf)
    onward = after[:, None] + entry
    return np.stack([within, onward, onward + 2.0], axis=2) + feel.cost


def _search(
    times: Floats, accents: Floats, feels: tuple[Feel, ...], tempo: float | None, pinned: int
) -> tuple[Feel, NDArray[np.int_], NDArray[np.int_], NDArray[np.bool_], float]:
    """The best reading: its feel, each onset's beat and state, the strays, and a beat's length."""
    places = np.array([_played_places(feel) for feel in feels])
    steps = np.array([_step_costs(feel) for feel in feels])
    centre, free, spread = USUAL_TEMPO, EQUALLY_LIKELY_OCTAVES, TEMPO_SPREAD_OCTAVES
    if tempo:
        centre, free, spread = tempo, 0.0, 0.12
    tempos = tempo * np.array([0.96, 1, 1.04]) if tempo else np.geomspace(*TEMPO_RANGE, 34)
    on_beat, all_states = PLACES == 0, np.arange(len(PLACES))

    def tempo_cost(period: Floats) -> Floats:
        return 0.5 * (np.maximum(np.abs(np.log2(60 / period / centre)) - free, 0) / spread) ** 2

    grid = np.meshgrid(np.arange(len(feels)), all_states, 60 / tempos, indexing="ij")
    feel, state, period = (axis.ravel() for axis in grid)
    cost = steps[feel, 3, state, 1] + 2 * tempo_cost(period)
    cost += np.where(on_beat[state], 0, np.inf if pinned == 0 else 2.0)
    time, beat = np.full(len(cost), times[0]), np.zeros(len(cost), int)
    slip = np.full(len(cost), FIRST_SLIP_S**2)
    var_time, covariance, var_period = slip.copy(), np.zeros(len(cost)), (0.025 * period) ** 2
    trail = [(np.arange(len(cost)), beat, state, np.zeros(len(cost), bool))]

    for index in range(1, len(times)):
        shift = places[feel] - places[feel, state][:, None]
        ahead = np.rint(((times[index] - time) / period)[:, None] - shift).astype(int)
        ahead = np.maximum(ahead, shift <= 0)
        span = ahead + shift
        error = times[index] - time[:, None] - span * period[:, None]
        drift = ((DRIFT_PER_BEAT * period) ** 2)[:, None] * span
        new_covariance = covariance[:, None] + span * (var_period[:, None] + drift / 2)
        new_var_time = var_time[:, None] + span * (
            2 * covariance[:, None] + WANDER_S**2 + span * (var_period[:, None] + drift / 3)
        )
        variance = new_var_time + slip[:, None]
        surprise = error**2 / variance
        total = steps[feel[:, None], state[:, None], all_states, np.minimum(ahead, 2)]
        total += (TAILS + 1) / 2 * np.log1p(surprise / TAILS) + np.log(variance / 1e-4) / 2
        total += (cost + tempo_cost(period))[:, None] - 0.3 * accents[index] * on_beat
        total = np.column_stack([total, cost + tempo_cost(period) + STRAY_COST])
        if index == pinned:
            total[:, np.append(~on_beat, True)] = np.inf

        beam = max(BEAM, FIRST_BEAM - 20 * index)
        leaders = np.full(len(feels), np.inf)
        np.minimum.at(leaders, feel, cost)
        rank = total - 0.9 * np.minimum(leaders - cost.min(), PATIENCE)[feel, None]
        best = np.argpartition(rank, min(2 * beam, rank.size - 1), axis=None)[: 2 * beam]
        best = best[np.argsort(rank.flat[best], kind="stable")]
        parent, choice = np.divmod(best[np.isfinite(rank.flat[best])], rank.shape[1])
        stray = choice == len(PLACES)
        new_state = np.where(stray, state[parent], choice)
        kinds = np.rint(np.log(period[parent]) / 0.03) * 1000 + feel[parent] * 50 + new_state
        kept = np.sort(np.unique(2 * kinds + stray, return_index=True)[1])[:beam]
        parent, stray, state = parent[kept], stray[kept], new_state[kept]
        cost, at, moved = total[parent, choice[kept]], (parent, state), ~stray

        trust = np.minimum(1, (TAILS + 1) / (TAILS + surprise[at])) * moved
        time_gain = trust * new_var_time[at] / variance[at]
        period_gain = trust * new_covariance[at] / variance[at]
        time = time[parent] + moved * span[at] * period[parent] + time_gain * error[at]
        period = period[parent] * np.clip(1 + period_gain * error[at] / period[parent], 0.9, 1.1)
        var_period = var_period[parent] + moved * drift[at] - period_gain * new_covariance[at]
        covariance = np.where(stray, covariance[parent], (1 - time_gain) * new_covariance[at])
        var_time = np.where(stray, var_time[parent], (1 - time_gain) * new_var_time[at])
        slip = slip[parent] * (1 + 0.06 * trust * (np.minimum(surprise[at], 9) - 0.8))
        slip = np.clip(slip, LEAST_SLIP_S**2, MOST_SLIP_S**2)
        feel, beat = feel[parent], beat[parent] + moved * ahead[at]
        trail.append((parent, beat, state, stray))

    reading = winner = int(np.argmin(cost))
    path = []
    for parent, beat, state, stray in reversed(trail):
        path.append((beat[reading], state[reading], stray[reading]))
        reading = parent[reading]
    beats, states, strays = np.array(path[::-1]).T
    return feels[feel[winner]], beats, states, strays.astype(bool), float(period[winner])


def _smooth_beats(places: Floats, times: Floats, period: float, count: int) -> Floats:
    """Beat times that fit the onsets and change their spacing as little as they can."""
    stiffness = 2.0
    left = places.astype(int)
    share = places - left
    diagonals = np.zeros((3, count + 2))  # of the normal equations: main, first and second
    target = np.zeros(count + 2)
    np.add.at(diagonals[0], np.r_[left, left + 1], np.r_[1 - share, share] ** 2)
    np.add.at(diagonals[1], left, share * (1 - share))
    np.add.at(target, np.r_[left, left + 1], np.r_[(1 - share) * times, share * times])
    for stencil, weight, wanted in (((1, -2, 1), stiffness, 0), ((-1, 1), 1e-4, period)):
        rows = count - len(stencil) + 1
        for i, a in enumerate(stencil):
            target[i : i + rows] += weight * a * wanted
            for j, b in enumerate(stencil[i:]):
                diagonals[j, i : i + rows] += weight * a * b
    main, first, second = diagonals
    for i in range(count):  # by hand, since importing scipy.linalg takes longer than all the rest
        near, far = first[i] / main[i], second[i] / main[i]
        main[i + 1 : i + 3] -= (near * first[i], far * second[i])
        first[i + 1] -= near * second[i]
        target[i + 1 : i + 3] -= (near * target[i], far * target[i])
    solved = np.zeros(count + 2)
    for i in reversed(range(count)):
        solved[i] = (target[i] - first[i] * solved[i + 1] - second[i] * solved[i + 2]) / main[i]
    lengths = np.clip(np.diff(solved[:count]), period / 3, period * 3)
    return solved[0] + np.append(0, np.cumsum(lengths))
