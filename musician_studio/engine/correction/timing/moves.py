"""The quick step: from heard onsets, edits and settings to each note's corrected time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from musician_studio.engine.correction.notes.findings import (
    DOUBTFUL_CONFIDENCE,
    Findings,
    TakeNote,
    Times,
)
from musician_studio.engine.correction.timing.click import on_the_click
from musician_studio.engine.correction.timing.intention import Intention, Onsets

MOST_STRETCH = 2.5  # of one note, longer or shorter: beyond it the sound suffers
LARGE_SLIP_S, MISHEARD_BY_S = 0.09, 0.3
WRONG_ATTACK = 0.02  # the chance that a clear attack is another note's
SUSPICION = 0.25  # a take is harmed more by one false move than helped by three true ones
DOUBT_S = 0.045  # the further error to expect of an onset with no confidence


def retimed_notes(
    result: Findings, fit: Callable[[Onsets, float], Intention]
) -> tuple[TakeNote, ...]:
    by_onset = {note.onset: note for note in result.notes if note.onset is not None}
    heard = [by_onset[onset] for onset in sorted(by_onset)]
    everything = _onsets_of(heard)
    pinned = np.array([note.pinned for note in heard])
    free = np.array([note.free_onset for note in heard])
    fitted = ~pinned & ~free & ~np.array([note.grace for note in heard])
    if not fitted.any():
        fitted[:] = True
    onsets = everything.only(fitted)
    intention = fit(onsets, result.smoothness)
    if result.clicks:
        intention = on_the_click(onsets, intention, np.array(result.clicks))

    def for_all(shifts: Times) -> Times:
        """Grace notes go with the notes around them."""
        return np.interp(everything.times, onsets.times, shifts)

    times = everything.times
    steady = times + for_all(_steady(onsets, intention) - onsets.times)
    meant = np.where(pinned | free, times, times + for_all(intention.meant - onsets.times))
    suspect = _too_large(heard, times - meant, for_all(intention.slip_sizes))
    suspect &= result.method != "paper"
    stays = pinned | suspect | np.array([note.confidence < DOUBTFUL_CONFIDENCE for note in heard])
    moves = np.where(stays, 0, for_all(intention.moves * ~stays[fitted]))
    reference = None
    if result.reference_curve:
        events = [note.event for note, used in zip(heard, fitted) if used]
        teacher = _as_the_teacher(dict(result.reference_curve), events, onsets, intention)
        towards_teacher = for_all(teacher - intention.meant)
        reference = times + for_all(teacher - onsets.times)
        moves += towards_teacher * (result.towards == "reference")
    intended = times + result.strength * (_playable(times, times + moves, stays) - times)
    tempos, pauses = _tempos_and_pauses(onsets, intention)
    pause_at = dict(zip(onsets.times.tolist(), pauses.tolist()))
    updates = {
        note.onset: {
            "steady": float(steady[i]),
            "meant": float(meant[i]),
            "reference": None if reference is None else float(reference[i]),
            "intended": float(intended[i]),
            "slip_ms": round(1000 * float(times[i] - meant[i]), 1),
            "suspect": bool(suspect[i]),
            "tempo": round(float(tempo), 1) or None,
            "pause": round(pause_at.get(float(times[i]), 0.0), 3),
        }
        for i, (note, tempo) in enumerate(zip(heard, for_all(tempos)))
    }
    return tuple(replace(note, **updates.get(note.onset, {})) for note in result.notes)


def _too_large(heard: list[TakeNote], slips: Times, usual: Times) -> np.ndarray:
    """Where an onset that was misheard is a likely enough reason for the slip."""
    confidence = np.array([note.confidence for note in heard])
    size = np.maximum(usual, LARGE_SLIP_S / 2)
    slipped = confidence * 0.375 / size * (1 + (slips / size) ** 2 / 4) ** -2.5  # Student's t
    misheard = (1 - confidence + WRONG_ATTACK) / (2 * MISHEARD_BY_S)
    by_hand = np.array([note.moved for note in heard])
    likely = (misheard > SUSPICION * (misheard + slipped)) | (np.abs(slips) > MISHEARD_BY_S)
    return likely & (np.abs(slips) > LARGE_SLIP_S) & ~by_hand


def _onsets_of(heard: list[TakeNote]) -> Onsets:
    passages = np.array([note.passage for note in heard])
    tempos = np.array([note.tempo_section for note in heard])
    return Onsets(
        times=np.array([note.onset for note in heard], float),
        spreads=np.array([np.hypot(n.spread, DOUBT_S * (1 - n.confidence) ** 2) for n in heard]),
        written=np.array([note.written_time for note in heard]),
        positions=np.array([note.position for note in heard]),
        passages=passages,
        sections=np.r_[0, np.cumsum((np.diff(passages) != 0) | (np.diff(tempos) != 0))],
        changing=np.array([note.tempo_changing for note in heard]),
        swung=np.array([note.swung for note in heard]),
        free_length=np.array([note.free_length for note in heard]),
    )


def _steady(onsets: Onsets, intention: Intention) -> Times:
    """The least-squares even tempo of each section, started afresh after every break."""
    phrase = np.r_[0, np.cumsum(intention.breaks)]
    written, times = (
        values - (np.bincount(phrase, values) / np.bincount(phrase))[phrase]
        for values in (intention.written, onsets.times)
    )
    together, spread = (np.bincount(onsets.sections, written * other) for other in (times, written))
    return onsets.times - times + (together / np.maximum(spread, 1e-9))[onsets.sections] * written


def _as_the_teacher(
    teacher: dict[int, float], events: list[int], onsets: Onsets, intention: Intention
) -> Times:
    """The teacher's note lengths, scaled so that each passage lasts as long as the student's."""
    lengths = np.diff(intention.meant)
    theirs = np.diff([teacher.get(event, np.nan) for event in events])
    same_passage = np.diff(onsets.passages) == 0
    for passage in np.unique(onsets.passages):
        shared = same_passage & (onsets.passages[1:] == passage) & (theirs > 0)
        if shared.any():
            lengths[shared] = theirs[shared] * lengths[shared].sum() / theirs[shared].sum()
    return intention.meant[0] + np.r_[0, np.cumsum(lengths)]


def _playable(times: Times, wanted: Times, stays: np.ndarray) -> Times:
    """The wanted times, as far as they can be had in order and without extreme stretching."""
    reached, previous, fixed = wanted.copy(), 0.0, np.flatnonzero(stays)
    before = np.arange(fixed.max(initial=0))  # these leave room for the next note that stays
    following = fixed[np.searchsorted(fixed, before)]
    room, limit = times[following] - times[before], wanted[following]
    reached[before] = np.clip(
        wanted[before], limit - room * MOST_STRETCH, limit - room / MOST_STRETCH
    )
    for i, gap in enumerate(np.diff(times, prepend=0)):
        longest = max(gap * MOST_STRETCH, gap + 0.05)
        previous = reached[i] = min(
            max(reached[i], previous + gap / MOST_STRETCH), previous + longest
        )
    return reached


def _tempos_and_pauses(onsets: Onsets, intention: Intention) -> tuple[Times, Times]:
    lengths, steps = np.diff(intention.meant), np.diff(onsets.positions)
    timed = ~intention.breaks & (lengths > 0) & (steps > 0)
    if not timed.any():
        return np.zeros(len(onsets.times)), np.zeros(len(onsets.times))
    unswung = lengths * np.diff(onsets.written) / np.maximum(np.diff(intention.written), 1e-9)
    middles = (onsets.times[1:] + onsets.times[:-1]) / 2
    tempos = np.interp(onsets.times, middles[timed], 60 * steps[timed] / unswung[timed])
    paused = intention.breaks & (np.diff(onsets.passages) == 0)
    return tempos, np.r_[0, paused * (lengths - 60 * steps / tempos[:-1])]
