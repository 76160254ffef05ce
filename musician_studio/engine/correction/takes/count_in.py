"""The count-in and the click for playing a piece, or some bars of it, again."""

from __future__ import annotations

import math
from statistics import median

from musician_studio.engine.correction.notes.findings import Findings, TakeNote
from musician_studio.engine.correction.page import bars_of
from musician_studio.engine.dsp.cues import CountIn, clicks

QUICKEST_BEAT_S, SLOWEST_BEAT_S = 0.28, 1.4
FEWEST_COUNTS = 3
LEAD_S = 0.3  # for the device to wake
SEAM_S = 0.05  # the loop turns this long before a click, in silence


def notes_between(result: Findings, span: tuple[float, float] | None) -> list[TakeNote]:
    """Those that begin in a stretch of the take; with none, all that were heard."""
    start, end = span or (0.0, math.inf)
    return [note for note in result.notes if note.onset is not None and start <= note.onset < end]


def to_play_again(
    result: Findings, span: tuple[float, float] | None
) -> tuple[list[TakeNote], tuple[float, float] | None]:
    """The notes of a stretch of the take, and the positions that they lie between.

    With no stretch it is all that was played or, after a take of a few bars, the whole piece.
    """
    if span and (notes := notes_between(result, span)):
        start, last = min(n.position for n in notes), max(n.position for n in notes)
        end = min((n.position for n in result.notes if n.position > last), default=last + 1)
        return notes, (start, end) if result.score and result.method == "default" else None
    return list(result.notes) if result.within else notes_between(result, None), None


def count_in(result: Findings, notes: list[TakeNote], speed: float, *, click: bool) -> CountIn:
    """A bar at the tempo at which `notes` were played, and on to the beat where they begin."""
    first = min(notes, key=lambda note: note.position)
    bars = bars_of(result)
    count, unit = next((b for b in reversed(bars) if b.start <= first.position), bars[0]).metre
    quarter_s = 60 / speed / median([note.tempo for note in notes if note.tempo] or [90])
    units_a_beat = 3.0 if unit >= 8 and count % 3 == 0 else 1.0
    if units_a_beat * quarter_s * 4 / unit > SLOWEST_BEAT_S:
        units_a_beat = 1.0 if units_a_beat == 3 else 0.5
    elif units_a_beat * quarter_s * 4 / unit < QUICKEST_BEAT_S and count / units_a_beat % 2 == 0:
        units_a_beat *= 2
    beat_s, beats = units_a_beat * quarter_s * 4 / unit, max(round(count / units_a_beat), 1)
    entry = beats * math.ceil(FEWEST_COUNTS / beats) + (first.beat - 1) / units_a_beat
    counted = math.ceil(entry - 0.01)
    times = [LEAD_S + index * beat_s for index in range(counted + beats + 1)]
    sounded = times[: counted + beats * click]
    accents = [index % beats == 0 for index in range(len(sounded))]
    return CountIn(
        clicks(sounded, accents, times[-1]),
        tuple((time, index % beats + 1) for index, time in enumerate(times[:counted])),
        times[counted - 1] + min(entry - counted + 1, 1) * beat_s / 2,
        (times[counted] - SEAM_S, times[-1] - SEAM_S) if click else None,
    )
