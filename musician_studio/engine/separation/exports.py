"""Parts, play-along mixes and loudness as files, written block by block."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from musician_studio.engine.audio import audio_writer, open_audio
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.files import make_folder, safe_name, write_csv
from musician_studio.engine.listener import LOWEST_MIDI
from musician_studio.engine.pitches import note_name
from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.separation.assigning.parts import Assignment
from musician_studio.engine.separation.rendering.streaming import render_pieces
from musician_studio.engine.separation.splitting.grid import Floats, Grid

LONGEST_LABEL = 14  # characters of up to four bytes, after a stem that is nearly too long
QUIETEST_DB = -70.0

Gains = Sequence[float]
"""For each part, and last for the residual."""


def labels(separation: Assignment) -> list[str]:
    """For file names: one for each part, then the residual's; all different in any letter case."""
    found: list[str] = []
    for part in separation.parts:
        name = safe_name(part.name.lower())
        name = name if name.isascii() and len(name) < 4 * LONGEST_LABEL else name[:LONGEST_LABEL]
        numbered = (f"{name} ({count})" for count in itertools.count(2))
        taken = {"residual", *(label.casefold() for label in found)}
        found.append(
            next(n for n in itertools.chain([name], numbered) if n.casefold() not in taken)
        )
    return [*found, "residual"]


def only(separation: Assignment, index: int) -> Gains:
    return [float(track == index) for track in range(len(separation.parts) + 1)]


def without(separation: Assignment, index: int) -> Gains:
    return [1 - gain for gain in only(separation, index)]


def write_mixes(
    separation: Assignment,
    mixes: Mapping[Path, Gains],
    *,
    loudness: Path | None = None,
    progress: Progress = ignore,
) -> None:
    """All in one pass over the recording. If it fails or is cancelled, no file appears."""
    source = open_audio(separation.source)
    frames, levels = round(source.duration * source.rate), []
    with ExitStack() as files:
        writers = []
        for path, gains in mixes.items():
            if path.exists() and path.samefile(source.path):
                raise StudioError(f"{quoted(path)} is the recording itself. Choose another name.")
            writer = audio_writer(path, source.rate, source.channels, frames=frames)
            writers.append((files.enter_context(writer), gains))
        for piece in render_pieces(separation, progress):
            tracks = [*piece.parts, piece.residual]
            for write, gains in writers:
                heard = [gain * track for gain, track in zip(gains, tracks, strict=True) if gain]
                write(sum(heard[1:], heard[0]) if heard else np.zeros_like(piece.mix))
            if loudness:
                levels.append(piece.loudness)
        if loudness:
            rows = _loudness_rows(separation, levels, Grid.at(source.rate).frame_s)
            write_csv(loudness, ("seconds", "part", "note", "midi", "level_db"), rows)


def export_parts(
    separation: Assignment, folder: Path, *, progress: Progress = ignore
) -> tuple[Path, ...]:
    make_folder(folder)
    stem = safe_name(Path(separation.source).stem)
    stems = itertools.chain([stem], (f"{stem} ({count})" for count in itertools.count(2)))
    sets = (tuple(folder / f"{s}.{label}.wav" for label in labels(separation)) for s in stems)
    paths = next(paths for paths in sets if not any(path.exists() for path in paths))
    mixes = {path: only(separation, index) for index, path in enumerate(paths)}
    write_mixes(separation, mixes, progress=progress)
    return paths


def _loudness_rows(
    separation: Assignment, blocks: list[Floats], frame_s: float
) -> Iterator[tuple[object, ...]]:
    for frame, power in enumerate(itertools.chain.from_iterable(blocks)):
        for part, key in np.argwhere(power > 10 ** (QUIETEST_DB / 10)).tolist():
            midi, level_db = LOWEST_MIDI + key, round(10 * float(np.log10(power[part, key])), 1)
            name = separation.parts[part].name
            yield round(frame * frame_s, 3), name, note_name(midi), midi, level_db
