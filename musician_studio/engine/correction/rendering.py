"""The take as it was meant, and the teacher's recording beside it."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from musician_studio.engine.audio import Audio, Samples, open_audio, read_audio, write_audio
from musician_studio.engine.audio.model import BLOCK_FRAMES
from musician_studio.engine.audio.write import write_blocks
from musician_studio.engine.correction.click.finding import FEWEST_CLICKS
from musician_studio.engine.correction.click.removal import learn_clicks
from musician_studio.engine.correction.expression.changes import note_changes
from musician_studio.engine.correction.notes.findings import Findings, Span, Times
from musician_studio.engine.correction.paper import stretch_magnitudes
from musician_studio.engine.dsp.blocks import joined
from musician_studio.engine.dsp.reshaping import reshape
from musician_studio.engine.dsp.stretch import moves, stretch_blocks
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.progress import Progress, ignore

SAME_LENGTH_S = 0.1  # decoders differ a little on an MP3's padding
EDGE_S = 1.0  # at each end of an excerpt, over which it meets the rest of the take


def corrected_audio(result: Findings, take: Audio, *, progress: Progress = ignore) -> Audio:
    _check_length(result, take.duration)
    source, target = result.time_map()
    if result.method == "paper":
        if changes := note_changes(result):
            samples = np.concatenate([*reshape([take.samples], take.rate, changes)])
            take = replace(take, samples=samples)
        return stretch_magnitudes(take, source, target, progress=progress)

    def blocks() -> Iterator[Samples]:
        for first in range(0, len(take.samples), BLOCK_FRAMES):
            yield take.samples[first : first + BLOCK_FRAMES]

    made = _corrected_blocks(result, blocks, take.rate, progress)
    frames = len(take.samples) + round((target[-1] - source[-1]) * take.rate)
    return Audio(joined(made, frames, take.channels), take.rate, take.name)


def partly_corrected(result: Findings, take: Audio, span: Span) -> tuple[Audio, Times, Times]:
    """The take with only `span` corrected, which is quick at any length; and its time map."""
    first, stop = (round(min(max(time, 0), take.duration) * take.rate) for time in span)
    start, end = first / take.rate, stop / take.rate
    excerpt = _excerpt(result, start, end)
    inside = corrected_audio(excerpt, replace(take, samples=take.samples[first:stop])).samples
    samples = np.concatenate([take.samples[:first], inside, take.samples[stop:]])
    source, target = excerpt.time_map()
    return replace(take, samples=samples), start + source, start + target


def _excerpt(result: Findings, start: float, end: float) -> Findings:
    """As if the take ran from `start` to `end`."""
    # A teacher's phrasing may be seconds ahead by now; a click needs its notes where they are.
    ahead = np.interp(start, *result.time_map()) - start if result.towards == "reference" else 0
    notes = tuple(
        replace(n, onset=n.onset - start, end=n.end - start, intended=n.intended - start - ahead)
        for n in result.notes
        if n.onset and n.end and n.intended and n.onset < end - EDGE_S
        if min(n.onset, n.intended - ahead) > start + EDGE_S * bool(start)
    )
    clicks = tuple(time - start for time in result.clicks if start <= time < end)
    clicks = clicks if len(clicks) >= FEWEST_CLICKS else ()
    return replace(result, notes=notes, clicks=clicks, duration=end - start)


def write_corrected(result: Findings, path: Path, *, progress: Progress = ignore) -> None:
    """From `source` to `path` block by block, so that a long take needs little memory."""
    if result.method == "paper":
        write_audio(path, corrected_audio(result, read_audio(result.source), progress=progress))
        return
    stream = open_audio(result.source)

    def blocks() -> Iterator[Samples]:
        frames = 0
        for block in stream.blocks():
            frames += len(block)
            yield block
        _check_length(result, frames / stream.rate)

    made = _corrected_blocks(result, blocks, stream.rate, progress)
    write_blocks(
        path, made, stream.rate, stream.channels, round(result.time_map()[1][-1] * stream.rate)
    )


def _corrected_blocks(
    result: Findings, blocks: Callable[[], Iterator[Samples]], rate: int, progress: Progress
) -> Iterator[Samples]:
    """A click is taken out first and put back last, so that it stays as even as it was."""
    source, target = result.time_map()
    sound, click, changes = blocks(), None, note_changes(result)
    if result.clicks and (changes or moves(source, target, rate)):
        click = learn_clicks(blocks(), rate, np.array(result.clicks))
        sound = click.added_to(sound, -1)
    made = reshape(sound, rate, changes) if changes else sound
    if moves(source, target, rate):
        made = stretch_blocks(made, rate, source, target, source[1:-1], progress)
    yield from click.added_to(made) if click and result.towards == "own" else made
    deque(sound, 0)  # only at its end does a file show that it has changed


def _check_length(result: Findings, duration: float) -> None:
    if abs(duration - result.duration) > SAME_LENGTH_S:
        raise StudioError(
            f"{quoted(result.source)} has changed since it was analysed. Open it again."
        )


def teacher_map(result: Findings) -> tuple[Times, Times] | None:
    """Times in the take, and the same notes in the teacher's recording.

    Where the student went back, the last attempt counts.
    """
    theirs = dict(result.reference_curve)
    shared = {n.onset: theirs[n.event] for n in result.notes if n.onset and n.event in theirs}
    if not shared:
        return None
    take, teacher = np.array(sorted(shared.items())).T
    rising = teacher < np.minimum.accumulate(np.r_[teacher[1:], np.inf][::-1])[::-1]
    return take[rising], teacher[rising]
