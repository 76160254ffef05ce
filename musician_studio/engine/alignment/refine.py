"""From a route's rough frames to onsets within a few milliseconds.

One more path search joins three witnesses: the onset network, the fit of each event to the frames
that it would cover, and the length that the written rhythm and the local tempo lead one to expect.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from musician_studio.engine.alignment.events import Matcher
from musician_studio.engine.alignment.evidence import HOP_S
from musician_studio.engine.alignment.onset_model import STEP_S, STEPS, Change, onset_chances
from musician_studio.engine.alignment.route import Visit
from musician_studio.engine.audio import Samples
from musician_studio.engine.dsp.running import running_median

STRIDE = 2  # the search takes every second step of the network
REACH_S, REPEATED_REACH_S = 0.3, 1.8
SAME_PITCH = 0.6  # semitones
SHORTEST_NOTE_S = 0.03
GRACE_S = 0.08
CHANCE_FLOOR = 2e-4  # lets the other witnesses place a note that the network cannot hear
SILENT_START_CHANCE, SPEAKS_WITHIN_FRAMES = 0.02, 7  # a knock in a rest begins no note
FIT_WEIGHT, RHYTHM_WEIGHT = 1.0, 1.7
RHYTHM_SPREAD = 0.25  # of the log of a note's length
TRUSTED_STEPS = 28  # from the centre of a patch; beyond, the network lacks context
PEAK_STEPS, BLUR_STEPS, SPREAD_STEPS = 4, 5, 12


@dataclass(frozen=True)
class Onset:
    time: float
    confidence: float  # the chance that the note begins within 25 ms of `time`
    spread: float  # the expected error, in seconds


class ChanceTrack:
    """The network's chances for one change of pitch, worked out only where they are asked for."""

    def __init__(self, mono: Samples, new: Sequence[float], old: Sequence[float]) -> None:
        self._mono, self._new, self._old = mono, new, old
        self._patches: dict[int, Samples] = {}

    def cover(self, step: int, margin: int = PEAK_STEPS) -> None:
        if all(abs(step - centre) > TRUSTED_STEPS - margin for centre in self._patches):
            change = Change(step * STEP_S, self._new, self._old)
            self._patches[step] = onset_chances(self._mono, [change])[0]

    def cover_span(self, first: int, last: int) -> None:
        for step in range(first + TRUSTED_STEPS, last + TRUSTED_STEPS, 2 * TRUSTED_STEPS):
            self.cover(min(step, last), TRUSTED_STEPS // 2)

    def at(self, steps: np.ndarray) -> np.ndarray:
        total, weight = np.zeros((2, len(steps)))
        for centre, chances in self._patches.items():
            trust = np.clip(STEPS // 2 - 2 - np.abs(steps - centre), 0, None)
            total += trust * chances[np.clip(steps - centre + STEPS // 2, 0, STEPS - 1)]
            weight += trust
        return total / np.maximum(weight, 4)

    def onset_near(self, step: int) -> Onset:
        self.cover(step)
        centre = float(step)
        for _ in range(3):  # climb to the nearest peak
            steps = round(centre) + np.arange(-SPREAD_STEPS, SPREAD_STEPS + 1)
            chances = self.at(steps) + 1e-6
            centre = np.average(
                steps, weights=chances * np.exp(-0.5 * ((steps - centre) / BLUR_STEPS) ** 2)
            )
        spread = np.sqrt(np.average((steps - centre) ** 2, weights=chances + CHANCE_FLOOR))
        confidence = min(chances[np.abs(steps - centre) <= 5].sum(), 1)
        return Onset(max(float(centre) * STEP_S, 0.0), float(confidence), float(spread * STEP_S))


def refine(
    matcher: Matcher, visits: Sequence[Visit], pitches: Sequence[Sequence[float]]
) -> list[Onset]:
    """The onsets of one unbroken passage. The matcher has one event for each visit, as played."""
    steps = np.array([round(visit.first * HOP_S / STEP_S) for visit in visits])
    final = round(min(visits[-1].last * HOP_S, matcher.evidence.duration) / STEP_S)
    reach, far = round(REACH_S / STEP_S), round(REPEATED_REACH_S / STEP_S)
    distances = (np.abs(np.subtract.outer(new, old)).min(axis=1) for old, new in pairwise(pitches))
    repeats = [False, *(distance.max() < SAME_PITCH for distance in distances), False]
    tracks, grids = [], []
    for i, new in enumerate(pitches):
        track = ChanceTrack(matcher.evidence.mono, new, pitches[max(i - 1, 0)])
        track.cover(steps[i])
        first, last = steps[i] - reach, steps[i] + reach
        following = steps[i + 1] if i + 1 < len(steps) else final
        if repeats[i]:  # pitch says nothing of where it begins, so look through both notes
            first = min(first, max(steps[i - 1], steps[i] - far))
            last = max(last, min(following, steps[i] + far))
            track.cover_span(first, last)
        elif repeats[i + 1]:  # the route may have given its attack to the next note
            last = max(last, min(following + PEAK_STEPS, steps[i] + far))
            track.cover(min(following, last))
        tracks.append(track)
        grids.append(np.arange(max(first, 0), min(last, max(final, steps[i])) + 1, STRIDE))
    skips = np.diff([visit.event for visit in visits]) > 1  # their time may or may not pass
    for _ in range(2):
        expected = np.where(skips, np.nan, _expected_lengths(matcher, steps))
        steps = _best_steps(matcher, tracks, grids, expected)
        for track, step in zip(tracks, steps):
            track.cover(step)
    return [track.onset_near(step) for track, step in zip(tracks, steps)]


def _expected_lengths(matcher: Matcher, steps: np.ndarray) -> np.ndarray:
    written = np.diff([event.seconds for event in matcher.events])
    timed = np.flatnonzero(written > 0)
    paces = np.diff(steps)[timed] * STEP_S / written[timed]
    expected = np.full(len(written), GRACE_S)
    expected[timed] = written[timed] * running_median(paces, 5)
    return expected


def _best_steps(
    matcher: Matcher,
    tracks: list[ChanceTrack],
    grids: list[np.ndarray],
    expected: np.ndarray,
) -> np.ndarray:
    before, carried, choices = np.zeros(0), np.zeros(0), []
    for i, (track, grid) in enumerate(zip(tracks, grids)):
        following = grids[i + 1] if i + 1 < len(grids) else grid[-1:]
        fit_from, fit_to = _fit_sums(matcher, i, grid, following)
        score = np.log(track.at(grid) + track.at(grid + 1) + CHANCE_FLOOR) - fit_from
        score += np.log(_sounds_after(matcher, grid) + SILENT_START_CHANCE)
        if i:
            lengths = np.subtract.outer(grid, grids[i - 1]).astype(np.float32) * STEP_S
            ratio = np.log((np.maximum(lengths, 0) + 0.04) / np.float32(expected[i - 1] + 0.04))
            ratio[ratio > 0] *= 0.7  # a breath or a fermata is likelier than a swallowed note
            paths = before - RHYTHM_WEIGHT * np.log1p((np.nan_to_num(ratio) / RHYTHM_SPREAD) ** 2)
            paths -= 1e3 * np.maximum(SHORTEST_NOTE_S - lengths, 0) / STEP_S
            choices.append(paths.argmax(axis=1))
            score += paths.max(axis=1) + carried
        before, carried = score, fit_to
    picks = [int(before.argmax())]
    for choice in reversed(choices):
        picks.append(int(choice[picks[-1]]))
    return np.array([grid[pick] for grid, pick in zip(grids, reversed(picks))])


def _sounds_after(matcher: Matcher, steps: np.ndarray) -> np.ndarray:
    frames = (steps * STEP_S / HOP_S).astype(int)[:, None] + np.arange(SPEAKS_WITHIN_FRAMES)
    return matcher.evidence.pitched.take(frames, mode="clip").max(axis=1)


def _fit_sums(matcher: Matcher, event: int, *grids: np.ndarray) -> list[np.ndarray]:
    """The event's fit, summed from a common start up to each step of each grid."""
    places = [grid * STEP_S / HOP_S for grid in grids]
    first = min(int(min(place[0] for place in places)), matcher.evidence.frames - 1)
    frames = slice(first, int(max(place[-1] for place in places)) + 2)
    fit = np.maximum(
        matcher.holding(frames, slice(event, event + 1))[:, 0], matcher.resting(frames)
    )
    sums = FIT_WEIGHT * np.cumsum(fit)
    return [np.interp(place, first + 0.5 + np.arange(len(sums)), sums) for place in places]
