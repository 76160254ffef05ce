"""The pitch of a recorded note, and the check that it is one note."""

from __future__ import annotations

import numpy as np

from musician_studio.engine.audio import Samples
from musician_studio.engine.dsp.framing import frames_every, hann, spectra_of
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.pitches import hertz, midi_of, note_name
from musician_studio.engine.violin.model.instruments import Instrument
from musician_studio.engine.violin.model.motion import FRAME_S, HOP, RATE, TINY, Array, smooth

WINDOW = 2048
LONGEST_LAG = 900  # 49 Hz: far enough down to name a note that is too low
LAG_STEPS = 4  # lags a sample: the period of E7 is only 17 samples
RUMBLE_HZ = 45.0
VOICED_CLARITY = 0.7
NEAR_BEST = 0.93  # the shortest period that repeats this nearly as well as the best is the pitch
FAINT_FUNDAMENTAL_MIDI = 60.6  # below the body's lowest resonance
LOUD_DB = 20.0  # frames within this of the loudest decide what the note is
SAME_NOTE_SEMITONES = 0.75  # wider than any vibrato, narrower than a step
OTHER_NOTE_S = 0.12
BEYOND_RANGE = (1.5, 3.5)  # semitones: baroque pitch; the fingerboard's very end
ADVICE = "Record one bowed note or line on its own."


def recorded_range(instrument: Instrument) -> tuple[float, float]:
    return instrument.lowest - BEYOND_RANGE[0], instrument.highest + BEYOND_RANGE[1]


def track_pitch(samples: Array, name: str, instrument: Instrument) -> Array:
    """Hertz in every frame. Refuses a recording that is not one note in the instrument's range."""
    clarity, power = _periodicity(samples)
    loud = power > power.max() * 10 ** (-LOUD_DB / 10)
    peaks = np.zeros_like(clarity)
    middle = clarity[:, 1:-1]
    peaks[:, 1:-1] = middle * ((middle > clarity[:, :-2]) & (middle >= clarity[:, 2:]))
    peaks *= np.minimum.accumulate(clarity, axis=1) < 0  # not the slope down from lag zero
    best = peaks.max(axis=1)
    voiced = loud & (best > VOICED_CLARITY)
    if voiced.sum() < max(0.35 * loud.sum(), 6):
        raise StudioError(f"{quoted(name)} has no clear pitch. {ADVICE}")
    pitches = _first_peak(peaks, NEAR_BEST * best)
    # On the G string the odd harmonics can be faint, and half the period repeats almost as well.
    strict = _first_peak(peaks, 1 - 2.5 * (1 - best.clip(max=0.996)))
    lowest, highest = recorded_range(instrument)
    on_g_string = (strict > lowest) & (strict < FAINT_FUNDAMENTAL_MIDI - instrument.below_violin)
    pitches = np.where(on_g_string, np.minimum(strict, pitches), pitches)
    centre = float(np.quantile(pitches[voiced], 0.5, method="nearest"))
    _require_one_note(pitches, voiced, centre, name)
    if not lowest <= centre <= highest:
        raise StudioError(
            f"{quoted(name)} sounds like {note_name(round(centre))}, outside the "
            f"{instrument.name}'s range of {note_name(instrument.lowest)} to "
            f"{note_name(instrument.highest)}, or like several notes at once. {ADVICE}"
        )
    return _follow(clarity, power, centre)


def _first_peak(peaks: Array, enough: Array) -> Array:
    """In each frame, the MIDI pitch of the shortest period that repeats well enough."""
    return midi_of(RATE * LAG_STEPS / np.argmax(peaks >= enough[:, None], axis=1).clip(1))


def _periodicity(samples: Array) -> tuple[Array, Array]:
    """Each frame's normalised autocorrelation by lag, and its power."""
    window = hann(WINDOW)
    padded = np.pad(samples, WINDOW // 2)
    frames = frames_every(padded.astype(np.float32), WINDOW, HOP)
    size = 3 * WINDOW // 2
    audible = (np.fft.rfftfreq(size, 1 / RATE) > RUMBLE_HZ).astype(np.float32)

    def correlate(rows: Samples, weight: Array | float) -> Array:
        power = np.abs(spectra_of(rows, window, size)) ** 2 * weight
        return np.fft.irfft(power, size * LAG_STEPS)[..., : LONGEST_LAG * LAG_STEPS].copy()

    blocks = np.array_split(frames, len(frames) // 256 + 1)
    lagged = np.concatenate([correlate(block, audible) for block in blocks])
    taper = correlate(np.ones_like(window), 1.0)
    return lagged / (lagged[:, :1] + TINY**2) / (taper / taper[0]), lagged[:, 0]


def _require_one_note(pitches: Array, voiced: np.ndarray, centre: float, name: str) -> None:
    """A rough attack repeats at a multiple of the period, so such pitches get longer to settle."""
    ratio = 2 ** (np.abs(pitches - centre) / 12)
    related = 12 * np.abs(np.log2(ratio / np.round(ratio))) < SAME_NOTE_SEMITONES
    away = voiced & (np.abs(pitches - centre) > SAME_NOTE_SEMITONES)
    for other, longest_s in ((away & ~related, OTHER_NOTE_S), (away, 3 * OTHER_NOTE_S)):
        span = round(longest_s / FRAME_S)
        held = np.convolve(other, np.ones(span))[span - 1 :] >= 0.95 * span
        if held.any():
            first = int(np.argmax(held))
            second = round(float(np.median(pitches[first : first + span])))
            raise StudioError(
                f"{quoted(name)} holds more than one note: {note_name(round(centre))}, and "
                f"{note_name(second)} at {first * FRAME_S:.1f} s. {ADVICE}"
            )


def _follow(clarity: Array, power: Array, centre: float) -> Array:
    """The best period near the note's own in each frame. Unclear frames follow their neighbours."""
    low, high = (round(RATE * LAG_STEPS / hertz(centre + side)) for side in (1.2, -1.2))
    high = min(high, clarity.shape[1] - 2)
    lags = low + np.argmax(clarity[:, low : high + 1], axis=1)
    frames = np.arange(len(lags))
    before, at, after = (clarity[frames, lags + step] for step in (-1, 0, 1))
    clear = (at > VOICED_CLARITY) & (at >= before) & (at >= after) & (power > 1e-5 * power.max())
    if not clear.any():
        return np.full(len(lags), hertz(centre))
    exact = lags + 0.5 * (before - after) / np.minimum(before - 2 * at + after, -TINY)
    return smooth(np.interp(frames, frames[clear], RATE * LAG_STEPS / exact[clear]), 1.0)
