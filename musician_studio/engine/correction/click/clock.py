"""Time as a click counts it."""

from __future__ import annotations

import numpy as np
import scipy
from numpy.typing import NDArray

from musician_studio.engine.dsp.running import running_median

Times = NDArray[np.float64]

FAR_BEATS = 100_000


class Clock:
    """From times to beats of the click and back, carried on evenly beyond its ends."""

    def __init__(self, clicks: Times) -> None:
        beats = np.r_[0, np.cumsum(np.maximum(np.round(beats_between(clicks)), 1))]
        self.clicks = clicks
        self.beat_s = float(np.median(np.diff(clicks) / np.diff(beats)))
        # A click track may change its tempo smoothly, so beats follow a curve, also past its ends.
        gaps = np.diff(clicks) / np.diff(beats)
        first, last = gaps[[0, -1]] * np.clip(gaps[[0, -1]] / gaps[[1, -2]], 0.9, 1.1)
        beats = np.r_[-1, beats, beats[-1] + 1]
        fine = np.arange(-1, beats[-1] + 0.01, 1 / 8)
        known = np.r_[clicks[0] - first, clicks, clicks[-1] + last]
        times = scipy.interpolate.PchipInterpolator(beats, known)(fine)
        self._beats = np.r_[-1 - FAR_BEATS, fine, beats[-1] + FAR_BEATS]
        self._times = np.r_[known[0] - FAR_BEATS * first, times, known[-1] + FAR_BEATS * last]

    def beats(self, times: Times) -> Times:
        return np.interp(times, self._times, self._beats)

    def times(self, beats: Times) -> Times:
        return np.interp(beats, self._beats, self._times)

    def runs_at(self, times: Times) -> np.ndarray:
        following = np.searchsorted(self.clicks, times - 2 * self.beat_s)
        return np.append(self.clicks, np.inf)[following] < times + 2 * self.beat_s


def beats_between(clicks: Times) -> Times:
    """How many beats pass from each click to the next: some may be silent, or drowned."""
    gaps = np.diff(clicks)
    usual = np.maximum(np.round(gaps / np.percentile(gaps, 30)), 1)
    return gaps / running_median(gaps / usual, 2)
