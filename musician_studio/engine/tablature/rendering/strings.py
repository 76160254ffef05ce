"""A plucked bass string, as a sum of decaying modes and the noise of its attack."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.audio import Samples

HIGHEST_MODE_HZ = 9500.0  # a magnetic pickup passes next to nothing above this
MODE_BLOCK = 256


@dataclass(frozen=True)
class Touch:
    """How a string is set going. Levels are relative to the tone's own; times are decay times."""

    position: float = 0.2  # where it is struck, as a share of its length from the bridge
    pickup: float = 0.13
    tilt: float = 1.0  # mode n is n ** -tilt as strong as the first
    softness_hz: float = 900.0  # a fingertip rounds off the modes above this
    decay_s: float = 1.6
    damping_per_khz: float = 5.0  # how much faster, in nepers a second, higher modes die
    stiffness: float = 4e-5
    clank: float = 0.0  # the bright partials of a string that hits the frets
    clank_hz: float = 2500.0
    clank_s: float = 0.05
    click: float = 0.02
    click_hz: float = 2000.0
    click_s: float = 0.004
    thump: float = 0.0  # the hand's blow on string and body


def ring(hertz: float, seconds: float, touch: Touch, rate: int, seed: int = 0) -> Samples:
    """One undamped note whose tone starts with an RMS of 1."""
    random = np.random.default_rng(seed)
    length = max(round(seconds * rate), 1)
    top = min(HIGHEST_MODE_HZ, 0.45 * rate)
    order = np.arange(1, max(int(top / hertz), 1) + 1)
    modes = hertz * order * np.sqrt(1 + touch.stiffness * (order**2 - 1))
    order, modes = order[modes < top], modes[modes < top]

    shape = np.sin(np.pi * order * touch.position) * np.sin(np.pi * order * touch.pickup)
    levels = shape * order**-touch.tilt / (1 + (modes / touch.softness_hz) ** 2)
    decays = 1 / touch.decay_s + touch.damping_per_khz * modes / 1000
    sound = _modes(modes, _unit(levels), np.zeros(len(modes)), decays, length, rate)
    if touch.clank:
        levels = _resonance(modes, touch.clank_hz) * random.uniform(0.4, 1, len(modes))
        decays = decays + np.sqrt(modes / touch.clank_hz) / touch.clank_s
        phases = random.normal(0, 1.1, len(modes)) - 0.3 * order
        sound += touch.clank * _modes(modes, _unit(levels), phases, decays, length, rate)
    for level, centre_hz, decay_s in (
        (touch.click, touch.click_hz, touch.click_s),
        (touch.thump, 110.0, 0.012),
    ):
        noise = burst(centre_hz, decay_s, rate, random)[:length]
        sound[: len(noise)] += level * noise
    return sound


def burst(centre_hz: float, decay_s: float, rate: int, random: np.random.Generator) -> Samples:
    """Noise around a frequency, which starts with an RMS of 1 and dies away."""
    time = np.arange(int(7 * decay_s * rate) + 16) / rate
    spectrum = np.fft.rfft(random.standard_normal(len(time)))
    spectrum *= _resonance(np.fft.rfftfreq(len(time), 1 / rate), centre_hz)
    noise = np.fft.irfft(spectrum, len(time))
    rise = np.minimum(time * centre_hz * 4, 1)
    return (noise / noise.std() * rise * np.exp(-time / decay_s)).astype(np.float32)


def bend(sound: Samples, semitones: NDArray[np.floating]) -> Samples:
    """The sound with its pitch moved by one value for each sample that is returned."""
    speed = 2.0 ** (semitones / 12)
    places = np.cumsum(speed) - speed[0]
    return np.interp(places, np.arange(len(sound)), sound, right=0).astype(np.float32)


def damp(sound: Samples, fade: int) -> Samples:
    """The sound, stopped by the hand over its last `fade` samples."""
    fade = min(fade, len(sound))
    damped = sound.copy()
    damped[len(sound) - fade :] *= np.cos(np.linspace(0, np.pi / 2, fade)) ** 2
    return damped


def _modes(
    hertz: NDArray, levels: NDArray, phases: NDArray, decays: NDArray, length: int, rate: int
) -> Samples:
    """Decaying sines, summed as one matrix product of block starts and times within a block."""
    starts = np.arange(0, length, MODE_BLOCK)[:, None] / rate
    within = np.arange(MODE_BLOCK) / rate

    def phasors(cycles: NDArray, nepers: NDArray) -> tuple[Samples, Samples]:
        angle = (2 * np.pi * (cycles - np.floor(cycles))).astype(np.float32)
        size = np.exp(-np.minimum(nepers, 30).astype(np.float32))  # denormal numbers are slow
        return size * np.sin(angle), size * np.cos(angle)

    start_sin, start_cos = phasors(starts * hertz + phases / (2 * np.pi), starts * decays)
    within_sin, within_cos = phasors(np.outer(hertz, within), np.outer(decays, within))
    gains = levels.astype(np.float32)
    return ((start_sin * gains) @ within_cos + (start_cos * gains) @ within_sin).ravel()[:length]


def _unit(levels: NDArray) -> NDArray:
    return levels / np.sqrt(np.sum(levels**2) / 2 + 1e-20)


def _resonance(hertz: NDArray, centre_hz: float) -> NDArray:
    ratio = hertz / centre_hz
    return ratio / (1 + ratio**3)
