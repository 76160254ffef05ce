"""Which notes are slapped, and whether with the thumb or pulled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.audio import Samples
from musician_studio.engine.tablature.hearing import networks
from musician_studio.engine.tablature.hearing.attacks import (
    attack_features,
    band_levels,
    neighbours,
)
from musician_studio.engine.tablature.hearing.frames import Signal
from musician_studio.engine.tablature.line.notes import SLAPS, Style, TabNote, second_note

OVERCONFIDENCE = 2.0  # the notes of one bass are far from independent
BURDEN_OF_PROOF = 0.5  # an invented slap mark is worse than a missing one
SUREST_NOTE = 2.0  # nats: no single note, however clear, changes the style of a passage
STYLE_CHANGE_COST = 12.0  # so it takes six clear notes at the least
UNSURE_UNDER = 0.4  # of the mean evidence for the style that is written
LIKELY_PULL, CLEAR_PULL, CONTRAST = 0.3, 1.3, 1.1  # in log odds
BLURRED_NOTES = 6
GHOST_MIDI = 38  # its features need some pitch


def mark_strokes(
    signal: Signal, notes: Sequence[TabNote], style: Style
) -> tuple[list[TabNote], bool]:
    """The notes, with thumb and pull marked anew; and whether the style could go either way."""
    marked = [
        replace(
            note,
            technique="plain" if note.technique in SLAPS else note.technique,
            ghost_stroke=None,
        )
        for note in notes
    ]
    plucked = [
        i for i, note in enumerate(marked) if note.technique == "plain" and not note.with_previous
    ]
    if style == "plain" or not plucked:
        return marked, False
    onsets = np.array([note.onset for note in notes])
    midi = np.array([note.heard_midi or note.midi or GHOST_MIDI for note in notes])
    features = attack_features(signal, onsets, midi)
    slap_odds, pull_odds = networks.stroke_odds(features[plucked], neighbours(len(plucked)))
    slapped, unsure = np.ones(len(plucked), bool), False
    if style == "auto":
        slapped, unsure = judge_style(slap_odds)
    for index, pulled in zip(np.array(plucked)[slapped], are_pulled(pull_odds[slapped])):
        marked[index] = replace(marked[index], technique="pull" if pulled else "thumb")
        if second := second_note(marked, index):
            marked[index + 1] = replace(second, technique=marked[index].technique)
    in_slap = np.interp(np.arange(len(notes)), plucked, slapped) >= 0.5
    return _mark_ghosts(marked, band_levels(features), in_slap), unsure


def judge_style(odds: Samples) -> tuple[NDArray[np.bool_], bool]:
    """From each note's log odds: which are slapped, and whether that is a close call."""
    gains = np.clip((odds - BURDEN_OF_PROOF) / OVERCONFIDENCE, -SUREST_NOTE, SUREST_NOTE)
    slapped = _with_sharp_changes(_slapped_passages(gains), odds)
    return slapped, bool(np.mean(np.where(slapped, gains, -gains)) < UNSURE_UNDER)


def are_pulled(odds: Samples) -> NDArray[np.bool_]:
    """In an even line with hardly a clear pull, the higher and harder thumbs are no pulls."""
    has_pulls = (odds > CLEAR_PULL).sum() > len(odds) / 12 or (
        len(odds) > 1 and odds.std() > CONTRAST
    )
    return odds > (LIKELY_PULL if has_pulls else CLEAR_PULL)


def _slapped_passages(gains: Samples) -> NDArray[np.bool_]:
    """The best split of the line into slapped and plain passages."""
    leads = np.zeros(len(gains))  # of the best path that ends slapped over the best that ends plain
    lead = 0.0
    for index, gain in enumerate(gains):
        leads[index] = lead = min(max(lead, -STYLE_CHANGE_COST), STYLE_CHANGE_COST) + gain
    slapped = leads > 0
    for index in reversed(range(len(gains) - 1)):
        if abs(leads[index]) < STYLE_CHANGE_COST:
            slapped[index] = slapped[index + 1]
    return slapped


def _with_sharp_changes(slapped: NDArray[np.bool_], odds: Samples) -> NDArray[np.bool_]:
    """Each change of style moves to where the odds jump: a note's neighbours blur its own."""
    sharp = slapped.copy()
    for change in np.flatnonzero(np.diff(slapped)) + 1:
        near = slice(max(change - BLURRED_NOTES, 0), change + BLURRED_NOTES)
        leads = odds[near] - (odds[near].max() + odds[near].min()) / 2
        before = int(np.argmax(np.cumsum(leads if slapped[change - 1] else -leads))) + 1
        sharp[near][:before], sharp[near][before:] = slapped[change - 1], slapped[change]
    return sharp


def _mark_ghosts(notes: list[TabNote], levels: Samples, in_slap: NDArray) -> list[TabNote]:
    """A ghost is pulled if its first 20 ms are as thin and bright as those of the pulled notes."""
    attack = levels[:, 1:4].max(axis=1)
    brightness = attack[:, 5:].mean(axis=1) - attack[:, :2].mean(axis=1)
    pulled = [value for value, note in zip(brightness, notes) if note.technique == "pull"]
    boundary = np.median(pulled) if pulled else np.inf
    return [
        replace(note, ghost_stroke="pull" if bright >= boundary else "thumb")
        if note.technique == "ghost" and slapping
        else note
        for note, bright, slapping in zip(notes, brightness, in_slap)
    ]
