"""What each note looks like to the network that tells its pitch."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.audio import Samples
from musician_studio.engine.dsp.framing import hann, spectra_of
from musician_studio.engine.pitches import hertz
from musician_studio.engine.tablature.hearing.frames import LOW_RATE, Signal, excerpt, scaled

STEPS = 3  # candidates in a semitone, so that a bass may be tuned anywhere
CANDIDATES = np.arange(21 * STEPS - 1, 70 * STEPS + 2) / STEPS  # A0 to the top of a six-string
MARGIN_BELOW, MARGIN_ABOVE = 19 * STEPS, 44 * STEPS
AXIS = CANDIDATES[0] + np.arange(-MARGIN_BELOW, len(CANDIDATES) + MARGIN_ABOVE) / STEPS
# The partials of a candidate, and the places between them where a lower note would show.
MULTIPLES = (1 / 3, 0.5, 2 / 3, 1, 4 / 3, 1.5, 5 / 3, 2, 2.5, 3, 3.5, 4, 4.5, 5, 5.5, *range(6, 13))
PERIOD_MULTIPLES = (1 / 3, 0.5, 1, 2, 3)
SPECTRA, CORRELATIONS = 3, 3
FFT_SIZE = 4096
ATTACK_S = 0.012  # mostly noise
LONGEST_LOOK_S = 0.24
SHORTEST_LOOK_S = 0.04
ENVELOPE_EDGES_S = (-0.03, 0.0, 0.025, 0.05, 0.08, 0.12, 0.17)


def pitch_evidence(signal: Signal, onsets: NDArray) -> tuple[Samples, Samples]:
    """Curves over `AXIS`, shape (notes, 6, axis), and each note's envelope, (notes, 8).

    The curves are the spectra of the note, of its second half and of what rang before it; then the
    autocorrelations of the note, of its flattened spectrum, and of what is new in it.
    """
    curves = np.zeros((len(onsets), SPECTRA + CORRELATIONS, len(AXIS)), np.float32)
    envelopes = np.zeros((len(onsets), len(ENVELOPE_EDGES_S) + 1), np.float32)
    gaps = np.diff(onsets, prepend=-np.inf, append=np.inf)
    lags = LOW_RATE / hertz(AXIS)
    for index, onset in enumerate(onsets):
        look = np.clip(gaps[index + 1] - ATTACK_S - 0.004, SHORTEST_LOOK_S, LONGEST_LOOK_S)
        back = np.clip(gaps[index] - ATTACK_S, SHORTEST_LOOK_S, min(look, 0.14))
        start = onset + ATTACK_S
        whole = _spectrum(signal, start, look)
        late = _spectrum(signal, start + 0.4 * look, 0.6 * look)
        before = _spectrum(signal, onset - 0.004 - back, back)
        for row, spectrum in enumerate((whole, late, before)):
            curves[index, row] = scaled(_on_axis(spectrum) / (whole.max() + 1e-4))
        for row, power in enumerate((whole**2, whole, np.maximum(whole - before, 0)), SPECTRA):
            correlation = np.fft.irfft(power, 2 * FFT_SIZE)
            at_lags = np.interp(2 * lags, np.arange(FFT_SIZE), correlation[:FFT_SIZE])
            curves[index, row] = 2 * at_lags / (correlation[0] + 1e-12)
        edges = onset + np.minimum(ENVELOPE_EDGES_S, ATTACK_S + look)
        spans = zip(np.minimum(edges[:-1], edges[1:] - 0.025), edges[1:])
        levels = scaled(np.array([rms(signal, *span) for span in spans]))
        envelopes[index] = (*2 * (levels - levels[1:3].max()), levels.max(), np.log(look / 0.12))
    return curves, envelopes


@cache
def candidate_taps() -> NDArray[np.intp]:
    """Where each candidate's inputs lie in a note's flattened curves; (candidates, inputs)."""
    offsets = [
        row * len(AXIS) + round(12 * STEPS * np.log2(multiple))
        for row in range(SPECTRA + CORRELATIONS)
        for multiple in (MULTIPLES if row < SPECTRA else PERIOD_MULTIPLES)
    ]
    return MARGIN_BELOW + np.arange(len(CANDIDATES))[:, None] + np.array(offsets)


def partial_levels(signal: Signal, start_s: float, seconds: float, partials_hz: NDArray) -> Samples:
    bins = np.rint(partials_hz * FFT_SIZE / LOW_RATE).astype(int)
    return _spectrum(signal, start_s, seconds).take(bins, mode="clip")


def rms(signal: Signal, start_s: float, end_s: float) -> float:
    start = round(start_s * LOW_RATE)
    piece = excerpt(signal.low, start, max(round(end_s * LOW_RATE), start + 1))
    return float(np.sqrt(piece @ piece / len(piece)))


def _spectrum(signal: Signal, start_s: float, seconds: float) -> Samples:
    start, length = round(start_s * LOW_RATE), round(seconds * LOW_RATE)
    taper = hann(length) ** 0.75
    piece = excerpt(signal.low, start, start + length)
    return np.abs(spectra_of(piece, taper, FFT_SIZE)) * (2 / taper.sum())


def _on_axis(spectrum: Samples) -> Samples:
    """The highest bin in each step of `AXIS`; nothing above the spectrum's end."""
    return np.maximum.reduceat(np.append(spectrum, np.float32(0)), _axis_bins())


@cache
def _axis_bins() -> NDArray[np.intp]:
    lower_edges = hertz(AXIS - 0.5 / STEPS) * FFT_SIZE / LOW_RATE
    return np.minimum(np.ceil(lower_edges - 0.25), FFT_SIZE // 2 + 1).astype(np.intp)
