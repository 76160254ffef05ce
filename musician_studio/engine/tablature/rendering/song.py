"""A song with its bass brought forward, or taken out."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.audio import Audio, Samples, resample
from musician_studio.engine.dsp.framing import hann, overlap_add, spectra_at
from musician_studio.engine.pitches import hertz
from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.tablature.line.notes import BassLine
from musician_studio.engine.tablature.rendering.expression import pitch_curve

RATE = 5512.5  # what lies higher is left to the band
SIZE, HOP = 512, 128  # a window of 93 ms
BLOCK_FRAMES = 2048
FREQUENCIES = np.fft.rfftfreq(SIZE, 1 / RATE).astype(np.float32)
PARTIAL_WIDTH_HZ, OUT_OF_TUNE = 17.0, 0.012  # the second is a share of the frequency
HALF_SHARED_HZ = 500.0  # above this, a partial is more the band's than the bass's
LEAD_S, TAIL_S = 0.025, 0.05
BAND_BEHIND = 0.2  # -14 dB
PEAK = 0.98


def bass_forward(song: Audio, bass: Samples) -> Audio:
    """The bass as loud as the whole song was, over a quiet band."""
    sound = BAND_BEHIND * song.samples + (1 - BAND_BEHIND) * bass
    sound *= min(float(song.samples.std() / (sound.std() + 1e-9)), 4)
    return _unclipped(sound, song)


def without_bass(song: Audio, bass: Samples) -> Audio:
    return _unclipped(song.samples - bass, song)


def bass_of(tab: BassLine, song: Audio, progress: Progress = ignore) -> Samples:
    """The partials of the tab's notes, as they sound in the song, in each of its channels."""
    low, window = resample(song.samples, song.rate, RATE), hann(SIZE, periodic=True)
    count = (len(low) + SIZE) // HOP
    bass = np.zeros((count * HOP + SIZE, song.channels), np.float32)
    for start in range(0, count, BLOCK_FRAMES):
        progress(start / count, "finding the bass in the song")
        firsts = np.arange(start, min(start + BLOCK_FRAMES, count)) * HOP - SIZE
        spectra = (
            spectra_at(low, firsts, window) * _shares(tab, (firsts + SIZE / 2) / RATE)[:, None]
        )
        sound = overlap_add(np.fft.irfft(spectra) * (window / 1.5), HOP)
        bass[start * HOP :][: len(sound)] += sound
    full = resample(bass[SIZE:], RATE, song.rate)[: len(song.samples)]
    return np.pad(full, ((0, len(song.samples) - len(full)), (0, 0)))


def _shares(tab: BassLine, times: NDArray[np.float64]) -> Samples:
    """How much of each frequency is the bass's, at these times."""
    shares = np.zeros((len(times), len(FREQUENCIES)), np.float32)
    for note in tab.notes:
        if note.midi is None or note.end < times[0] - 1 or note.onset > times[-1] + 1:
            continue
        during = slice(*np.searchsorted(times, (note.onset - LEAD_S, note.end + TAIL_S)))
        midi = (note.heard_midi or note.midi) + pitch_curve(note, times[during, None] - note.onset)
        pitch = hertz(midi) * tab.reference_hz / 440
        partial = np.maximum(np.rint(FREQUENCIES / pitch), 1) * pitch
        near = (FREQUENCIES - partial) / (PARTIAL_WIDTH_HZ + OUT_OF_TUNE * partial)
        own = np.exp(-np.minimum(near**4, 30))
        shares[during] = np.maximum(shares[during], own / (1 + (partial / HALF_SHARED_HZ) ** 3))
    return shares


def _unclipped(sound: Samples, song: Audio) -> Audio:
    sound *= min(PEAK / max(float(sound.max()), -float(sound.min()), 1e-9), 1)
    return Audio(sound, song.rate, song.name)
