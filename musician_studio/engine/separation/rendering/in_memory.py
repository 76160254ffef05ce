"""A result's sound in memory. After an edit, only the blocks that it touches are made again."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from musician_studio.engine.audio import Audio, Samples, open_audio
from musician_studio.engine.audio.read import MOST_SAMPLES_IN_MEMORY
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.separation.assigning.parts import RESIDUAL, Assignment
from musician_studio.engine.separation.rendering.streaming import render_pieces
from musician_studio.engine.separation.splitting.grid import Floats, Grid

CHUNK_FRAMES = 2000


@dataclass(frozen=True, eq=False)
class Tracks:
    separation: Assignment
    stamp: int  # of the recording's file
    rate: int
    tracks: list[Samples]  # each part, and then the residual
    loudness: Floats  # the power of each (frame, part, key)

    @property
    def audio(self) -> tuple[Audio, ...]:
        names = [*(part.name for part in self.separation.parts), RESIDUAL]
        return tuple(Audio(track, self.rate, name) for track, name in zip(self.tracks, names))

    @property
    def frame_s(self) -> float:
        return Grid.at(self.rate).frame_s

    def powers(self) -> Floats:
        """Of each track, and last of the mix, in each frame."""
        hop, chunks = Grid.at(self.rate).hop, []
        for start in range(0, len(self.tracks[0]), CHUNK_FRAMES * hop):
            tracks = [track[start : start + CHUNK_FRAMES * hop] for track in self.tracks]
            edges = np.arange(0, len(tracks[0]), hop) * tracks[0].shape[1]
            sounds = (*tracks, np.sum(tracks, axis=0))
            chunks.append([np.add.reduceat(np.square(sound).ravel(), edges) for sound in sounds])
        return np.hstack(chunks).T / hop


def render_tracks(
    separation: Assignment, before: Tracks | None = None, *, progress: Progress = ignore
) -> Tracks:
    """`before` is used where it can be, and left as it is."""
    source = open_audio(separation.source)
    size = source.duration * source.rate * source.channels * (len(separation.parts) + 1)
    if size > MOST_SAMPLES_IN_MEMORY:
        raise StudioError(
            f"{quoted(source.path)} is too long to hold in memory as parts. "
            "Export the parts instead, or use a shorter piece of it."
        )
    stamp = Path(separation.source).stat().st_mtime_ns
    but_for_notes = replace(separation, notes=())
    if before and (before.stamp, replace(before.separation, notes=())) == (stamp, but_for_notes):
        return _patched(before, separation, progress)
    made = [
        ([*piece.parts, piece.residual], piece.loudness)
        for piece in render_pieces(separation, progress)
    ]
    # One track at a time, so that the pieces are let go as they are joined.
    tracks = [np.concatenate([own.pop(0) for own, _ in made]) for _ in list(made[0][0])]
    return Tracks(
        separation, stamp, source.rate, tracks, np.concatenate([each for _, each in made])
    )


def _patched(before: Tracks, separation: Assignment, progress: Progress) -> Tracks:
    changed = set(separation.notes) ^ set(before.separation.notes)
    tracks, loudness = [track.copy() for track in before.tracks], before.loudness.copy()
    hop = Grid.at(before.rate).hop
    for piece in render_pieces(separation, progress, [(note.onset, note.end) for note in changed]):
        count = len(piece.mix)
        # Where the piece meets what was there before, one fades into the other.
        edges = [0, hop, max(count - hop, hop), max(count, hop)]
        inside = [piece.start == 0, 1, 1, piece.start + count == len(tracks[0])]
        share = np.interp(np.arange(count), edges, inside).astype(np.float32)[:, None]
        for track, new in zip(tracks, [*piece.parts, piece.residual], strict=True):
            old = track[piece.start :][:count]
            old += share * (new - old)
        loudness[piece.start // hop :][: len(piece.loudness)] = piece.loudness
    return replace(before, separation=separation, tracks=tracks, loudness=loudness)
