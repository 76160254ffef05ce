"""Beats and written rhythm from a list of onsets.

Each reading of the rhythm so far is a feel, a place in the beat, and a Kalman filter on the time of
that place and the length of a beat. Every onset extends every reading to every place; the likeliest
readings survive. The idea of searching over tempo filters is that of Cemgil and Kappen.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int_]

USUAL_TEMPO = 105.0  # a pulse and its double are told apart at 74 and 148 beats a minute
EQUALLY_LIKELY_OCTAVES = 0.25  # on either side of it
TEMPO_SPREAD_OCTAVES = 0.38  # beyond those
GIVEN_TEMPO_SPREAD_OCTAVES = 0.12
FIRST_TEMPO_DOUBT = 0.025  # half the step between the tempos that are tried
TEMPO_RANGE = (45.0, 220.0)
WANDER_S = 0.005  # how far the pulse itself shifts in a beat
TAILS = 5.0  # degrees of freedom of the slips' distribution
STRAY_COST = 9.0  # of an onset that fits no place, in nats
PICKUP_COST, RESTART_COST = 2.0, 5.0
ACCENT_WEIGHT = 0.3  # nats gained by a strong onset that falls on a beat
PAUSE_BEATS = 2.7
PINNED_WITHIN_S = 0.08
BEAM, FIRST_BEAM = 100, 500
PATIENCE = 30.0  # nats that a feel may fall behind, in an odd passage, and still be followed

DIVISIONS = (4, 3, 6, 8)
DIVISION_OF = np.repeat(DIVISIONS, DIVISIONS)
PLACES = np.concatenate([np.arange(division) / division for division in DIVISIONS])
STATES, ON_BEAT = np.arange(len(PLACES)), PLACES == 0


@dataclass(frozen=True)
class Looseness:
    """How far a beat's length drifts in a beat, as a share of it, and how far onsets slip."""

    drift: float
    least_slip_s: float
    first_slip_s: float
    most_slip_s: float


