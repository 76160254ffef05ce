"""The notes of one line, with no score to go by.

A Viterbi path over pitches proposes them. The onset network then times each, drops those that it
cannot hear begin, and looks inside long ones for the same pitch played again.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from musician_studio.engine.alignment import Evidence
from musician_studio.engine.alignment.evidence import HOP_S, PITCHES, pitch_templates
from musician_studio.engine.alignment.onset_model import STEP_S
from musician_studio.engine.alignment.refine import ChanceTrack, Onset
from musician_studio.engine.progress import Progress, ignore

CHANGE_COST, RISE_GAIN = 1.8, 2.0  # in frames of a perfect match lost
NO_NOTE, NOTE_IN_SILENCE = -0.5, -0.15
SHORTEST_NOTE_S = 0.06
SEARCH_STEPS = np.arange(-30, 13)  # a new pitch takes over some time after it begins
LEAST_CHANGE, LEAST_REPEAT = 0.15, 0.6  # confidences
JOINED_S = 0.1
RINGING_DB, REPEAT_RISE_DB = 10, 5
SCRAPE_SHARE = 0.7
CLEAR_NOTE_S = 0.12  # a new pitch held this long is a note, however softly it begins


@dataclass(frozen=True)
class MelodyNote:
    onset: Onset
    end: float
    midi: int


def find_melody(evidence: Evidence, *, progress: Progress = ignore) -> list[MelodyNote]:
    notes: list[MelodyNote] = []
    for midi, start, end in _steady_pitches(evidence):
        progress(start / evidence.duration, "Finding the notes")
        before = notes[-1] if notes else None
        onset = _onset_of(evidence, midi, start, before)
        joined = before is not None and start - before.end < JOINED_S
        # A change of octave is more often the timbre's than the player's.
        octave = before is not None and joined and (midi - before.midi) % 12 == 0
        clear = end - start >= CLEAR_NOTE_S * (2.5 if octave else 1)
        if end - start < 2 * CLEAR_NOTE_S and _rings_on(evidence, onset.time, end):
            continue
        if before and onset.time < before.onset.time + SHORTEST_NOTE_S:
            notes[-1] = MelodyNote(before.onset, end, midi)
        elif clear or onset.confidence >= LEAST_CHANGE:
            if before:
                notes[-1] = replace(before, end=min(before.end, onset.time))
            notes.append(MelodyNote(onset, max(end, onset.time + HOP_S), midi))
        elif before and joined:
            notes[-1] = replace(before, end=end)
    return [part for note in notes for part in _split_repeats(evidence, note)]


def _onset_of(evidence: Evidence, midi: int, start: float, before: MelodyNote | None) -> Onset:
    new, old = ([pitch + evidence.tuning] for pitch in (midi, before.midi if before else midi))
    track = ChanceTrack(evidence.mono, new, old)
    steps = round(start / STEP_S) + SEARCH_STEPS
    track.cover(int(np.median(steps)))
    likely = (_smoothed(track.at(steps)) + 1e-4) * np.exp(-0.5 * (SEARCH_STEPS / 16) ** 2)
    if before:
        likely *= steps * STEP_S >= before.onset.time + SHORTEST_NOTE_S
    onset = track.onset_near(int(steps[likely.argmax()]))
    # A bow may scrape for a while before the string speaks, and the ear waits for the pitch.
    wait = SCRAPE_SHARE * max(start - onset.time - HOP_S / 2, 0)
    return Onset(onset.time + wait, onset.confidence, float(np.hypot(onset.spread, wait / 2)))


def _levels(evidence: Evidence, start: float, end: float) -> np.ndarray:
    first = min(max(round(start / HOP_S), 0), evidence.frames - 1)
    return evidence.level_db[first : max(round(end / HOP_S), first) + 1]


def _rings_on(evidence: Evidence, onset: float, end: float) -> bool:
    """Far quieter than the sound just before: an open string, or the room."""
    level = _levels(evidence, onset + 2 * HOP_S, end).max()
    return bool(level < _levels(evidence, onset - 0.3, onset).max() - RINGING_DB)


def _starts_afresh(evidence: Evidence, onset: float) -> bool:
    dip = _levels(evidence, onset - 0.06, onset + 0.03).min()
    rise = _levels(evidence, onset, onset + 0.15).max() - dip
    return rise >= REPEAT_RISE_DB and not _rings_on(evidence, onset, onset + 0.15)


def _steady_pitches(evidence: Evidence) -> list[tuple[int, float, float]]:
    """Pitch, start and end."""
    pitched = evidence.pitched[:, None]
    likeness = (
        evidence.partials @ pitch_templates().T / np.maximum(evidence.best_match, 0.2)[:, None]
    )
    holding = np.c_[pitched * (likeness - 1) + (1 - pitched) * NOTE_IN_SILENCE, pitched * NO_NOTE]
    rising = np.pad(RISE_GAIN * (evidence.rises @ pitch_templates().T), ((0, 0), (0, 1)))
    entering = np.minimum(rising - CHANGE_COST, -0.5)
    changed, leaders = np.zeros(holding.shape, bool), np.zeros(len(holding), int)
    scores = np.zeros(holding.shape[1])
    for frame, fit in enumerate(holding):
        leaders[frame] = scores.argmax()
        entry = scores[leaders[frame]] + entering[frame]
        changed[frame] = entry > scores
        scores = np.maximum(entry, scores) + fit
    state, path = int(scores.argmax()), []
    for frame in range(len(holding) - 1, -1, -1):
        path.append(state)
        state = int(leaders[frame]) if changed[frame, state] else state
    found, frame = [], 0
    for state, run in groupby(reversed(path)):
        length = len(list(run))
        if state < len(PITCHES) and length * HOP_S >= SHORTEST_NOTE_S:
            found.append((int(PITCHES[state]), frame * HOP_S, (frame + length) * HOP_S))
        frame += length
    return found


def _split_repeats(evidence: Evidence, note: MelodyNote) -> list[MelodyNote]:
    apart = round(1.5 * SHORTEST_NOTE_S / STEP_S)
    steps = np.arange(round(note.onset.time / STEP_S) + apart, round(note.end / STEP_S) - apart)
    if len(steps) < 8:
        return [note]
    pitch = [note.midi + evidence.tuning]
    track = ChanceTrack(evidence.mono, pitch, pitch)
    track.cover_span(int(steps[0]), int(steps[-1]))
    mass, onsets = _smoothed(track.at(steps)), [note.onset]
    while mass.max() >= LEAST_REPEAT / 2:
        peak = int(mass.argmax())
        mass[max(peak - apart, 0) : peak + apart] = 0
        onset = track.onset_near(int(steps[peak]))
        alone = all(abs(onset.time - other.time) >= SHORTEST_NOTE_S for other in onsets)
        if onset.confidence >= LEAST_REPEAT and alone and _starts_afresh(evidence, onset.time):
            onsets.append(onset)
    onsets.sort(key=lambda onset: onset.time)
    ends = [onset.time for onset in onsets[1:]] + [note.end]
    return [MelodyNote(onset, end, note.midi) for onset, end in zip(onsets, ends)]


def _smoothed(chances: np.ndarray) -> np.ndarray:
    """The chance of an onset within about 15 ms of each step."""
    return np.convolve(chances, np.hanning(9)[1:-1] ** 0.5, "same")
