"""Measuring a recorded note: its pitch, its harmonics, and the noise between them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from musician_studio.engine.audio import Audio, require_sound, resample
from musician_studio.engine.dsp.framing import hann, spectra_every, spectra_of
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.pitches import midi_of
from musician_studio.engine.violin.measuring.pitch import ADVICE, track_pitch
from musician_studio.engine.violin.model.instruments import VIOLIN, Instrument
from musician_studio.engine.violin.model.motion import (
    ATTACK_S,
    BANDS_HZ,
    FRAME_S,
    HOP,
    RATE,
    TINY,
    Array,
    decibels,
    harmonic_numbers,
    smooth,
)

SHORTEST_NOTE_S = 0.1
LONGEST_NOTE_S = 60.0
WINDOW_S = 0.016  # of the analysis, rounded to an even number of periods and at least four
OVERSAMPLING = 8  # so that reading between samples adds no noise of its own
ONSET_DB = -35.0  # under the note's peak
BOWED_DB = -8.0  # once the level has fallen this far for good, the bow has left
BREAK_S = 0.3  # a longer lull divides two strokes
STEADY_S = 0.3  # a shorter stroke may be all scratch
SECOND_NOTE_DB = -12.0
FIFTH_HARMONICS = ((5, 7, 11), (8, 10), (9, 15))  # that neither note has, the lower, the upper
GAPS_DB = -10.0
PEAK_FLOOR_DB = -60.0  # under an attack's strongest component


@dataclass(frozen=True, eq=False)
class RecordedNote:
    """A note as the microphone heard it, body included, in frames of `HOP` samples."""

    name: str
    hertz: Array  # (frames,)
    harmonics: Array  # (frames, harmonics): amplitudes
    noise: Array  # (frames, bands): power per hertz
    onset: int  # the frame in which it starts
    end: int  # the frame in which the bow has left
    peaks: Array  # for each window of the attack: spectral peaks for each harmonic
    warnings: tuple[str, ...] = ()  # about its file

    @property
    def pitch_hz(self) -> float:
        return float(np.median(self.hertz[self.onset : self.end]))

    @property
    def midi(self) -> float:
        return float(midi_of(self.pitch_hz))

    @property
    def frequencies(self) -> Array:
        """Of every harmonic in every frame."""
        return self.hertz[:, None] * np.arange(1, self.harmonics.shape[1] + 1)


def analyse_note(audio: Audio, instrument: Instrument = VIOLIN) -> RecordedNote:
    require_sound(audio, SHORTEST_NOTE_S)
    require_short(audio.name, audio.duration)
    samples = audio.mono(RATE)
    samples = samples - samples.mean()
    hertz = track_pitch(samples / np.abs(samples).max(), audio.name, instrument)
    note = replace(measure(samples, hertz, audio.name), warnings=audio.warnings)
    if _is_double_stop(note):
        raise StudioError(f"{quoted(audio.name)} sounds like several notes at once. {ADVICE}")
    return note


def measure(samples: Array, hertz: Array, name: str) -> RecordedNote:
    """From a rough pitch for each frame."""
    fine = resample(samples, RATE, RATE * OVERSAMPLING)
    for _ in range(2):
        hertz = _refine(hertz, *_spectra(fine, hertz))
    spectra, periods = _spectra(fine, hertz)
    pitch_hz = float(np.median(hertz))
    harmonics, noise = _split(np.abs(spectra) ** 2, periods, pitch_hz)
    onset, end = _bowed_span(harmonics**2 @ np.full(harmonics.shape[1], 0.5), noise)
    peaks = _attack_peaks(samples[onset * HOP :], pitch_hz)
    return RecordedNote(name, hertz, harmonics, noise, onset, end, peaks)


def between_harmonics_db(note: RecordedNote) -> Array:
    """In each bowed frame: what lies between the lower harmonics, beside the harmonics."""
    span = slice(note.onset, note.end)
    near = (note.pitch_hz / 2 < BANDS_HZ) & (6 * note.pitch_hz > BANDS_HZ)
    between = note.noise[span] @ (np.gradient(BANDS_HZ) * near)
    return decibels(between) - decibels((note.harmonics[span] ** 2).sum(axis=1) / 2)


def _is_double_stop(note: RecordedNote) -> bool:
    """A second note lies between the harmonics. A fifth passes for a low note with gaps."""
    power, between = note.harmonics[note.onset : note.end] ** 2 / 2, between_harmonics_db(note)
    if len(between) * FRAME_S > STEADY_S and np.quantile(between, 0.25) > SECOND_NOTE_DB:
        return True
    if power.shape[1] < 24:
        return False
    level = decibels(power.mean(axis=0))
    neither, lower, upper = (level[np.array(numbers) - 1].max() for numbers in FIFTH_HARMONICS)
    return bool(neither < min(lower, upper) + GAPS_DB)


def require_short(name: str, duration: float) -> None:
    if duration > LONGEST_NOTE_S:
        raise StudioError(
            f"{quoted(name)} lasts {duration:.0f} s, and a single note may last "
            f"{LONGEST_NOTE_S:.0f} s at most. {ADVICE}"
        )


def _spectra(fine: Array, hertz: Array) -> tuple[np.ndarray, int]:
    """Pitch-synchronous spectra, and the periods in their window.

    Each window is read at equal steps of the note's phase. Whatever the vibrato does, harmonic n
    then lies on bin `n * periods`, and leaves all but its two neighbours to the noise.
    """
    pitch_hz = float(np.median(hertz))
    periods = max(4, 2 * round(pitch_hz * WINDOW_S / 2))
    size = 1 << int(np.ceil(np.log2(1.1 * periods * RATE / pitch_hz)))
    margin = 8  # frames, so that the first and last windows have a phase too
    held = np.pad(hertz, margin, "edge")
    cycles = np.concatenate([[0], np.cumsum(held[1:] + held[:-1]) * FRAME_S / 2])
    places = np.arange(len(held)) * HOP * OVERSAMPLING
    fine = np.pad(fine, (margin + 1) * HOP * OVERSAMPLING)[HOP * OVERSAMPLING :]
    steps = (np.arange(size) / size - 0.5) * periods
    window = hann(size, periodic=True) * np.float32(4 / size)
    bins = (len(harmonic_numbers(pitch_hz)) + 1) * periods
    spectra = []
    for centres in np.array_split(cycles[margin:-margin], len(hertz) // 256 + 1):
        place = np.interp(centres[:, None] + steps, cycles, places)
        below = place.astype(int)
        frames = fine[below] + (place - below) * (fine[below + 1] - fine[below])
        spectrum = spectra_of(frames.astype(np.float32), window)[:, :bins]
        spectra.append(
            spectrum * np.exp(-2j * np.pi * np.outer(centres, np.arange(bins) / periods))
        )
    return np.concatenate(spectra), periods


def _refine(hertz: Array, spectra: np.ndarray, periods: int) -> Array:
    """Correct the pitch by how fast the phases of the lower harmonics still turn."""
    lines = spectra[:, periods::periods][:, :10]
    turns = lines[1:] * lines[:-1].conj()
    numbers = np.arange(1, lines.shape[1] + 1)
    weights = np.abs(turns) * numbers
    weight = weights @ numbers
    error = (weights * np.angle(turns)).sum(axis=1) / (weight + 1e-5 * weight.max() + TINY**2)
    error = np.pad(error, 1, "edge") / (2 * np.pi * FRAME_S)
    return hertz + np.clip(smooth((error[1:] + error[:-1]) / 2, 0.7), -0.02 * hertz, 0.02 * hertz)


def _split(power: Array, periods: int, pitch_hz: float) -> tuple[Array, Array]:
    """The harmonics' amplitudes, and the noise's power per hertz in each band."""
    bins = np.arange(power.shape[1])
    offset = np.minimum(bins % periods, periods - bins % periods)
    between = bins[(offset >= max(2, periods // 4)) | ((bins >= 2) & (bins < periods // 2))]
    bin_hz = pitch_hz / periods
    distance = np.abs(between[:, None] * bin_hz - BANDS_HZ)
    nearest_two = np.sort(distance, axis=0)[:2].sum(axis=0)
    bank = np.maximum(1 - distance / np.maximum(np.gradient(BANDS_HZ), nearest_two), 0)
    in_a_bin = power[:, between] @ (bank / bank.sum(axis=0))
    density = in_a_bin / (2 * 1.5 * bin_hz)  # a Hann window gathers noise from 1.5 bins
    lines = power[:, periods::periods]
    bands = np.abs(np.arange(1, lines.shape[1] + 1)[:, None] * pitch_hz - BANDS_HZ).argmin(axis=1)
    noisy = smooth(in_a_bin, 2.0)[:, bands] / (smooth(lines, 2.0) + TINY**2)
    lines = lines * np.maximum(1 - 1.3 * noisy, 0.02)  # hiss alone must not become a tone
    return np.sqrt(lines).astype(np.float32), density.astype(np.float32)


def _bowed_span(tone: Array, noise: Array) -> tuple[int, int]:
    """From the quiet before the longest loud stretch, so that a cough or a knock is left out."""
    level = decibels(tone + noise[:, 2:] @ np.gradient(BANDS_HZ)[2:])
    steady = decibels(smooth(tone, 2.0))
    held = decibels(smooth(tone, 10.0)).max()  # a knock is loud, but not for long
    strong = np.flatnonzero(steady > min(steady.max(), held + 2) + BOWED_DB)
    strong = max(np.split(strong, 1 + np.flatnonzero(np.diff(strong) > BREAK_S / FRAME_S)), key=len)
    background = np.quantile(level[: strong[0] + 1], 0.1) + 3
    threshold = np.clip(background, level.max() + ONSET_DB, level.max() + ONSET_DB + 12)
    quiet = np.flatnonzero(level[: strong[0]] < threshold)
    return int(quiet[-1]) if len(quiet) else 0, int(strong[-1]) + 1


def _attack_peaks(samples: Array, pitch_hz: float) -> Array:
    """The paper's count of components: spectral peaks in Hann windows of four periods."""
    size = round(4 * RATE / pitch_hz)
    attack = np.pad(samples, (0, RATE // 10))[: round(ATTACK_S * RATE) + size]
    harmonics = len(harmonic_numbers(pitch_hz))
    level = decibels(
        np.abs(spectra_every(attack.astype(np.float32), hann(size), size // 2, 4 * size)) ** 2
    )
    level = level[:, : 16 * harmonics + 8]
    middle = level[:, 1:-1]
    audible = middle > level.max(axis=1, keepdims=True) + PEAK_FLOOR_DB
    return ((middle > level[:, :-2]) & (middle > level[:, 2:]) & audible).sum(axis=1) / harmonics
