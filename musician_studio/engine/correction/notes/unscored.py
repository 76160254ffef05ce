"""With no score: find the notes and the beat, and write down the rhythm."""

from __future__ import annotations

import numpy as np

from musician_studio.engine.alignment import Alignment, Evidence, Heard
from musician_studio.engine.alignment.events import events_of
from musician_studio.engine.correction.click.clock import Clock
from musician_studio.engine.correction.notes.findings import Times
from musician_studio.engine.correction.notes.melody import find_melody
from musician_studio.engine.dsp.beats import Rhythm, track_beats
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.pitches import likeliest_key
from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.score import Bar, Note, Part, Score

FEWEST_NOTES = 4
BEATS_A_BAR = 4
SHORTEST_QUARTERS = 0.125


def infer_score(
    evidence: Evidence, name: str, clicks: Times, *, progress: Progress = ignore
) -> tuple[Score, Alignment]:
    progress(0, "Finding the notes")
    melody = find_melody(evidence)
    if len(melody) < FEWEST_NOTES:
        raise StudioError(
            f"{quoted(name)} has too few notes to find a beat in. "
            "Add its score, or record a longer phrase."
        )
    onsets = np.array([note.onset.time for note in melody])
    held = np.array([note.end for note in melody]) - onsets
    rhythm = _rhythm(onsets, np.minimum(held / np.median(held), 2), clicks)
    positions = np.maximum.accumulate(np.asarray(rhythm.positions, float))
    positions -= BEATS_A_BAR * np.floor(positions[0] / BEATS_A_BAR)
    # Notes too quick for the grid share a position: they are ornaments of the last of them.
    steps = np.r_[np.diff(positions), 1.0]
    lengths = np.minimum(steps, np.maximum(held * rhythm.tempo / 60, SHORTEST_QUARTERS))
    notes = tuple(
        Note(float(position), float(length), note.midi, grace=bool(length == 0))
        for position, length, note in zip(positions, lengths, melody)
    )
    count = int(positions[-1] // BEATS_A_BAR) + 1
    bars = tuple(Bar(i * BEATS_A_BAR, BEATS_A_BAR, str(i + 1), i) for i in range(count))
    tempos, key = ((0.0, float(rhythm.tempo)),), likeliest_key([note.midi for note in notes])
    score = Score(name, name, (Part("", notes),), bars, tempos, keys=((0.0, key),))
    heard = [Heard(i, note.onset, note.end) for i, note in enumerate(melody)]
    return score, Alignment(
        events_of(score, notes), [heard], 0, evidence.tuning, 1.0, evidence.sung
    )


def _rhythm(onsets: Times, strengths: Times, clicks: Times) -> Rhythm:
    if not len(clicks) or (clock := Clock(clicks)).runs_at(onsets).mean() < 0.8:
        return track_beats(onsets, strengths, rubato=True)
    even = clock.beats(onsets) * clock.beat_s
    first = np.floor(even[0] / clock.beat_s + 0.25) * clock.beat_s
    return track_beats(even - first + 1, strengths, tempo=60 / clock.beat_s, downbeat=1.0)
