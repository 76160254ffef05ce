"""What the player meant: a smooth tempo, plus the pauses and the swing that are no slips."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from musician_studio.engine.correction.notes.findings import Times
from musician_studio.engine.correction.timing.spline import fit_spline
from musician_studio.engine.dsp.running import running_median

PAUSE_IN_SLIPS, SHORTEST_PAUSE_S = 3.5, 0.1
PAUSE_SHARE = 0.08  # of a note's length: long notes are held more freely
CHANGING_SHARE = 0.6  # and so much more freely under a rit. or an accel.
FEWEST_SWUNG_PAIRS, LEAST_SWING = 6, 0.55
LEAST_SPREAD_S = 0.005
SUDDEN_TEMPO, STEADY_NOTES = 1.25, 6  # a ratio, and how long each tempo must be kept


@dataclass(frozen=True)
class Onsets:
    """The events that were heard, in order. Every field has one entry for each."""

    times: Times
    spreads: Times
    written: Times  # seconds at the score's tempos
    positions: Times
    passages: np.ndarray
    sections: np.ndarray  # a restart or a new tempo begins the next
    changing: np.ndarray  # under a written rit. or accel.
    swung: np.ndarray  # as the score asks
    free_length: np.ndarray

    def only(self, chosen: np.ndarray) -> Onsets:
        """What lies between two chosen events is free if any part of it is."""
        rows = np.flatnonzero(chosen)
        free = np.logical_or.reduceat(self.free_length, rows)
        columns = {name: column[rows] for name, column in vars(self).items()}
        return Onsets(**columns | {"free_length": free})


@dataclass(frozen=True)
class Intention:
    meant: Times
    moves: Times  # towards `meant`, as far as each onset is trusted
    written: Times  # with the swing written out
    breaks: np.ndarray  # between each event and the next: its length is left as played
    slip_sizes: Times  # how large the slips usually are


def fit_intention(onsets: Onsets, smoothness: float) -> Intention:
    written = _with_swing(onsets)
    sections = _with_sudden_tempos(onsets, written)
    breaks = _breaks(onsets, written, sections)
    meant, trust, size = onsets.times.copy(), np.zeros(len(written)), 0.0
    joined = ~(np.r_[True, breaks] & np.r_[breaks, True])  # a note on its own cannot be early
    if joined.any():
        spline = fit_spline(
            written[joined],
            onsets.times[joined],
            np.maximum(onsets.spreads[joined], LEAST_SPREAD_S),
            breaks[np.flatnonzero(joined)[:-1]],
            sections[joined],
            onsets.changing[joined],
            smoothness,
        )
        meant[joined], trust[joined], size = spline.curve, spline.trust, spline.slip_size
    moves = trust * (meant - onsets.times)
    return Intention(meant, moves, written, breaks, np.full(len(meant), size))


def _with_swing(onsets: Onsets) -> Times:
    """Written times, with off-beat eighths or sixteenths moved if they are late throughout."""
    written, positions, times = onsets.written.copy(), onsets.positions, onsets.times
    steps = np.diff(positions)
    for half in (0.5, 0.25):
        off_beat = np.isclose(positions % (2 * half), half)
        even = np.isclose(steps, half)
        pairs = 1 + np.flatnonzero(off_beat[1:-1] & even[:-1] & even[1:])
        asked = onsets.swung[pairs].any()
        if asked:
            pairs, off_beat = pairs[onsets.swung[pairs]], off_beat & onsets.swung
        elif len(pairs) < FEWEST_SWUNG_PAIRS:
            continue
        shares = (times[pairs] - times[pairs - 1]) / (times[pairs + 1] - times[pairs - 1])
        swing = float(np.median(shares))
        doubt = 1.5 * np.median(np.abs(shares - swing)) / np.sqrt(len(pairs))
        if LEAST_SWING < swing < 0.8 and (asked or swing - 0.5 > 5 * doubt):
            beat_s = np.interp(
                np.arange(len(times)), pairs, written[pairs + 1] - written[pairs - 1]
            )
            divided = np.r_[steps < half - 1e-6, False] | np.r_[False, steps < half - 1e-6]
            return written + (off_beat & ~divided) * (swing - 0.5) * beat_s
    return written


def _with_sudden_tempos(onsets: Onsets, written: Times) -> np.ndarray:
    """The sections, with a new one wherever one steady tempo gives way to quite another."""
    lengths, played = np.diff(written), np.diff(onsets.times)
    timed = np.flatnonzero(
        (lengths > 0) & ~onsets.free_length[:-1] & ~np.diff(onsets.sections).astype(bool)
    )
    begins = np.diff(onsets.sections, prepend=0) != 0
    if len(timed) >= 2 * STEADY_NOTES:
        runs = sliding_window_view(np.log(played[timed] / lengths[timed]), STEADY_NOTES)
        paces, unevenness = runs.mean(axis=1), np.ptp(runs, axis=1)
        steps = np.abs(paces[STEADY_NOTES:] - paces[:-STEADY_NOTES])
        uneven = np.maximum(unevenness[STEADY_NOTES:], unevenness[:-STEADY_NOTES])
        sudden = (steps > np.log(SUDDEN_TEMPO)) & (steps > 1.5 * uneven)
        begins[timed[STEADY_NOTES + np.flatnonzero(sudden)]] = True
    return np.cumsum(begins)


def _breaks(onsets: Onsets, written: Times, sections: np.ndarray) -> np.ndarray:
    """Restarts, fermatas and rests; and breaths, which the notes around do not make up for."""
    lengths, played = np.diff(written), np.diff(onsets.times)
    breaks = onsets.free_length[:-1] | (np.diff(sections) != 0) | (lengths <= 0)
    timed = np.flatnonzero(~breaks)
    if len(timed) < 4:
        return breaks
    paces = played[timed] / lengths[timed]
    by_section = np.split(paces, 1 + np.flatnonzero(np.diff(sections[timed])))
    expected = lengths[timed] * np.concatenate([running_median(own, 4) for own in by_section])
    excess = played[timed] - expected
    usual = 1.48 * np.median(np.abs(excess))
    limit = np.hypot(max(PAUSE_IN_SLIPS * usual, SHORTEST_PAUSE_S), PAUSE_SHARE * expected)
    limit += CHANGING_SHARE * expected * onsets.changing[timed]
    sign, padded = np.sign(excess), np.pad(excess, 1)
    made_up = np.minimum(np.minimum(sign * padded[:-2], sign * padded[2:]), 0)
    breaks[timed] = (np.abs(excess) > limit) & (np.abs(excess) + made_up > 0.6 * np.abs(excess))
    return breaks
