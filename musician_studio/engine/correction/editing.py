"""The user's edits and settings. Each makes a new result, quickly."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from musician_studio.engine.correction.expression.changes import can_put_right
from musician_studio.engine.correction.expression.flags import flagged_notes
from musician_studio.engine.correction.notes.findings import CLOSEST_ONSETS_S, Towards
from musician_studio.engine.correction.paper import polynomial_intention
from musician_studio.engine.correction.result import Correction
from musician_studio.engine.correction.timing.intention import fit_intention
from musician_studio.engine.correction.timing.moves import retimed_notes
from musician_studio.engine.errors import StudioError


def retime(result: Correction) -> Correction:
    """Work out again what was meant, and where each note is to sound."""
    fit = polynomial_intention if result.method == "paper" else fit_intention
    result = replace(result, notes=retimed_notes(result, fit))
    return replace(result, notes=flagged_notes(result))


def move_onset(result: Correction, index: int, time: float) -> Correction:
    """Put the onset of `notes[index]`, and of its chord, at `time`, between its neighbours."""
    chosen = result.notes[index]
    if chosen.onset is None:
        return result
    others = [note.onset for note in result.notes if note.onset is not None]
    earliest = max((t for t in others if t < chosen.onset), default=0) + CLOSEST_ONSETS_S
    latest = (
        min((t for t in others if t > chosen.onset), default=result.duration) - CLOSEST_ONSETS_S
    )
    if earliest > latest:
        return result
    time = min(max(float(time), earliest), latest)
    end = max(chosen.end or 0, time + CLOSEST_ONSETS_S)
    edited = (
        replace(note, onset=time, end=end, confidence=1.0, spread=0.0, moved=True)
        if note.onset == chosen.onset
        else note
        for note in result.notes
    )
    return retime(replace(result, notes=tuple(edited)))


def shift_onset(result: Correction, index: int, seconds: float) -> Correction:
    onset = result.notes[index].onset
    return result if onset is None else move_onset(result, index, onset + seconds)


def toggle_pin(result: Correction, index: int) -> Correction:
    return pin(result, index, not result.notes[index].pinned)


def pin(result: Correction, index: int, pinned: bool = True) -> Correction:
    """Take `notes[index]` and its chord as intended, just as they were played; or no longer."""
    onset = result.notes[index].onset
    if onset is None:
        return result
    edited = (replace(n, pinned=pinned) if n.onset == onset else n for n in result.notes)
    return retime(replace(result, notes=tuple(edited)))


def toggle_put_right(result: Correction, index: int) -> Correction:
    """Have a wrong note sound as the written one; or no longer."""
    if not can_put_right(result, index):
        return result
    notes = list(result.notes)
    notes[index] = replace(notes[index], put_right=not notes[index].put_right)
    return replace(result, notes=tuple(notes))


def adjust(
    result: Correction,
    *,
    strength: float | None = None,
    smoothness: float | None = None,
    towards: Towards | None = None,
    intonation: float | None = None,
    dynamics: float | None = None,
) -> Correction:
    """Change the settings that are given, and keep the others."""
    strength = result.strength if strength is None else strength
    smoothness = result.smoothness if smoothness is None else smoothness
    towards = towards or result.towards
    intonation = result.intonation if intonation is None else intonation
    dynamics = result.dynamics if dynamics is None else dynamics
    strengths = strength, intonation, dynamics
    check_settings(strengths, smoothness, towards, bool(result.reference_curve))
    result = replace(result, intonation=intonation, dynamics=dynamics)
    return retime(replace(result, strength=strength, smoothness=smoothness, towards=towards))


def check_settings(
    strengths: Iterable[float], smoothness: float, towards: str, has_reference: bool
) -> None:
    for strength in strengths:
        if not 0 <= strength <= 1:
            raise StudioError(f"A strength of {strength:.0%} is not possible. Choose 0 to 100%.")
    if not -1 <= smoothness <= 1:
        raise StudioError(f"A smoothness of {smoothness:g} is not possible. Choose -1 to 1.")
    if towards not in ("own", "reference"):
        raise StudioError(f'There is no curve "{towards}". Choose "own" or "reference".')
    if towards == "reference" and not has_reference:
        raise StudioError("There is no teacher's recording to correct towards. Add one first.")


def with_edits_of(old: Correction, result: Correction) -> Correction:
    """Keeps the settings, and the edits too if the notes are still the same notes."""
    if (old.score, old.part) == (result.score, result.part):
        edited = {(n.passage, n.event): n for n in old.notes if n.moved or n.pinned}
        for index, note in enumerate(result.notes):
            if before := edited.pop((note.passage, note.event), None):
                if before.moved and before.onset is not None:
                    result = move_onset(result, index, before.onset)
                result = pin(result, index, before.pinned)
        put_right = {(n.passage, n.event, n.midi) for n in old.notes if n.put_right}
        for index, note in enumerate(result.notes):
            if (note.passage, note.event, note.midi) in put_right:
                result = toggle_put_right(result, index)
    result = replace(result, intonation=old.intonation, dynamics=old.dynamics)
    towards = old.towards if result.reference else "own"
    return adjust(result, strength=old.strength, smoothness=old.smoothness, towards=towards)
