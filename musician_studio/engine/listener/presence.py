"""The chance that each instrument plays at all, from its notes and from the passage as a whole."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from musician_studio.engine.listener.calibration import calibration, group_of
from musician_studio.engine.listener.hearing import HeardNote, Hearing
from musician_studio.engine.listener.instruments import INSTRUMENTS
from musician_studio.engine.listener.sources import (
    PLAYERS,
    SOURCES,
    STEP_S,
    chance_of,
    source_chances,
    source_of,
)
from musician_studio.engine.listener.spectra import Floats

PASSAGE_S = 25.0  # the longest pieces that the calibration was fitted on
TRIES_ALLOWANCE = 0.3
# Less than this may be a stray sound. In a short recording a share of it will do: a small one for
# a drum's hit, and more for a note, since a beep, a squeak and a crow are notes too.
BRIEFEST_PART_S, BRIEFEST_MOMENTS, BRIEFEST_NOTES = 2.0, 1 / 20, 1 / 3
NOTE_TERMS = [0, 1, -1]
VOICE_AND_SPEECH = [PLAYERS.index("voice"), PLAYERS.index("speech")]


def confidences(
    hearing: Hearing, names: Sequence[str], chances: Floats, taught: Collection[str]
) -> Floats:
    """`chances` is (notes, names). A taught instrument is a stranger to the source network, so its
    notes alone may speak for it.

    A part may rest for most of a long recording, while mistakes are spread thinly all over it.
    So each name is judged by its best passage, less an allowance for having had many tries, and
    never by less than its usual passage.
    """
    weights = calibration()
    of_groups = np.array([weights[group_of(name)] for name in names])
    is_built_in, is_taught = np.isin(names, INSTRUMENTS), np.isin(names, list(taught))
    spare_s = max(hearing.end - hearing.start - PASSAGE_S, 0)
    passages = []
    for start_s in np.linspace(0, spare_s, 1 + int(np.ceil(2 * spare_s / PASSAGE_S))):
        terms = passage_terms(hearing, names, chances, start_s)
        by_notes = np.where(is_taught, terms[:, NOTE_TERMS] @ weights["notes alone"], -np.inf)
        passages.append(
            np.maximum(by_notes, np.where(is_built_in, (terms * of_groups).sum(1), -99))
        )
    best = np.max(passages, axis=0) - TRIES_ALLOWANCE * np.log(1 + spare_s / PASSAGE_S)
    return chance_of(np.maximum(best, np.median(passages, axis=0)))


def passage_terms(
    hearing: Hearing, names: Sequence[str], chances: Floats, start_s: float
) -> Floats:
    """(names, terms): log odds from the best notes and from the best moments, and a constant."""
    onsets = np.array([note.onset for note in hearing.notes]) - hearing.start - start_s
    inside = np.flatnonzero((onsets >= 0) & (onsets <= PASSAGE_S))
    notes, duration = [hearing.notes[i] for i in inside.tolist()], hearing.end - hearing.start
    steps = hearing.playing[round(start_s / STEP_S) :][: round(PASSAGE_S / STEP_S)]
    moments = moment_chances(steps, names)
    if notes:  # what a taught kind plays, the source network takes for something that it knows
        is_new = ~np.isin(names, INSTRUMENTS)
        moments *= 1 - chances[inside][:, is_new].sum(axis=1).mean()
    means = [*_best_notes(notes, chances[inside], duration), *_best_moments(moments, duration)]
    sung, spoken = _best_moments(chance_of(steps[:, VOICE_AND_SPEECH]), duration)[0]
    if spoken > sung:  # talk has its tuneful moments
        means = [np.where(np.array(names) == "voice", (sung / spoken) ** 2, 1) * m for m in means]
    odds = [np.log((mean + 0.002) / (1.01 - mean)) for mean in means]
    return np.stack([*odds, np.ones(len(names))], axis=1).astype(np.float32)


def moment_chances(playing: Floats, names: Sequence[str]) -> Floats:
    """(steps, names): the chance of each one's source."""
    return source_chances(playing)[:, [SOURCES.index(source_of(name)) for name in names]]


def _best_notes(notes: Sequence[HeardNote], chances: Floats, duration: float) -> list[Floats]:
    """Their mean chance over up to half of the time that anything sounds, and a third of that."""
    if not notes:
        return [np.zeros(chances.shape[1], np.float32)] * 2
    onsets, ends, sureness = np.array([(n.onset, n.end, n.confidence) for n in notes]).T
    reached = np.maximum.accumulate(np.r_[0, ends[:-1]])
    sounding_s = np.maximum(ends - np.maximum(onsets, reached), 0).sum()
    order = np.argsort(-chances, axis=0)
    best_first = np.take_along_axis(chances, order, axis=0)
    covered_s = np.cumsum((sureness * (ends - onsets))[order], axis=0)
    return [
        (np.diff(np.minimum(covered_s, s), axis=0, prepend=0) * best_first).sum(axis=0) / s
        for s in _spans_s(sounding_s, BRIEFEST_NOTES * duration)
    ]


def _best_moments(moments: Floats, duration: float) -> list[Floats]:
    best_first = -np.sort(-moments, axis=0)
    spans_s = _spans_s(len(moments) * STEP_S, BRIEFEST_MOMENTS * duration)
    counts = (max(round(s / STEP_S), 1) for s in spans_s)
    return [best_first[:count].sum(axis=0) / count for count in counts]


def _spans_s(sounding_s: float, briefest_s: float) -> list[float]:
    long_s = min(0.5 * sounding_s, 5 * float(np.cbrt(sounding_s / 10)))
    return [max(s, min(briefest_s, BRIEFEST_PART_S), 1e-3) for s in (long_s, long_s / 3)]
