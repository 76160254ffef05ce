"""The tuning and the swell that the player meant, and how far a note may lie from them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from musician_studio.engine.correction.expression.trend import alike, fit_trend
from musician_studio.engine.correction.notes.findings import TakeNote, Times

FEWEST_NOTES = 5  # with fewer, there is no telling a slip from the rest

DRIFT_CENTS, DRIFT_S = 5.0, 12.0  # an instrument warms up; a hand moves to another position
LEAST_CENTS_SPREAD = 2.5
AUDIBLE_CENTS, CLEAR_CENTS = 18.0, 30.0  # never a slip under the first; always over the second
PITCH_NEEDS_S = 0.2  # in a shorter note the ear forgives more, and we measure less well

SWELL_DB, SWELL_S = 5.0, 5.0
REGISTER_DB, REGISTER_SEMITONES = 1.5, 14.0
WRITTEN_DB, WRITTEN_VELOCITIES = 5.0, 30.0  # two steps, as from p to mf
CHORD_DB = 2.0
LEAST_DB_SPREAD = 0.5
AUDIBLE_DB = 3.5

SLIP_SPREADS = 3.0
WORST_SPREADS = 1.3  # however uneven a take is, only its worse notes are pointed out


def with_meant_pitch(notes: Sequence[TakeNote]) -> tuple[TakeNote, ...]:
    """A habit, such as sharp F♯s, is not learnt as the tuning: it is there to be pointed out."""
    rows = [i for i, n in enumerate(notes) if n.cents is not None and n.status == "played"]
    if len(rows) < FEWEST_NOTES:
        return tuple(notes)
    onsets, ends, cents = np.array(
        [(notes[i].onset, notes[i].end, notes[i].cents) for i in rows], float
    ).T
    trend = fit_trend(
        cents,
        lambda run, usual: max(DRIFT_CENTS, usual / 2) ** 2 * alike(onsets[run], DRIFT_S),
        LEAST_CENTS_SPREAD,
    )
    allowed = np.clip(SLIP_SPREADS * trend.spread, AUDIBLE_CENTS, CLEAR_CENTS)
    allowed *= np.sqrt(np.maximum(PITCH_NEEDS_S / (ends - onsets), 1))
    allowed = np.maximum(allowed, WORST_SPREADS * trend.spread)
    shaped = list(notes)
    for row, meant, leeway in zip(rows, trend.expected.tolist(), allowed.tolist()):
        shaped[row] = replace(
            notes[row], meant_cents=round(meant, 1), leeway_cents=round(leeway, 1)
        )
    return tuple(shaped)


def with_meant_level(notes: Sequence[TakeNote]) -> tuple[TakeNote, ...]:
    """A chord has one level. A room favours some pitches, and that is no slip either."""
    chords: dict[float | None, list[TakeNote]] = {}
    for note in notes:
        if note.db is not None:
            chords.setdefault(note.onset, []).append(note)
    if len(chords) < FEWEST_NOTES:
        return tuple(notes)
    onset, level, midi, velocity, accent, size = np.array(
        [
            (time, top.db, top.played_midi or top.midi, top.velocity, top.accented, len(rest))
            for time, (*rest, top) in chords.items()
        ],
        float,
    ).T

    def likeness(run: slice, usual: float) -> Times:
        return np.asarray(
            SWELL_DB**2 * alike(onset[run], SWELL_S)
            + REGISTER_DB**2 * alike(midi[run], REGISTER_SEMITONES)
            + usual**2 / 3 * np.equal.outer(midi[run], midi[run])
            + WRITTEN_DB**2 * alike(velocity[run], WRITTEN_VELOCITIES)
            + WRITTEN_DB**2 * np.outer(accent[run], accent[run])
            + CHORD_DB**2 * alike(size[run], 2)
        )

    trend = fit_trend(level, likeness, LEAST_DB_SPREAD)
    allowed = np.maximum(SLIP_SPREADS * trend.spread, AUDIBLE_DB)
    fitted = {
        time: {"meant_db": round(meant, 1), "leeway_db": round(leeway, 1)}
        for time, meant, leeway in zip(chords, trend.expected.tolist(), allowed.tolist())
    }
    return tuple(replace(note, **fitted.get(note.onset, {})) for note in notes)
