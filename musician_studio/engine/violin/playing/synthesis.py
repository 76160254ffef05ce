"""From a string's motion to samples: the paper's steps 1 to 3. The body follows."""

from __future__ import annotations

import numpy as np

from musician_studio.engine.audio import Samples
from musician_studio.engine.dsp.framing import frames_every, overlap_add
from musician_studio.engine.violin.model.motion import (
    BANDS_HZ,
    HIGHEST_HZ,
    HOP,
    RAMP,
    RATE,
    Array,
    Motion,
    interpolate,
)
from musician_studio.engine.violin.paper import multiplied_noise

BLOCK_FRAMES = 128  # keeps the working arrays in the processor's cache
TABLE_STEPS = 10  # at least, in a cycle of the highest harmonic, which is itself faint
CEILING = 0.95
SLIP_SHARE = 0.3  # of a period in which the default's noise is at its strongest


def bow_string(motion: Motion, random: np.random.Generator, *, paper: bool) -> Array:
    """The string's waveform, from the first frame to the last."""
    hertz = motion.hertz
    cycles = np.cumsum(hertz[:-1, None] + np.diff(hertz)[:, None] * RAMP) / RATE + random.random()
    phase = (cycles - np.floor(cycles)).astype(np.float32)
    samples = _harmonics(motion.harmonics, phase)
    attack_random, slip_random = random.spawn(2)  # one switch leaves the other part as it was
    if motion.attack.any():
        attack = _attack(motion, attack_random)[: len(samples)]
        samples[: len(attack)] += attack
    if motion.slip.any() and paper:
        samples += multiplied_noise(samples, motion.slip, slip_random)
    elif motion.slip.any():
        frames = max(np.flatnonzero(motion.slip.any(axis=1))[-1] + 2, 3)  # a free string has none
        noise = _pulsed_noise(phase[: (frames - 1) * HOP], motion.slip[:frames], slip_random)
        samples[: len(noise)] += noise
    return samples


def _harmonics(amplitudes: np.ndarray, phase: Array) -> Array:
    """Each frame's period is tabled, with the phases nπ, and faded into the next frame's.

    Reading at the running phase keeps the harmonics together at any pitch, which overlap-adding
    transposed spectra does not. Amplitudes may be complex, to turn a harmonic's phase. The sign
    is that in which the string falls as it slips.
    """
    count = amplitudes.shape[1]
    size = max(1 << int(np.ceil(np.log2(TABLE_STEPS * count))), 512)
    turn = (0.5j * size * (-1.0) ** np.arange(1, count + 1)).astype(np.complex64)
    rows = phase.reshape(-1, HOP)
    samples = np.empty_like(rows)
    for start in range(0, len(rows), BLOCK_FRAMES):
        frames = amplitudes[start : start + BLOCK_FRAMES + 1]
        spectra = np.zeros((len(frames), size // 2 + 1), np.complex64)
        spectra[:, 1 : count + 1] = frames * turn
        periods = np.fft.irfft(spectra)
        tables = np.concatenate([periods, periods[:, :2]], axis=1).ravel()
        place = rows[start : start + BLOCK_FRAMES] * size
        whole = np.floor(place)
        share = place - whole
        index = whole.astype(np.intp) + np.arange(len(place))[:, None] * (size + 2)
        now, later = (_read(table, index, share) for table in (tables, tables[size + 2 :]))
        samples[start : start + BLOCK_FRAMES] = now + RAMP * (later - now)
    return samples.ravel()


def _read(table: Array, index: np.ndarray, share: Array) -> Array:
    below = table.take(index)
    return below + share * (table[1:].take(index) - below)


def _attack(motion: Motion, random: np.random.Generator) -> Array:
    """Sparse components in windows of four periods, within half a fundamental of each harmonic."""
    pitch_hz = float(np.median(motion.hertz[: len(motion.attack)]))
    step = round(2 * RATE / pitch_hz)
    size = 1 << int(np.ceil(np.log2(4 * step)))
    numbers = np.arange(1, int(HIGHEST_HZ / pitch_hz) + 1)
    centres = np.arange(1, max(len(motion.attack) * HOP // step, 2)) * step / HOP
    density = interpolate(motion.attack, np.arange(len(motion.attack), dtype=float), centres, 0)
    power = interpolate(density, BANDS_HZ, numbers * pitch_hz) * pitch_hz

    # Equation 12: a window's mean count, rounded up or down at random for each harmonic.
    means = random.normal(*motion.components, size=(len(centres), 1)).clip(1, None)
    counts = (means + random.random(power.shape)).astype(int)
    windows, harmonics = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(numbers))
    frequencies = (numbers[harmonics] + random.uniform(-0.5, 0.5, len(windows))) * pitch_hz
    values = np.sqrt(2 * power / counts)[windows, harmonics] * size / 2
    spectra = np.zeros((len(centres), size // 2 + 1), np.complex64)
    phases = 2 * np.pi * random.random(len(windows), np.float32)
    bins = np.rint(frequencies * size / RATE).astype(int)
    spectra[windows, bins] = values * (np.cos(phases) + 1j * np.sin(phases))
    return _overlap_add(np.fft.irfft(spectra)[:, : 2 * step] * _sine_window(2 * step))


def _pulsed_noise(phase: Array, density: Array, random: np.random.Generator) -> Array:
    """Uniform noise in a pulse at each slip, filtered to the residual's spectrum in each frame."""
    pulse = 0.35 + np.maximum(1 - np.abs(phase - 0.5) / SLIP_SHARE, 0)
    noise = (random.random(len(phase), np.float32) - 0.5) * pulse
    noise *= np.sqrt(RATE / 2 / np.mean(noise**2))
    frames = frames_every(np.pad(noise, HOP), 2 * HOP, HOP)
    window = _sine_window(2 * HOP)
    frequencies = np.fft.rfftfreq(2 * HOP, 1 / RATE)
    gains = interpolate(np.sqrt(density, dtype=np.float32), BANDS_HZ, frequencies)
    gains *= np.interp(frequencies, [0, 80, HIGHEST_HZ, HIGHEST_HZ + 2000], [0, 1, 1, 0])
    return _overlap_add(np.fft.irfft(np.fft.rfft(frames * window) * gains) * window)[HOP:-HOP]


def _sine_window(size: int) -> Array:
    """Overlapped by half, it keeps the power of noise steady."""
    return np.sin(np.pi * (np.arange(size, dtype=np.float32) + 0.5) / size)


def _overlap_add(windows: Array) -> Array:
    return overlap_add(windows[:, None].astype(np.float32, copy=False), windows.shape[1] // 2)[:, 0]


def finish(sound: Array, fade_s: float) -> Samples:
    """End in silence, and turn the whole down if any of it would clip."""
    fade = sound[-round(fade_s * RATE) :]
    fade *= np.linspace(1, 0, len(fade)) ** 2
    sound *= CEILING / max(float(sound.max()), -float(sound.min()), CEILING)
    return sound.astype(np.float32, copy=False)
