"""Two players on one key are never quite on one pitch, and that is what can part them.

The pitch that the harmonics agree on is the brighter player's. If the other is known to put much
more of its sound into the fundamental, its own pitch can be read there.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.listener import KEYED
from musician_studio.engine.separation.splitting import tracks
from musician_studio.engine.separation.splitting.grid import Complexes, Floats, Integers
from musician_studio.engine.separation.splitting.tracks import Notes, Rows

# Bells and narrow bores radiate little of the fundamental. The shares are of a note's power.
WEAK_FUNDAMENTAL = ("oboe", "bassoon", "trumpet", "trombone")
WEAK_SHARE_DB, USUAL_SHARE_DB = -11.0, -3.0
CLEAR_LEAD_DB = 5.0
KNOWN_ROWS = 15  # so many frames of the player's own nearby notes count as much as the above
NEARBY_SEMITONES = 3.0
SAME_KEY = 0.5


def part_pitches(
    mix: Complexes, notes: Notes, rows: Rows, fundamental: Floats, kinds: Integers
) -> tuple[Floats, NDArray[np.bool_]]:
    """The fundamentals with the mellower player's put right, and the rows that are parted so."""
    together = np.minimum.outer(notes.end, notes.end) - np.maximum.outer(notes.onset, notes.onset)
    apart = np.abs(np.subtract.outer(notes.pitch, notes.pitch))
    others = np.not_equal.outer(notes.part, notes.part)
    twins = others & (apart < SAME_KEY) & (together > 0.5 * (notes.end - notes.onset))
    if not twins.any():
        return fundamental, np.zeros(len(fundamental), bool)

    heard, share = tracks.share_out(np.abs(mix), rows, fundamental, tracks.HARMONICS)
    power = np.square(heard) * share
    share_db = 10 * np.log10(power[:, 0] / power.sum(axis=1) + 1e-3)
    trust = share[:, 0] * (rows.age > 0) * (rows.left > 0) * (twins.sum(axis=0)[rows.note] == 0)
    weak = np.isin(kinds[notes.part] - 1, [KEYED.index(name) for name in WEAK_FUNDAMENTAL])
    nearby = ~others & (apart < NEARBY_SEMITONES)
    sums, counts = (nearby @ np.add.reduceat(x, rows.starts) for x in (trust * share_db, trust))
    known_db = np.where(weak, WEAK_SHARE_DB, USUAL_SHARE_DB)
    expected_db = (sums + KNOWN_ROWS * known_db) / (counts + KNOWN_ROWS)

    places = fundamental[:, None]
    off = tracks.mistuning(tracks.phase_turns(mix), rows.frame, places)
    lowest = tracks.retune(rows, fundamental, heard[:, :1], np.ones_like(places), off)
    mellow, parted = np.zeros((2, len(fundamental)), bool)
    pairs = twins | twins.T
    for note, twin in np.argwhere(pairs & (expected_db[:, None] > expected_db + CLEAR_LEAD_DB)):
        own, theirs = rows.note == note, rows.note == twin
        mellow |= own & np.isin(rows.frame, rows.frame[theirs])
        parted |= (own | theirs) & np.isin(rows.frame, rows.frame[own & mellow])
    return np.where(mellow, lowest, fundamental), parted
