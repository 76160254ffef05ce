"""The timbre network's examples: the notes of many clips, measured once and kept on disk."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from musician_studio.engine.listener import harmonics
from musician_studio.engine.listener.decoding import find_spans
from musician_studio.engine.listener.instruments import INSTRUMENTS
from musician_studio.engine.listener.spectra import FRAME_S, LOWEST_MIDI, Floats, Spectra
from training.listener.bank import OTHER
from training.listener.mixtures import Clip, Studio
from training.listener.phrases import Played

GHOST = "ghost"  # a note that nobody played: most often another note's harmonic
CLASSES = (*INSTRUMENTS, OTHER, GHOST)
STEPS_PER_UNIT = 48  # features are kept as bytes
CLIPS_PER_SHARD = 1000
NOTE = np.dtype(
    [("clip", "i4"), ("voice", "i2"), ("label", "i2"), ("rows", "i2"), ("library", "S12")]
)

PitchMaps = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Shard:
    notes: np.ndarray  # of NOTE, clip after clip
    features: np.ndarray  # (rows, FEATURES), note after note

    def clips(self) -> list[Shard]:
        firsts = np.flatnonzero(np.diff(self.notes["clip"])) + 1
        rows = np.cumsum(self.notes["rows"], dtype=np.intp)[firsts - 1]
        return list(map(Shard, np.split(self.notes, firsts), np.split(self.features, rows)))


def shard(path: Path, studio: Callable[[], Studio], pitch_maps: PitchMaps) -> Shard:
    """Made unless `path` holds it. The notes are found as they are in use, faults and all."""
    if not path.exists():
        source, notes, features = studio(), [], []
        for number in range(CLIPS_PER_SHARD):
            no_music = source.random.random() < 0.05
            clip = source.no_music("speech") if no_music else source.music()
            spectra = Spectra.of(clip.samples)
            if played := _found(clip, pitch_maps(spectra.bands())):
                described, rows = _describe(spectra, played, clip.tuning, number)
                notes += described
                features.append(rows)
        scratch = path.with_suffix(".part.npz")
        np.savez(scratch, notes=np.array(notes, NOTE), features=np.concatenate(features))
        scratch.replace(path)
    with np.load(path) as stored:
        return Shard(stored["notes"], stored["features"])


def _describe(
    spectra: Spectra, played: list[Played], tuning: float, clip: int
) -> tuple[list[tuple], np.ndarray]:
    spans = np.round([(note.onset / FRAME_S, note.end / FRAME_S) for note in played]).astype(int)
    keys = np.array([note.midi + tuning for note in played], np.float32)
    measured = harmonics.measure(spectra, np.clip(spans, 0, len(spectra)), keys)
    notes = [
        (clip, note.voice, CLASSES.index(note.instrument), rows, note.library.partition("/")[0])
        for note, rows in zip(played, np.bincount(measured.rows.note), strict=True)
    ]
    return notes, np.clip(np.round(measured.features * STEPS_PER_UNIT), -127, 127).astype(np.int8)


def _found(clip: Clip, maps: Floats) -> list[Played]:
    """The notes in the pitch network's maps, each with the player whose note it overlaps most."""
    notes = []
    for span, key in zip(*find_spans(maps[..., 0], maps[..., 1]), strict=True):
        nobody = GHOST if clip.notes else OTHER
        note = Played(*(span * FRAME_S), key + LOWEST_MIDI, nobody, "", -1)
        true = max(clip.notes, key=lambda other: _overlap(note, other), default=note)
        if _overlap(note, true) > 0.5:
            note = replace(true, onset=note.onset, end=note.end)
        notes.append(note)
    return notes


def _overlap(note: Played, other: Played) -> float:
    shared = min(note.end, other.end + 0.05) - max(note.onset, other.onset)
    return shared / (note.end - note.onset) if note.midi == other.midi else 0.0
