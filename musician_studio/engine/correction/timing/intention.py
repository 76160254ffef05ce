"""What the player meant: a smooth tempo, plus the pauses and the swing that are no slips."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from musician_studio.engine.correction.notes.findings import Times
from musician_studio.engine.correction.timing.spline import fit_spline
from musician_studio.engine.dsp.running import running_median

PAUSE_IN_SLIPS, SHORTEST_PAUSE_S = 3.5, 0.1
PAUSE_SHARE = 0.08  # of a note's length: long notes are held more freely
FEWEST_SWUNG_PAIRS, LEAST_SWING = 6, 0.55
LEAST_SPREAD_S = 0.005


@dataclass(frozen=True)
class Onsets:
    """The events that were heard, in order. Every field has one entry for each."""

    times: Times
    spreads: Times
    written: Times  # seconds at the score's tempos
    positions: Times
    passages: np.ndarray
    free_length: np.ndarray

    def only(self, chosen: np.ndarray) -> Onsets:
        """What lies between two chosen events is free if any part of it is."""
        rows = np.flatnonzero(chosen)
        free = np.logical_or.reduceat(self.free_length, rows)
        columns = (self.times, self.spreads, self.written, self.positions, self.passages)
        return Onsets(*(column[rows] for column in columns), free_length=free)  # type: ignore[misc]


@dataclass(frozen=True)
class Intention:
    meant: Times
    trust: Times  # the share of each slip to take out
    written: Times  # with the swing written out
    breaks: np.ndarray  # between each event and the next: its length is left as played


def fit_intention(onsets: Onsets, smoothness: float) -> Intention:
    written = _with_swing(onsets)
    breaks = _breaks(onsets, written)
    meant, trust = onsets.times.copy(), np.zeros(len(written))
    joined = ~(np.r_[True, breaks] & np.r_[breaks, True])  # a note on its own cannot be early
    if joined.any():
        spline = fit_spline(
            written[joined],
            onsets.times[joined],
            np.maximum(onsets.spreads[joined], LEAST_SPREAD_S),
            breaks[np.flatnonzero(joined)[:-1]],
            onsets.passages[joined],
            smoothness,
        )
        meant[joined], trust[joined] = spline.curve, spline.trust
    return Intention(meant, trust, written, breaks)


def _with_swing(onsets: Onsets) -> Times:
    """Written times, with off-beat eighths or sixteenths moved if they are late throughout."""
    written, positions, times = onsets.written.copy(), onsets.positions, onsets.times
    steps = np.diff(positions)
    for half in (0.5, 0.25):
        off_beat = np.isclose(positions % (2 * half), half)
        even = np.isclose(steps, half)
        pairs = 1 + np.flatnonzero(off_beat[1:-1] & even[:-1] & even[1:])
        if len(pairs) < FEWEST_SWUNG_PAIRS:
            continue
        shares = (times[pairs] - times[pairs - 1]) / (times[pairs + 1] - times[pairs - 1])
        swing = float(np.median(shares))
        doubt = 1.5 * np.median(np.abs(shares - swing)) / np.sqrt(len(pairs))
        if LEAST_SWING < swing < 0.8 and swing - 0.5 > 5 * doubt:
            beat_s = np.interp(
                np.arange(len(times)), pairs, written[pairs + 1] - written[pairs - 1]
            )
            divided = np.r_[steps < half - 1e-6, False] | np.r_[False, steps < half - 1e-6]
            return written + (off_beat & ~divided) * (swing - 0.5) * beat_s
    return written


def _breaks(onsets: Onsets, written: Times) -> np.ndarray:
    """Restarts, fermatas and rests; and breaths, which the notes around do not make up for."""
    lengths, played = np.diff(written), np.diff(onsets.times)
    breaks = onsets.free_length[:-1] | (np.diff(onsets.passages) != 0) | (lengths <= 0)
    timed = np.flatnonzero(~breaks)
    if len(timed) < 4:
        return breaks
    paces = played[timed] / lengths[timed]
    expected = lengths[timed] * running_median(paces, 4)
    excess = played[timed] - expected
    usual = 1.48 * np.median(np.abs(excess))
    limit = np.hypot(max(PAUSE_IN_SLIPS * usual, SHORTEST_PAUSE_S), PAUSE_SHARE * expected)
    sign, padded = np.sign(excess), np.pad(excess, 1)
    made_up = np.minimum(np.minimum(sign * padded[:-2], sign * padded[2:]), 0)
    breaks[timed] = (np.abs(excess) > limit) & (np.abs(excess) + made_up > 0.6 * np.abs(excess))
    return breaks