GROOVE, RUBATO = Looseness(0.007, 0.008, 0.014, 0.035), Looseness(0.03, 0.025, 0.03, 0.06)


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
    Feel(STRAIGHT, (0.98, 0.95, 0.96, 0.95), cost=0.15),
    Feel(STRAIGHT, (0.95, 0.01, 0.92, 0.02), cost=0.1),
    Feel((0.992, 0.005, 0.002, 0.001), (0.93, 0.01, 0.12, 0.02)),
    Feel((0.55, 0.42, 0.025, 0.005), (0.9, 0.2, 0.6, 0.25), cost=0.1),
    Feel(SWUNG, (0.88, 0.005, 0.6, 0.005), 8, 2 / 3, 0.1),
    Feel(SWUNG, (0.88, 0.005, 0.6, 0.005), 8, 0.6, 0.15),
    Feel((0.55, 0.445, 0.004, 0.001), (0.92, 0.005, 0.8, 0.005), 8, 2 / 3, 0.07),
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
    rubato: bool = False,
) -> Rhythm:
    """Read a rhythm from sorted onset times in seconds, and their strengths on any scale.

    `tempo`, in beats a minute, is roughly that of the playing; `downbeat` is a time that falls on a
    beat; a `compound` beat has three parts. `rubato` expects a freer pulse and larger slips.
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
    search = _Search(feels, tempo, RUBATO if rubato else GROOVE)
    feel, beats, states, stray, period = search.run(times, accents, pinned)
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


class _Readings(NamedTuple):
    """Ways to read the onsets so far, likeliest first. Each field has a value for each."""

    parent: Integers  # among the readings of the onset before
    cost: Floats
    feel: Integers
    beat: Integers
    state: Integers  # an index into PLACES
    stray: NDArray[np.bool_]
    time: Floats  # of that place
    period: Floats
    var_time: Floats
    covariance: Floats
    var_period: Floats
    var_slip: Floats

    def take(self, chosen: Integers) -> _Readings:
        return _Readings(*(field[chosen] for field in self))  # type: ignore[arg-type]

    def leaders(self) -> Integers:
        """The best reading of each feel."""
        return np.unique(self.feel, return_index=True)[1]


class _Search:
    def __init__(self, feels: tuple[Feel, ...], tempo: float | None, loose: Looseness) -> None:
        self.feels, self.tempo, self.loose = feels, tempo, loose
        self.places = np.array([_played_places(feel) for feel in feels])
        self.steps = np.array([_step_costs(feel) for feel in feels])
        tempos = tempo * np.array([0.96, 1, 1.04]) if tempo else np.geomspace(*TEMPO_RANGE, 34)
        self.periods = 60 / tempos

    def run(
        self, times: Floats, accents: Floats, pinned: int
    ) -> tuple[Feel, Integers, Integers, NDArray[np.bool_], float]:
        """The best feel, each onset's beat and state, the strays, and a beat's length."""
        readings, started = self._first(times[0], pinned == 0), 0
        trail = [(readings.parent, readings.beat, readings.state, readings.stray)]
        for index in range(1, len(times)):
            readings = readings._replace(parent=np.arange(len(readings.cost)))
            if times[index] - times[index - 1] > PAUSE_BEATS * readings.period[0]:
                readings, started = self._with_fresh_starts(readings), index
            beam = max(BEAM, FIRST_BEAM - 20 * (index - started))
            readings = self._extend(readings, times[index], accents[index], index == pinned, beam)
            trail.append((readings.parent, readings.beat, readings.state, readings.stray))
        reading = winner = int(np.argmin(readings.cost))
        path = []
        for parent, beat, state, stray in reversed(trail):
            path.append((beat[reading], state[reading], stray[reading]))
            reading = parent[reading]
        beats, states, strays = np.array(path[::-1]).T
        feel = self.feels[readings.feel[winner]]
        return feel, beats, states, strays.astype(bool), float(readings.period[winner])

    def _tempo_cost(self, period: Floats) -> Floats:
        octaves = np.abs(np.log2(60 / period / (self.tempo or USUAL_TEMPO)))
        if self.tempo:
            return 0.5 * (octaves / GIVEN_TEMPO_SPREAD_OCTAVES) ** 2
        return 0.5 * (np.maximum(octaves - EQUALLY_LIKELY_OCTAVES, 0) / TEMPO_SPREAD_OCTAVES) ** 2

    def _first(self, onset: float, pinned: bool) -> _Readings:
        grid = np.meshgrid(np.arange(len(self.feels)), STATES, self.periods, indexing="ij")
        feel, state, period = (axis.ravel() for axis in grid)
        cost = self.steps[feel, DIVISIONS[0] - 1, state, 1] + 2 * self._tempo_cost(period)
        cost += np.where(ON_BEAT[state], 0, np.inf if pinned else PICKUP_COST)
        nought, slip = np.zeros(len(cost)), np.full(len(cost), self.loose.first_slip_s**2)
        return _Readings(
            nought.astype(int), cost, feel, nought.astype(int), state, nought.astype(bool),
            nought + onset, period, slip, nought, (FIRST_TEMPO_DOUBT * period) ** 2, slip,
        ).take(np.argsort(cost, kind="stable"))  # fmt: skip

    def _with_fresh_starts(self, readings: _Readings) -> _Readings:
        """After a pause a player may come in anywhere, and perhaps at another tempo."""
        leaders = readings.leaders()
        fresh = readings.take(np.repeat(leaders, len(self.periods)))
        period = np.tile(self.periods, len(leaders))
        changed = np.abs(np.log(period / fresh.period)) > 2 * FIRST_TEMPO_DOUBT
        fresh = fresh._replace(
            cost=fresh.cost + RESTART_COST * (1 + changed), period=period, covariance=0 * period,
            var_time=(period / 2) ** 2, var_period=(FIRST_TEMPO_DOUBT * period) ** 2,
        )  # fmt: skip
        return _Readings._make(map(np.concatenate, zip(readings, fresh)))

    def _extend(
        self, old: _Readings, onset: float, accent: float, pinned: bool, beam: int
    ) -> _Readings:
        """Try the onset at every place, and as a stray; then correct the filters of the best."""
        period, var_period = old.period[:, None], old.var_period[:, None]
        shift = self.places[old.feel] - self.places[old.feel, old.state][:, None]
        elapsed = (onset - old.time)[:, None]
        ahead = np.maximum(np.rint(elapsed / period - shift).astype(int), shift <= 0)
        span = ahead + shift
        error = elapsed - span * period
        drift = (self.loose.drift * period) ** 2 * span
        covariance = old.covariance[:, None] + span * (var_period + drift / 2)
        var_time = old.var_time[:, None] + span * (
            2 * old.covariance[:, None] + WANDER_S**2 + span * (var_period + drift / 3)
        )
        variance = var_time + old.var_slip[:, None]
        surprise = error**2 / variance
        costs = self.steps[old.feel[:, None], old.state[:, None], STATES, np.minimum(ahead, 2)]
        costs += (TAILS + 1) / 2 * np.log1p(surprise / TAILS) + np.log(variance / 1e-4) / 2
        costs -= ACCENT_WEIGHT * accent * ON_BEAT
        costs = np.column_stack([costs, np.full(len(costs), STRAY_COST)])
        costs += (old.cost + self._tempo_cost(old.period))[:, None]
        if pinned:
            costs[:, np.append(~ON_BEAT, True)] = np.inf

        chosen, choice = self._survivors(old, costs, beam)
        new, moved = old.take(chosen), choice < len(PLACES)
        state = np.where(moved, choice, new.state)
        at = (chosen, state)
        trust = np.minimum(1, (TAILS + 1) / (TAILS + surprise[at])) * moved
        time_gain = trust * var_time[at] / variance[at]
        period_gain = trust * covariance[at] / variance[at]
        var_slip = new.var_slip * (1 + 0.06 * trust * (np.minimum(surprise[at], 9) - 0.8))
        return new._replace(
            cost=costs[chosen, choice],
            beat=new.beat + moved * ahead[at],
            state=state,
            stray=~moved,
            time=new.time + moved * span[at] * new.period + time_gain * error[at],
            period=new.period * np.clip(1 + period_gain * error[at] / new.period, 0.9, 1.1),
            var_time=np.where(moved, (1 - time_gain) * var_time[at], new.var_time),
            covariance=np.where(moved, (1 - time_gain) * covariance[at], new.covariance),
            var_period=new.var_period + moved * drift[at] - period_gain * covariance[at],
            var_slip=np.clip(var_slip, self.loose.least_slip_s**2, self.loose.most_slip_s**2),
        )

    def _survivors(self, old: _Readings, costs: Floats, beam: int) -> tuple[Integers, Integers]:
        """Rows and columns of the best costs, but only one for each feel, place and tempo."""
        behind = np.zeros(len(self.feels))
        leaders = old.leaders()
        behind[old.feel[leaders]] = old.cost[leaders] - old.cost.min()
        rank = costs - 0.9 * np.minimum(behind, PATIENCE)[old.feel, None]
        best = np.argpartition(rank, min(2 * beam, rank.size - 1), axis=None)[: 2 * beam]
        best = best[np.argsort(rank.flat[best], kind="stable")]
        rows, columns = np.divmod(best[np.isfinite(rank.flat[best])], rank.shape[1])
        tempo_bins = np.rint(np.log(old.period[rows]) / 0.03)
        kinds = (tempo_bins * len(self.feels) + old.feel[rows]) * rank.shape[1] + columns
        kept = np.sort(np.unique(kinds, return_index=True)[1])[:beam]
        return rows[kept], columns[kept]


def _smooth_beats(places: Floats, times: Floats, period: float, count: int) -> Floats:
    """Beat times that fit the onsets and change their spacing as little as they can."""
    left = places.astype(int)
    stiffness = np.where(np.isin(np.arange(1, count - 1), left), 2.0, 0.02)  # a pause may be free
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
