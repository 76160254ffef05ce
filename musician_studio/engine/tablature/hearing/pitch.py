"""Each note's pitch, from two opinions: the line network's, and one on the note by itself."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.audio import Samples
from musician_studio.engine.pitches import hertz
from musician_studio.engine.progress import Progress
from musician_studio.engine.tablature.hearing import networks
from musician_studio.engine.tablature.hearing.events import Events
from musician_studio.engine.tablature.hearing.evidence import (
    CANDIDATES,
    STEPS,
    partial_levels,
    pitch_evidence,
)
from musician_studio.engine.tablature.hearing.frames import Signal
from musician_studio.engine.tablature.hearing.partials import SEMITONES

BLOCK_NOTES = 128
LOOK_S = (0.015, 0.25)  # after the onset
OWN_SAY, LINE_SAY = 0.9, 0.9  # the two hear the same sound, so neither counts in full
RINGING_LOOK_S, FADED, LEAST_RIVAL = 0.12, 0.95, 0.015
NEW_PARTIALS_RISE, NEW_PARTIALS_SHARE = 4.0, 0.35  # against themselves before, and the old ones
UNLIKELIEST = 1e-3
OUT_OF_RANGE_ODDS = 0.1  # a pitch that the bass cannot play has to be heard clearly


@dataclass(frozen=True, eq=False)
class Opinions:
    """For each note: chances over `CANDIDATES` and no pitch, as the top of a double stop, and the
    line network's over `SEMITONES`."""

    own: Samples
    second: Samples
    line: Samples

    @classmethod
    def of(cls, signal: Signal, events: Events, onsets: NDArray, progress: Progress) -> Opinions:
        own: list[Samples] = []
        second: list[Samples] = []
        for start in range(0, len(onsets), BLOCK_NOTES):
            progress(start / len(onsets), "finding their pitches")
            first = max(start - 1, 0)  # a note is judged with its neighbours' onsets in view
            evidence = pitch_evidence(signal, onsets[first : start + BLOCK_NOTES + 1])
            for kept, block in zip((own, second), networks.pitch_chances(*evidence)):
                kept.append(block[start - first :][:BLOCK_NOTES])
        limits = np.minimum(np.append(onsets[1:], np.inf), onsets + LOOK_S[1])
        line = [events.pitch_between(t + LOOK_S[0], limit) for t, limit in zip(onsets, limits)]
        return cls(np.vstack(own), np.vstack(second), np.array(line))

    def sharpness(self, lowest: int) -> float:
        """The circular mean of how far the notes lie from the semitones of 440 Hz."""
        fine = self.own[:, :-1]
        sharpness = float(np.angle(np.sum(fine @ np.exp(2j * np.pi * CANDIDATES))) / (2 * np.pi))
        # Near a quarter tone either way fits: take the one in which the lowest notes can be played.
        just_under = np.abs(CANDIDATES - sharpness - (lowest - 1)) < 0.5
        return sharpness - 1 if sharpness > 0.35 and fine[:, just_under].sum() > 1 else sharpness

    def by_semitone(self, sharpness: float, reach: range) -> NDArray[np.float64]:
        """Each note's chances over `SEMITONES`, given that it has a pitch."""
        own = _shares(self.own[:, :-1] @ _pooling(sharpness))
        line = self.line @ np.maximum(1 - np.abs(SEMITONES[:, None] - sharpness - SEMITONES), 0)
        chances = (own + UNLIKELIEST) ** OWN_SAY * (line + UNLIKELIEST) ** LINE_SAY
        return _shares(chances * np.where(np.isin(SEMITONES, reach), 1, OUT_OF_RANGE_ODDS))

    def seconds(self, sharpness: float) -> NDArray[np.float64]:
        """Each note's chance of each of `SEMITONES` above it."""
        return (self.second[:, :, None] * _pooling(sharpness)).max(axis=1)


def past_a_ringing_string(
    signal: Signal, onset: float, chances: NDArray, sharpness: float
) -> NDArray[np.float64]:
    """For a note that seems to repeat the one before. If that one's partials only ring on while
    those of the next likeliest pitch appear, that pitch is the note."""
    ringing, rival = np.argsort(-chances)[:2]
    if chances[rival] < LEAST_RIVAL or (rival - ringing) % 12 == 0:
        return chances
    partials = hertz(SEMITONES[[ringing, rival], None] + sharpness) * np.arange(1, 5)
    starts = (onset - RINGING_LOOK_S - 0.005, onset + 0.01)
    before, after = (partial_levels(signal, t, RINGING_LOOK_S, partials) for t in starts)
    apart = np.abs(partials[0, :, None] - partials[1]) > 1.5 / RINGING_LOOK_S
    own = np.array([apart.all(axis=1), apart.all(axis=0)])
    (old_before, new_before), (old, new) = ((each * own).sum(axis=1) for each in (before, after))
    if old > FADED * old_before or new <= max(
        NEW_PARTIALS_RISE * new_before, NEW_PARTIALS_SHARE * old
    ):
        return chances
    changed = chances.copy()
    changed[[ringing, rival]] = 0, chances[ringing] + chances[rival]
    return changed


def _pooling(sharpness: float) -> NDArray[np.float64]:
    distance = np.abs(CANDIDATES[:, None] - sharpness - SEMITONES)
    return np.clip((0.5 - distance) * STEPS + 0.5, 0, 1)


def _shares(weights: NDArray) -> NDArray[np.float64]:
    return (weights + 1e-12) / (weights + 1e-12).sum(axis=1, keepdims=True)
