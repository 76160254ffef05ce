"""How sharp or flat each note is."""

from __future__ import annotations

import numpy as np
import scipy

from musician_studio.engine.alignment import RATE, Evidence
from musician_studio.engine.dsp.framing import hann, spectra_of
from musician_studio.engine.pitches import hertz

SETTLING_S, LONGEST_S, SHORTEST_S = 0.05, 1.0, 0.04
HARMONICS = np.arange(1, 7)
CENTS = np.arange(-120, 121, 4.0)
FURTHEST_CENTS = 70  # beyond, it is another note that was measured
CLEAR_PEAK = 4.0  # in power, over what lies a semitone away


def cents_off(evidence: Evidence, midi: float, onset: float, end: float) -> float | None:
    """From that sounding pitch in the take's own tuning. A vibrato counts by its centre."""
    start = onset + min(SETTLING_S, 0.25 * (end - onset))
    clip = evidence.mono[round(start * RATE) : round(min(end, start + LONGEST_S) * RATE)]
    if len(clip) < SHORTEST_S * RATE:
        return None
    size = scipy.fft.next_fast_len(max(3 * len(clip), 8192), real=True)
    power = np.abs(spectra_of(clip, hann(len(clip)), size)) ** 2
    places = np.outer(HARMONICS, hertz(midi + evidence.tuning + CENTS / 100)) * size / RATE
    by_harmonic = np.interp(places, np.arange(len(power)), power, right=0)
    profile = HARMONICS**2 @ by_harmonic  # a higher harmonic tells the pitch more finely
    near = np.abs(CENTS) <= 60
    centre = CENTS[near][profile[near].argmax()]
    if profile[near].max() <= CLEAR_PEAK * profile.min():
        return None
    for _ in range(3):
        centre = np.average(CENTS, weights=profile * (np.abs(CENTS - centre) <= 50) + 1e-30)
    return round(float(centre), 1) if abs(centre) <= FURTHEST_CENTS else None
