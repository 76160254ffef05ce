"""Notes that the listener cannot hear, because they lie on another note or on its harmonics."""

from __future__ import annotations

import numpy as np

from musician_studio.engine.separation.heard import Heard
from musician_studio.engine.separation.result import PartNote
from musician_studio.engine.separation.spectra import Integers
from musician_studio.engine.separation.voices import NOBODY

GAP_S = (0.22, 2.5)  # a shorter gap is a breath, and a longer one a rest
HIDING_INTERVALS = np.array([0, 12, 19.02, 24])
WIDEST_STEP = 5.5  # semitones from the notes on either side
STEADY_SHARE = 0.75  # of the time that others play: a part that rests more is believed to rest
SHORTEST_S = 0.18


def hidden_notes(heard: Heard, owner: Integers, voice: int, part: int) -> list[PartNote]:
    """For a voice that seldom rests: where it drops out, the hidden note nearest to its line."""
    own, others = owner == voice, (owner != voice) & (owner != NOBODY)
    playing, accompanied = heard.sounding(own) > 0, heard.sounding(others) > 0
    if not accompanied.any() or playing[accompanied].mean() < STEADY_SHARE:
        return []
    line, notes = np.flatnonzero(own), []
    for before, start, after in zip(line, np.maximum.accumulate(heard.end[line]), line[1:]):
        stop = heard.onset[after]
        if not GAP_S[0] < stop - start < GAP_S[1]:
            continue
        onset, end = np.maximum(heard.onset, start), np.minimum(heard.end, stop)
        # A breath at the end of a phrase, while the others still hold their notes, hides nothing.
        fresh = (heard.onset > start - GAP_S[0]) | (heard.end > stop - GAP_S[0] / 2)
        hosts = np.flatnonzero(others & fresh & (end - onset > SHORTEST_S))
        pitches = heard.pitch[hosts, None] + HIDING_INTERVALS
        steps = np.abs(pitches[..., None] - heard.pitch[[before, after]])
        distance = (steps.mean(axis=2) + steps.min(axis=2)) / 2
        taken: list[int] = []
        for place in np.argsort(distance.min(axis=1, initial=np.inf)):
            host, interval = hosts[place], distance[place].argmin()
            shared = np.minimum(end[host], end[taken]) - np.maximum(onset[host], onset[taken])
            if distance[place, interval] < WIDEST_STEP and not np.any(shared > SHORTEST_S / 2):
                taken.append(host)
                pitch = pitches[place, interval]
                notes.append(PartNote.at(onset[host], end[host], pitch, part, doubtful=True))
    return notes
