"""What happens in a recording, frame by frame: the line network's outputs, and their peaks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from musician_studio.engine.audio import Samples
from musician_studio.engine.progress import Progress
from musician_studio.engine.tablature.hearing import networks
from musician_studio.engine.tablature.hearing.frames import FRAME_S, Signal, frame_features
from musician_studio.engine.tablature.hearing.partials import (
    FRAMES_A_STEP,
    USUAL_REACH_STEPS,
    partial_features,
)
from musician_studio.engine.tablature.line.notes import Drums

BLOCK_STEPS = 1536
LEAD_IN_STEPS = 8
PEAK_REACH_S = 0.03
SURE_AREA = 2.4  # in frames, under the peak that the network is taught to give
CLOSEST_ONSETS_S = 0.055  # a thirty-second at 136 bpm
SURE_DRUM = 0.55


@dataclass(frozen=True, eq=False)
class Events:
    """`chances` has a row for each frame, and `pitches` for each step; see `follow_line`."""

    chances: Samples
    pitches: Samples

    @classmethod
    def of(cls, signal: Signal, progress: Progress) -> Events:
        steps, chances, pitches = signal.frames // FRAMES_A_STEP + 1, [], []
        for start in range(0, steps, BLOCK_STEPS):
            progress(start / steps, "finding the notes")
            stop = min(start + BLOCK_STEPS, steps)
            first = max(start - USUAL_REACH_STEPS, -LEAD_IN_STEPS)
            last = min(stop + USUAL_REACH_STEPS, steps + LEAD_IN_STEPS)
            fine, coarse = networks.follow_line(
                frame_features(signal, FRAMES_A_STEP * first, FRAMES_A_STEP * last),
                partial_features(signal, first, last),
            )
            chances.append(fine[FRAMES_A_STEP * (start - first) : FRAMES_A_STEP * (stop - first)])
            pitches.append(coarse[start - first : stop - first])
        return cls(np.concatenate(chances)[: signal.frames], np.concatenate(pitches))

    @property
    def band(self) -> bool:
        """Whether others play for much of the time that the bass does."""
        sounding = self.chances[:, networks.SOUNDING] + 1e-6
        return bool(np.average(self.chances[:, networks.BAND], weights=sounding) > 0.5)

    def drums(self) -> Drums:
        hits = (
            peaks(self.chances[:, drum], SURE_DRUM)[0] for drum in (networks.KICK, networks.SNARE)
        )
        return Drums(*(tuple(np.round(times, 3).tolist()) for times in hits))

    def kinds_at(self, onset: float) -> Samples:
        """The shares of pluck, ghost, hammer and slide in the peak at this time."""
        frame = round(onset / FRAME_S)
        kinds = self.chances[max(frame - 2, 0) : frame + 3, : networks.SOUNDING].sum(axis=0)
        return kinds / kinds.sum()

    def pitch_between(self, start: float, stop: float) -> Samples:
        """The mean chance of each semitone, over the steps in which a note sounds."""
        first, last = (round(time / FRAME_S / FRAMES_A_STEP) for time in (start, stop))
        first = min(first, len(self.pitches) - 1)
        summed = self.pitches[first : max(last, first + 1), :-1].sum(axis=0) + 1e-6
        return summed / summed.sum()


def peaks(curve: Samples, least: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The times of the curve's peaks, to a fraction of a frame, and their chances.

    A peak counts by its area: a scraping pick spreads one sure onset over many frames.
    """
    reach = int(CLOSEST_ONSETS_S / FRAME_S)
    offsets = np.arange(-reach, reach + 1)
    kernel = np.exp(-((offsets * FRAME_S / PEAK_REACH_S) ** 4))
    around = sliding_window_view(np.pad(curve, reach), len(offsets))
    area = around @ kernel / SURE_AREA
    highest = sliding_window_view(np.pad(area, reach), len(offsets)).argmax(axis=1) == reach
    frames = np.flatnonzero(highest & (area > least))
    near = (around[frames] * kernel) ** 2
    times = np.clip(frames + near @ offsets / near.sum(axis=1), 0, len(curve) - 1) * FRAME_S
    return times, np.minimum(area[frames], 1)
