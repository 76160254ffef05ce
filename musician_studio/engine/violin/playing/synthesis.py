"""From a string's motion to samples: the paper's steps 1 to 3. The body follows."""

from __future__ import annotations

from functools import cache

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
# Cycles up to each sample of a frame: for its pitch, its change of pitch, and its first phase.
_CYCLES = np.stack([np.arange(1, HOP + 1) / RATE, np.cumsum(RAMP) / RATE, np.ones(HOP)])


def bow_string(motion: Motion, random: np.random.Generator, *, paper: bool) -> Array:
    """The string's waveform, from the first frame to the last."""
    any_phase = random.random()
    phase = _phase(motion.hertz, any_phase if motion.phase is None else motion.phase)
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


def _phase(hertz: Array, first: float) -> Array:
    """In cycles, for each sample. Only the frames' starts need double precision."""
    terms = np.stack([hertz[:-1], np.diff(hertz), np.zeros(len(hertz) - 1)], axis=1, dtype=float)
    passed = terms @ _CYCLES[:, -1]
    terms[:, 2] = (first + np.cumsum(passed) - passed) % 1
    cycles = terms.astype(np.float32) @ _CYCLES.astype(np.float32)
    cycles -= np.floor(cycles)
    return cycles.ravel()


def _harmonics(amplitudes: np.ndarray, phase: Array) -> Array:
    """Each frame's period is tabled, with the phases nπ, and faded into the next frame's.

    Reading at the running phase keeps the harmonics together at any pitch, which overlap-adding
    transposed spectra does not. Amplitudes may be complex, to turn a harmonic's phase. The sign
    is that in which the string falls as it slips.
    """
    count = amplitudes.shape[1]
    size = max(1 << int(np.ceil(np.log2(TABLE_STEPS * count))), 512)
    rows = phase.reshape(-1, HOP)
    samples = np.empty_like(rows)
    for start in range(0, len(rows), BLOCK_FRAMES):
        tables = _periods(amplitudes[start : start + BLOCK_FRAMES + 1].astype(np.complex64), size)
        share = rows[start : start + BLOCK_FRAMES] * size
        whole = np.floor(share)
        share -= whole
        index = whole.astype(np.intp)
        index += np.arange(len(index))[:, None] * (size + 2)
        now, later = (_read(table, index, share) for table in (tables, tables[size + 2 :]))
        later -= now
        later *= RAMP
        np.add(now, later, out=samples[start : start + BLOCK_FRAMES])
    return samples.ravel()


def _periods(frames: np.ndarray, size: int) -> Array:
    """One after the other, each with two samples of the next period to read between."""
    count = frames.shape[1]
    if size == 512:  # with so few harmonics, a product of matrices is quicker than the transform
        return (np.ascontiguousarray(frames).view(np.float32) @ _waves()[: 2 * count]).ravel()
    spectra = np.zeros((len(frames), size // 2 + 1), np.complex64)
    spectra[:, 1 : count + 1] = frames * (0.5j * size * (-1.0) ** np.arange(1, count + 1))
    periods = np.fft.irfft(spectra)
    return np.concatenate([periods, periods[:, :2]], axis=1).ravel()


@cache
def _waves() -> Array:
    """A row for the real and for the imaginary part of each harmonic."""
    numbers = np.arange(1, 512 // TABLE_STEPS + 1)[:, None]
    angles = 2 * np.pi * numbers * np.arange(514) / 512
    waves = np.stack([np.sin(angles), np.cos(angles)], axis=1) * -((-1.0) ** numbers[:, None])
    return waves.reshape(-1, 514).astype(np.float32)


def _read(table: Array, index: np.ndarray, share: Array) -> Array:
    below, above = table.take(index, mode="wrap"), table[1:].take(index, mode="wrap")
    above -= below
    above *= share
    above += below
    return above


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
    pulse = np.abs(phase - 0.5)
    np.minimum(pulse, SLIP_SHARE, out=pulse)
    np.subtract(1.35 * SLIP_SHARE, pulse, out=pulse)
    padded = np.zeros(len(phase) + 2 * HOP, np.float32)
    noise = random.random(dtype=np.float32, out=padded[HOP:-HOP])
    noise -= 0.5
    noise *= pulse
    window = _sine_window(2 * HOP)
    gains = np.sqrt(density * (RATE / 2 * len(noise) / float(noise @ noise)), dtype=np.float32)
    spectra = np.fft.rfft(frames_every(padded, 2 * HOP, HOP) * window, norm="ortho")
    spectra *= gains @ _bands_to_bins()
    frames = np.fft.irfft(spectra, norm="ortho")
    frames *= window
    return (frames[:-1, HOP:] + frames[1:, :HOP]).ravel()


@cache
def _bands_to_bins() -> Array:
    frequencies = np.fft.rfftfreq(2 * HOP, 1 / RATE)
    audible = np.interp(frequencies, [0, 80, HIGHEST_HZ, HIGHEST_HZ + 2000], [0, 1, 1, 0])
    return (interpolate(np.eye(len(BANDS_HZ)), BANDS_HZ, frequencies) * audible).astype(np.float32)


@cache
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
