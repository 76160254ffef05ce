"""From a result to its sound, piece by piece."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from musician_studio.engine.audio import Samples, open_audio
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.listener import KEYED
from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.separation import paper
from musician_studio.engine.separation.assigning.parts import Assignment
from musician_studio.engine.separation.splitting.blocks import Piece, Spans, Splitter, pieces
from musician_studio.engine.separation.splitting.by_source import Blend, blend
from musician_studio.engine.separation.splitting.grid import Complexes, Grid
from musician_studio.engine.separation.splitting.split import Split, split
from musician_studio.engine.separation.splitting.tracks import Notes

SAME_LENGTH_S = 0.5


def render_pieces(
    separation: Assignment, progress: Progress = ignore, spans: Spans | None = None
) -> Iterator[Piece]:
    source = open_audio(separation.source)
    if not source.lasts(separation.duration, SAME_LENGTH_S):
        raise StudioError(
            f"{quoted(source.path)} has changed since it was separated. Separate it again."
        )
    grid = Grid.at(source.rate)
    if separation.method == "paper":
        tones = paper.Tones.of([part.instrument for part in separation.parts])
        splitter: Splitter = paper.Splitter(tones, grid)
    else:
        splitter = _by_notes(separation, grid)
    progress(0, "Separating")
    for piece in pieces(source, grid, len(separation.parts), splitter, spans):
        done_s = (piece.start + len(piece.mix)) / source.rate
        progress(min(done_s / max(source.duration, 1), 1), "Separating")
        yield piece


def _by_notes(separation: Assignment, grid: Grid) -> Splitter:
    """The notes of the residual are modelled too, as one more part, to keep them apart."""
    others = len(separation.parts)
    table = [
        (n.onset, n.end, n.pitch, others if n.part is None else n.part, n.moved)
        for n in separation.notes
    ]
    onset, end, pitch, part, moved = np.array(table).reshape(-1, 5).T
    numbers: dict[str | None, int] = {name: index for index, name in enumerate(KEYED, 1)}
    kinds = np.array([*(numbers.get(each.instrument, 0) for each in separation.parts), 0])
    sounds = [each.sound for each in separation.parts]

    def notes_among(chosen: np.ndarray, start_s: float) -> Notes:
        first, last = ((time[chosen] - start_s).astype(np.float32) for time in (onset, end))
        return Notes(first, last, pitch[chosen].astype(np.float32), part[chosen].astype(np.intp))

    def splitter(samples: Samples, spectrum: Complexes, start_s: float) -> Split | Blend:
        here = (end > start_s) & (onset < start_s + len(spectrum) * grid.frame_s)
        by_notes = partial(split, grid=grid, notes=notes_among(here, start_s), kinds=kinds)
        if not any(sounds):
            return by_notes(spectrum)
        edits = notes_among(here & (moved > 0), start_s)
        return blend(samples, spectrum, grid, sounds, separation.other_sounds, by_notes, edits)

    return splitter
