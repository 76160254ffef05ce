"""Reading a take for analysis, without ever holding it at its own rate."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from musician_studio.engine.alignment import RATE
from musician_studio.engine.audio import Audio, AudioStream, Samples, open_audio, require_sound
from musician_studio.engine.correction.notes.findings import TakeNote
from musician_studio.engine.errors import quoted
from musician_studio.engine.progress import Progress

SHORTEST_TAKE_S = 1.0
CLIPPED_SHARE, FULL_SCALE = 0.005, 0.98

Spans = tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Recording:
    mono: Samples  # at `RATE`
    duration: float
    warnings: tuple[str, ...]
    damaged: Spans  # read as silence


@dataclass
class _Watched(AudioStream):
    """Notes each block's length, its peak, and how many frames reach that."""

    seen: list[tuple[int, float, int]] = field(default_factory=list)

    def blocks(self) -> Iterator[Samples]:
        for block in super().blocks():
            sizes = np.abs(block)
            peak = float(sizes.max())
            self.seen.append((len(block), peak, int(np.sum(sizes >= 0.999 * peak))))
            yield block


def read_take(path: Path, progress: Progress) -> Recording:
    stream = _Watched(**vars(open_audio(path)))
    mono, filled = np.empty(round(stream.duration * RATE) + RATE, np.float32), 0
    for block in stream.mono_blocks(RATE):
        progress(filled / len(mono), "Reading")
        if filled + len(block) > len(mono):  # the header understated it
            mono.resize((filled + len(block)) * 5 // 4, refcheck=False)
        mono[filled : filled + len(block)] = block
        filled += len(block)
    mono.resize(filled, refcheck=False)
    warnings = tuple(stream.warnings)
    require_sound(Audio(mono[:, None], RATE, path.name, warnings), SHORTEST_TAKE_S)
    lengths, peaks, at_peak = np.transpose(stream.seen)
    clipped = at_peak @ (peaks >= max(0.999 * peaks.max(), FULL_SCALE))
    if clipped > CLIPPED_SHARE * lengths.sum() * stream.channels:
        warnings += (f"{quoted(path)} is distorted by clipping. Record at a lower level.",)
    return Recording(mono, float(lengths.sum() / stream.rate), warnings, tuple(stream.damaged))


def unsure_where_damaged(notes: Sequence[TakeNote], damaged: Spans) -> tuple[TakeNote, ...]:
    """What the file has lost is not the player's fault, nor is the note on either side."""
    onsets = np.array([np.nan if note.onset is None else note.onset for note in notes])
    lost: set[int] = set()
    for start, end in damaged:
        first = max(np.flatnonzero(onsets <= start), default=0)
        last = min(np.flatnonzero(onsets >= end), default=len(notes) - 1)
        lost.update(range(first, last + 1))
    return tuple(
        replace(note, status_unsure=True, confidence=0.0)
        if index in lost and note.status != "unplayed"
        else note
        for index, note in enumerate(notes)
    )
