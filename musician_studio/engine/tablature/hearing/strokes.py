"""Which notes are slapped, and whether with the thumb or pulled."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.audio import Samples
from musician_studio.engine.tablature.hearing import networks
from musician_studio.engine.tablature.hearing.evidence import stroke_evidence, stroke_features
from musician_studio.engine.tablature.hearing.frames import Signal
from musician_studio.engine.tablature.line.notes import Style, TabNote

OVERCONFIDENCE = 3.0  # the odds add up three opinions that are far from independent
BURDEN_OF_PROOF = 1.5  # an invented slap mark is worse than a missing one
SUREST_NOTE = 2.0  # nats: no single note, however clear, changes the style of a passage
STYLE_CHANGE_COST = 9.0  # so it takes five clear notes at the least


def mark_strokes(signal: Signal, notes: list[TabNote], style: Style) -> list[TabNote]:
    """The notes with thumb and pull marked wherever the line is slapped."""
    plucked = [index for index, note in enumerate(notes) if note.technique == "plain"]
    if style == "plain" or not plucked:
        return notes
    levels = stroke_evidence(signal, np.array([note.onset for note in notes]))
    midi = np.array([notes[index].midi for index in plucked])
    slap_odds, pull_odds = networks.stroke_odds(stroke_features(levels[plucked], midi))
    slapped = np.ones(len(plucked), bool)
    if style == "auto":
        slapped = _slapped_passages(slap_odds)

    marked = list(notes)
    for index, lead in zip(np.array(plucked)[slapped], pull_odds[slapped]):
        sure = round(float(1 / (1 + np.exp(-abs(lead) / OVERCONFIDENCE))), 2)
        marked[index] = replace(
            notes[index],
            technique="pull" if lead > 0 else "thumb",
            confidence=min(notes[index].confidence, sure),
        )
    in_slap = np.interp(np.arange(len(notes)), plucked, slapped) >= 0.5
    return _mark_ghosts(marked, levels, in_slap)


def _slapped_passages(odds: Samples) -> NDArray[np.bool_]:
    """The best split of the line into slapped and plain passages, from each note's log odds."""
    gains = np.clip((odds - BURDEN_OF_PROOF) / OVERCONFIDENCE, -SUREST_NOTE, SUREST_NOTE)
    leads = np.zeros(len(gains))  # of the best path that ends slapped over the best that ends plain
    lead = 0.0
    for index, gain in enumerate(gains):
        leads[index] = lead = min(max(lead, -STYLE_CHANGE_COST), STYLE_CHANGE_COST) + gain
    slapped = leads > 0
    for index in reversed(range(len(gains) - 1)):
        if abs(leads[index]) < STYLE_CHANGE_COST:
            slapped[index] = slapped[index + 1]
    return slapped


def _mark_ghosts(notes: list[TabNote], levels: Samples, in_slap: NDArray) -> list[TabNote]:
    """A ghost is pulled if its first 20 ms are as thin and bright as those of the pulled notes."""
    attack = levels[:, 1:3].max(axis=1)
    brightness = attack[:, 5:].mean(axis=1) - attack[:, :2].mean(axis=1)
    pulled = [value for value, note in zip(brightness, notes) if note.technique == "pull"]
    boundary = np.median(pulled) if pulled else np.inf
    return [
        replace(note, ghost_stroke="pull" if bright >= boundary else "thumb")
        if note.technique == "ghost" and slapping
        else note
        for note, bright, slapping in zip(notes, brightness, in_slap)
    ]
