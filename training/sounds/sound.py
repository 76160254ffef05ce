"""One recorded sound, cut and levelled so that any player can use it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from musician_studio.engine.audio import Samples, resample
from musician_studio.engine.listener.instruments import REGISTERS
from musician_studio.engine.pitches import hertz
from training.signals import RATE, powers, rms

BANK_RATE = 2 * RATE  # oversampled, so that linear interpolation can change the pitch cleanly
LEAD_S = 0.04  # kept before an onset: a breath, a bow or a pick is heard first
LONGEST_S = 3.0
OTHER = "other"  # a pitched sound that has no name here
PLUCKED = ("piano", "guitar", "electric_bass", "simulated_bass", "keys")
STRUCK = ("drums", "ghost")
# The lowest and highest key, and the centre and spread of where parts usually lie.
RANGES = {"keys": (36, 90, 62, 8), OTHER: (45, 90, 65, 9), **REGISTERS}


@dataclass(frozen=True, eq=False)
class Sound:
    """`samples` is at BANK_RATE. A note or a hit has its onset `LEAD_S` in.

    Besides the names in RANGES, `instrument` may be simulated_bass, bank_bass, ghost (a muted
    bass string), drums, speech, number, song, figure (a trill, a slide or repeated strokes),
    unlabelled guitar, unlabelled drums, noise or room.
    """

    instrument: str
    library: str  # one player, instrument and microphone; a variant follows a slash
    samples: Samples
    midi: float = 0.0  # as it sounds; for a drum, its General MIDI key
    technique: str = ""  # or the drum's name, the figure's instrument, or the number spoken


def note(
    instrument: str, library: str, samples: Samples, midi: float = 0.0, technique: str = ""
) -> Iterator[Sound]:
    """From samples at RATE: the note up to where it has died away, unless it is next to nothing."""
    block, lead = RATE // 200, round(LEAD_S * RATE)
    if len(samples) < 10 * block or np.abs(samples).max() < 1e-4:
        return
    samples = samples - samples.mean()
    dies_away = instrument in (*PLUCKED, *STRUCK) or technique == "plucked"
    onset = _attack(samples) if dies_away else _swell(samples)
    power = np.convolve(powers(samples[onset:], block), np.ones(8) / 8, "same")
    fall_db = 45 if instrument in STRUCK else 32 if dies_away or instrument == OTHER else 18
    blocks = int(np.flatnonzero(power > power.max() * 10 ** (-fall_db / 10))[-1])
    if blocks < (4 if instrument in STRUCK else 24):
        return
    kept = np.pad(samples, (lead, 0))[onset:][: lead + min(blocks * block, int(LONGEST_S * RATE))]
    kept /= rms(kept[lead : lead + (RATE // 10 if instrument in STRUCK else RATE)])
    fade = np.linspace(0, 1, 2 * block)
    kept[: len(fade)] *= fade
    kept[-len(fade) :] *= fade[::-1]
    yield Sound(instrument, library, _oversampled(kept), midi, technique)


def passage(instrument: str, library: str, samples: Samples, technique: str = "") -> Sound:
    """From samples at RATE: something without labels, less the silence around it."""
    loud = np.flatnonzero(np.abs(samples) > 0.01 * np.abs(samples).max())
    kept = samples[loud[0] : loud[-1] + 1]
    return Sound(instrument, library, _oversampled(kept / rms(kept)), 0.0, technique)


def room(name: str, impulse: Samples) -> Sound:
    """From the direct sound on, so that a room delays no label."""
    first = int(np.argmax(np.abs(impulse) > 0.2 * np.abs(impulse).max()))
    kept = impulse[max(first - 4, 0) :]
    return Sound("room", name, _oversampled(kept / np.linalg.norm(kept)))


def measured_pitch(samples: Samples, midi: float) -> float | None:
    """Within 70 cents of `midi`; None if the note sounds an octave higher, or is no clear note."""
    size = 1 << 16
    piece = samples[_attack(samples) + RATE // 40 :][: RATE // 2]
    power = np.abs(scipy.fft.rfft(piece * np.hanning(len(piece)), size)) ** 2
    trials = midi + np.linspace(-0.7, 0.7, 71)
    bins = np.round(np.outer(hertz(trials), np.arange(1, 7)) * size / RATE).astype(int)
    harmonics = power.take(bins, mode="clip")
    best = int(np.sqrt(harmonics).sum(axis=1).argmax())
    return float(trials[best]) if harmonics[best, ::2].sum() > 0.003 * power.max() else None


def _attack(samples: Samples) -> int:
    return max(int(np.argmax(np.abs(samples) > 0.08 * np.abs(samples).max())) - RATE // 1000, 0)


def _swell(samples: Samples) -> int:
    """Judged against the note's start, since it may grow for seconds."""
    level = np.sqrt(np.maximum(scipy.ndimage.uniform_filter1d(samples**2, RATE // 200), 0))
    first = int(np.argmax(level > 0.03 * level.max()))
    early = level[first : first + RATE // 4].max()
    return int(np.argmax(level > max(0.08 * early, 0.03 * level.max())))


def _oversampled(samples: np.ndarray) -> Samples:
    return resample(samples.astype(np.float32), RATE, BANK_RATE)
