"""The violin's figures. They catch a wrong sound; they do not prove a good one."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

import mido
import numpy as np

from benchmarks.accuracy.trial import Fields, Figures, Trial, band_levels, centred_error
from benchmarks.common import Signal, load

RATE, SIZE, HOP = 44_100, 2048, 256
SPECTRUM_SIZE = 2**17
HERTZ = np.fft.rfftfreq(SPECTRUM_SIZE, 1 / RATE)
START_DB = -35  # under its loudest, a note has begun
STEADY = slice(RATE // 8, RATE // 2)
RISE, BRIGHTNESS, ATTACK_NOISE = range(3)  # columns of the traits; sustain noise is the last


def violin_figures(trial: Trial, cases: Sequence[Fields]) -> Figures:
    return (_mark_figures if "mark" in cases[0] else _remake_figures)(trial, cases)


def _remake_figures(trial: Trial, cases: Sequence[Fields]) -> Figures:
    """Each note is remade at an interval, and compared with the real note of that pitch."""
    distances = []
    for interval in {case["interval"] for case in cases}:
        group = [case for case in cases if case["interval"] == interval]
        paths = trial.anonymous([load(trial.recordings / c["audio"], RATE) for c in group], RATE)
        results = trial.run("violin", *paths, f"--transpose={interval}")
        for case, path in zip(group, paths):
            notes = _note_in(results / path.name), _note_in(trial.recordings / case["real"])
            if interval:  # two bow strokes, which can be compared only on average
                made, real = (band_levels(n[STEADY], RATE, SIZE, HOP).mean(axis=0) for n in notes)
            else:
                common = min(map(len, notes))
                made, real = (band_levels(n[:common], RATE, SIZE, HOP) for n in notes)
            distances.append(centred_error(made - real))
    return {"distance_db": fmean(distances)}


def _mark_figures(trial: Trial, cases: Sequence[Fields]) -> Figures:
    traits, in_range, detuning = {}, [], []
    for case in cases:
        folder = trial.new_folder()
        scores = [_write_note(folder / f"{m}.mid", m, case["beats"]) for m in case["pitches"]]
        results = trial.run("violin", *scores, "--mark", case["mark"])
        notes = [_note_in(results / f"{score.stem}.wav") for score in scores]
        pitches_hz = 440 * 2 ** ((np.array(case["pitches"]) - 69) / 12)
        traits[case["mark"]] = found = np.array(list(map(_traits, notes, pitches_hz)))
        in_range.append(found == found.clip(case["low"], case["high"]))
        detuning += list(map(_detuning_cents, notes, pitches_hz))
    feroce, marcato = (traits[mark] - traits["dolce"] for mark in ("feroce", "marcato"))
    contrasts = -marcato[:, RISE], -feroce[:, RISE], feroce[:, BRIGHTNESS], feroce[:, ATTACK_NOISE]
    return {
        "in_real_range": float(np.mean(in_range)),
        "contrast": float(np.mean(np.array(contrasts) > 0)),
        "cents_off": fmean(detuning),
    }


def _traits(note: Signal, pitch_hz: float) -> list[float]:
    """Milliseconds to half the early peak, spectral centroid, and noise in attack and sustain."""
    early = _level(note)[: round(0.3 * RATE)]
    rise_ms = 1000 * int(np.argmax(2 * early > early.max())) / RATE
    amplitude = np.sqrt(_power(note, 0.05, 0.2)) * ((HERTZ > 150) & (HERTZ < 8000))
    order = HERTZ / pitch_hz
    low = (order > 0.6) & (order < 6.5)
    gaps = low & (np.abs(order % 1 - 0.5) < 0.2)  # half way between harmonics
    spectra = _power(note, 0, 0.06), _power(note, 0.1, 0.2)
    noise_db = [10 * np.log10(power @ gaps / (power @ low) + 1e-12) for power in spectra]
    return [rise_ms, float(HERTZ @ amplitude / amplitude.sum()), *noise_db]


def _detuning_cents(note: Signal, pitch_hz: float) -> float:
    """Of the second harmonic, which is strong on the G string too."""
    near = (2 * pitch_hz / 2 ** (1 / 6) < HERTZ) & (2 * pitch_hz * 2 ** (1 / 6) > HERTZ)
    power = _power(note, 0.05, len(note) / RATE)[near]
    return abs(float(1200 * np.log2(HERTZ[near] / (2 * pitch_hz)) @ power / power.sum()))


def _power(note: Signal, start_s: float, end_s: float) -> Signal:
    piece = note[int(start_s * RATE) : int(end_s * RATE)]
    return np.abs(np.fft.rfft(np.hanning(len(piece)) * piece, SPECTRUM_SIZE)) ** 2


def _level(sound: Signal) -> Signal:
    """Root mean square over 10 ms."""
    width = RATE // 100
    energy = np.cumsum(np.pad(sound**2, (width // 2 + 1, width // 2)))
    return np.sqrt((energy[width:] - energy[:-width]) / width)


def _note_in(path: Path) -> Signal:
    sound = load(path, RATE)
    level = _level(sound)
    return sound[int(np.argmax(level > level.max() * 10 ** (START_DB / 20))) :]


def _write_note(path: Path, midi: int, beats: int) -> Path:
    song = mido.MidiFile()
    track = song.add_track()
    track.append(mido.Message("note_on", note=midi, velocity=80))
    track.append(mido.Message("note_off", note=midi, time=beats * song.ticks_per_beat))
    song.save(path)
    return path
