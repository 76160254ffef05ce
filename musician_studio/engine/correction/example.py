"""A take and its score, both made here, for "Try an example"."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import mido
import numpy as np

from musician_studio.engine.audio import Audio, write_audio
from musician_studio.engine.files import atomic, make_folder
from musician_studio.engine.pitches import hertz

RATE = 44_100
TEMPO = 104
TICKS = 480
# Eight bars of our own, as MIDI number and quarter notes.
TUNE = (
    (67, 1), (71, 0.5), (72, 0.5), (74, 1), (79, 1),
    (78, 0.5), (76, 0.5), (74, 0.5), (72, 0.5), (71, 1), (69, 1),
    (72, 0.5), (74, 0.5), (76, 0.5), (72, 0.5), (71, 0.5), (72, 0.5), (74, 0.5), (71, 0.5),
    (69, 1), (73, 1), (74, 2),
    (76, 1), (72, 0.5), (76, 0.5), (74, 1), (71, 1),
    (72, 0.5), (71, 0.5), (69, 0.5), (72, 0.5), (71, 1), (67, 1),
    (64, 0.5), (66, 0.5), (67, 0.5), (72, 0.5), (71, 1), (69, 1),
    (67, 4),
)  # fmt: skip
SLIPS_MS = {5: -45, 6: -70, 7: -55, 12: 50, 14: 65, 16: -50, 23: 75, 28: -60, 30: 45, 34: 70}
SEMITONES_OFF = {20: -1, 25: 0.4}  # the sharp in bar 4 is forgotten, and a D in bar 5 is sharp
GAINS = {32: 2.4}
HARMONIC_LEVELS = (1, 0.45, 0.28, 0.12, 0.07, 0.03)
RELEASE_S = 0.03

Tone = tuple[float, float, float]
"""Onset and end in seconds, and a fractional MIDI number."""


def write_example(folder: Path) -> tuple[Path, Path]:
    """The paths of the take and the score. Files that are there already are kept."""
    take, score = folder / "Example take.wav", folder / "Example score.mid"
    make_folder(folder)
    if not score.exists():
        write_tune(score, TUNE, "G")
    if not take.exists():
        times = with_rubato(np.cumsum([0, *(length for _, length in TUNE)]))
        times += [SLIPS_MS.get(i, 0) / 1000 for i in range(len(times))]
        pitches = [midi + SEMITONES_OFF.get(i, 0) for i, (midi, _) in enumerate(TUNE)]
        tones = list(zip(times[:-1], times[1:] - 0.02, pitches))
        write_audio(take, play(tones, gains=GAINS))
    return take, score


def with_rubato(positions: np.ndarray) -> np.ndarray:
    """Seconds, pressing on into each four-bar phrase and easing out of it."""
    return 0.6 + positions * 60 / TEMPO + 0.14 * np.cos(2 * np.pi * positions / 16)


def write_tune(path: Path, tune: Sequence[tuple[int, float]], key: str = "") -> None:
    song = mido.MidiFile(ticks_per_beat=TICKS)
    track = song.add_track("Flute")
    track.append(mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(TEMPO)))
    if key:
        track.append(mido.MetaMessage("key_signature", key=key))
    for midi, length in tune:
        track.append(mido.Message("note_on", note=midi, velocity=80))
        track.append(mido.Message("note_off", note=midi, time=round(length * TICKS)))
    with atomic(path) as scratch:
        song.save(scratch)


def play(
    tones: Sequence[Tone], rate: int = RATE, gains: Mapping[int, float] | None = None
) -> Audio:
    """A plain flute, with a little breath and a late vibrato."""
    rng = np.random.default_rng(0)
    sound = rng.normal(0, 1e-4, round((max(end for _, end, _ in tones) + 0.6) * rate))
    for index, (onset, end, midi) in enumerate(tones):
        time = np.arange(round((end - onset + 6 * RELEASE_S) * rate)) / rate
        vibrato = 0.12 * np.clip(2 * time - 0.4, 0, 1) * np.sin(2 * np.pi * 5.2 * time)
        phase = 2 * np.pi * np.cumsum(hertz(midi + vibrato)) / rate
        tone = sum(level * np.sin(n * phase) for n, level in enumerate(HARMONIC_LEVELS, 1))
        breath = rng.normal(0, 0.04, len(time)) * (0.15 + np.exp(-time / 0.03))
        envelope = -np.expm1(-time / 0.015) * np.exp(-np.maximum(time - end + onset, 0) / RELEASE_S)
        envelope *= (gains or {}).get(index, 1)
        first = round(onset * rate)
        sound[first : first + len(time)] += rng.uniform(0.16, 0.22) * envelope * (tone + breath)
    return Audio(sound.astype(np.float32)[:, None], rate)
