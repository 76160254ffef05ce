"""Whether a recording holds a bass line at all."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from musician_studio.engine.dsp.framing import hann, spectra_at
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.tablature.hearing.frames import RATE, Signal
from musician_studio.engine.tablature.line.notes import UNSURE_UNDER, TabNote

HOPELESS_UNDER = 0.55  # the mean confidence of noise is about 0.45
HIGHEST_USUAL_MIDI = 60
BAND_FLOOR_DB = -21.0  # a bright bass in a live room stays under -27
ADVICE = "Use a recording of the bass by itself, without other instruments or voices."


def doubts(signal: Signal, notes: Sequence[TabNote], path: Path) -> list[str]:
    """Warnings for a recording that may not be a bass alone. One that is surely not is refused."""
    pitches = [note.midi for note in notes if note.midi is not None]
    sureness = np.mean([note.confidence for note in notes]) if pitches else 0
    if sureness < HOPELESS_UNDER:
        raise StudioError(f"No bass line was heard in {quoted(path)}. {ADVICE}")
    if sureness < UNSURE_UNDER:
        cause = "few of its notes are clear"
    elif np.median(pitches) > HIGHEST_USUAL_MIDI:
        cause = "it lies too high"
    elif _treble_floor_db(signal, notes[0].onset, notes[-1].end) > BAND_FLOOR_DB:
        cause = "something else goes on sounding between the notes"
    else:
        return []
    return [
        f"{quoted(path)} does not sound like a bass alone: {cause}. Do not trust this tab. {ADVICE}"
    ]


def _treble_floor_db(signal: Signal, start_s: float, end_s: float) -> float:
    """The level from 1.5 to 5 kHz in the quiet moments. A bass's treble dies soon after a pluck."""
    if end_s - start_s < 3:
        return -np.inf
    size = 1024
    starts = (np.linspace(start_s, end_s, 400) * RATE).astype(int)
    spectra = np.abs(spectra_at(signal.full, starts, hann(size))) * 4 / size
    treble = np.abs(np.fft.rfftfreq(size, 1 / RATE) - 3250) < 1750
    return float(10 * np.log10(np.percentile(np.sum(spectra[:, treble] ** 2, axis=1), 15) + 1e-12))
