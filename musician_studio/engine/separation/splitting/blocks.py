"""A recording of any length, split a block at a time and joined without seams."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from musician_studio.engine.audio import AudioStream, Samples
from musician_studio.engine.separation.splitting.by_source import Blend
from musician_studio.engine.separation.splitting.grid import OVERLAP, Complexes, Floats, Grid
from musician_studio.engine.separation.splitting.split import Split
from musician_studio.engine.threads import side_by_side

BLOCK_FRAMES = 900  # half a minute: long enough to learn a player's sound from
FEWEST_FRAMES = 100
BLOCK_CELLS = 16_000_000  # frames x parts x channels x bins: more of those make a block shorter
CONTEXT_FRAMES = 30  # modelled on each side of a block, and thrown away
LAST_BLOCK_EXTRA = 0.5  # a last block may be this much longer, so that none is very short

Block = tuple[int, int, Samples]
Spans = Sequence[tuple[float, float]]
Splitter = Callable[[Samples, Complexes, float], Split | Blend]
"""From a block's samples, its spectrum and the time of its first frame and sample."""


@dataclass(frozen=True, eq=False)
class Piece:
    """The next stretch of the recording. The parts and the residual add up to `mix`."""

    start: int  # in samples
    mix: Samples
    parts: list[Samples]
    loudness: Floats  # the power of each (frame, part, key), a frame for each hop

    @property
    def residual(self) -> Samples:
        rest: Samples = self.mix - sum(self.parts)
        return rest


def pieces(
    source: AudioStream, grid: Grid, parts: int, splitter: Splitter, spans: Spans | None = None
) -> Iterator[Piece]:
    """Each frame comes from one block, and overlapping frames fade one block into the next.

    With `spans`, only the blocks that touch one of them are made.
    """
    frame_cells = (parts + 1) * source.channels * grid.size // 2
    length = min(max(BLOCK_CELLS // frame_cells, FEWEST_FRAMES), BLOCK_FRAMES)
    margin = CONTEXT_FRAMES * grid.hop

    def is_wanted(block: Block) -> bool:
        start, count, _ = block
        first_s, last_s = (start - margin) / grid.rate, (start + count + margin) / grid.rate
        return spans is None or any(a < last_s and b > first_s for a, b in spans)

    def made(block: Block) -> tuple[Piece, list[Complexes], list[Complexes]]:
        """Also each part's frames that reach into the blocks before and after."""
        start, count, samples = block
        hops = -(-count // grid.hop)
        spectrum = grid.analyse(samples, range(hops + 2 * CONTEXT_FRAMES))
        split = splitter(samples, spectrum, (start - margin) / grid.rate)
        sounds, heads, tails = [], [], []
        for index in range(parts):
            own = split.part(index, spectrum)[CONTEXT_FRAMES - 1 :][: hops + OVERLAP - 1]
            heads.append(own[: OVERLAP - 1].copy())
            tails.append(own[1 - OVERLAP :].copy())
            sounds.append(grid.synthesize(own)[:count])
        loudness = split.loudness[CONTEXT_FRAMES:][:hops, :parts]
        return Piece(start, samples[margin:][:count], sounds, loudness), heads, tails

    blocks = with_margins(source.blocks(), source.channels, length * grid.hop, margin)
    carried: list[Complexes] = []
    reached = 0
    for piece, heads, tails in side_by_side(made, filter(is_wanted, blocks)):
        # Blocks are made apart, so the frames that two share are swapped for the earlier's here.
        for sound, head, tail in zip(piece.parts, heads, carried if piece.start == reached else []):
            change = grid.synthesize(np.concatenate([tail - head, np.zeros_like(head)]))
            sound[: len(change)] += change[: len(sound)]
        carried, reached = tails, piece.start + len(piece.mix)
        yield piece


def with_margins(
    decoded: Iterable[Samples], channels: int, length: int, margin: int
) -> Iterator[Block]:
    """Each block's first sample and length, and its samples with a margin before and after."""
    waiting, held, start = [np.zeros((margin, channels), np.float32)], 0, 0
    for more in decoded:
        waiting.append(more)
        held += len(more)
        while held >= (1 + LAST_BLOCK_EXTRA) * length + margin:
            samples = np.concatenate(waiting)
            yield start, length, samples[: length + 2 * margin]
            waiting, held, start = [samples[length:]], held - length, start + length
    yield start, held, np.concatenate(waiting)
