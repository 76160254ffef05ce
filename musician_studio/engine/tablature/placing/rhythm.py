"""Beats, bar lines and written lengths for the notes of a line."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from musician_studio.engine.dsp.beats import beat_at, swung, time_of, track_beats
from musician_studio.engine.tablature.line.notes import (
    LEGATO,
    AnyLine,
    BassLine,
    TabNote,
    is_compound,
)

TICKS = 24  # in a quarter note: thirty-seconds and sixteenth triplets are whole numbers
SHORTEST_REST_QUARTERS = 0.3  # a shorter silence is just the hand moving
FIRST_NOTE_STARTS_A_BAR = 2.5  # against the accents, whose sums are standard scores


def with_rhythm(tab: AnyLine) -> AnyLine:
    """The tab with beats and bars found from its onsets, and from what the user has chosen."""
    onsets = np.array([note.onset for note in tab.notes])
    accents = _accents(tab.notes)
    rhythm = track_beats(
        onsets, accents, tempo=tab.chosen_tempo, downbeat=tab.chosen_downbeat,
        compound=is_compound(tab.metre),
    )  # fmt: skip
    heard = beat_at(onsets, rhythm.beat_times)
    beats = np.where(rhythm.stray, np.round(heard * 4) / 4, rhythm.positions)
    beats_in_bar = tab.quarters_in_bar / tab.quarters_in_beat
    if tab.chosen_downbeat is None:
        bar_line = _likeliest_bar_line(beats, accents, beats_in_bar)
    else:
        bar_line = round(float(beat_at(tab.chosen_downbeat, rhythm.beat_times)))
    first = max(float(beats.min(initial=np.inf)), 0) if len(beats) else bar_line
    start = bar_line + math.floor((first - bar_line) / beats_in_bar + 1e-6) * beats_in_bar
    grid = start + np.arange(len(rhythm.beat_times) + math.ceil(beats_in_bar - min(start, 0)))
    tab = replace(
        tab, tempo=round(rhythm.tempo, 1), swing=rhythm.swing,  # type: ignore[arg-type]
        long_share=round(rhythm.long_share, 3),
        beat_times=tuple(np.round(time_of(grid, rhythm.beat_times), 4).tolist()),
    )  # fmt: skip
    return written_at(tab, tab.notes, (beats - start) * tab.quarters_in_beat)


def written_at(tab: AnyLine, notes: Sequence[TabNote], quarters: Iterable[float]) -> AnyLine:
    """The tab with these notes at these places, each as long as it sounds or up to the next."""
    starts = writable(quarters, tab)
    triplets = triplet_quarters(starts)
    ends = quarters_at(tab, [note.end for note in notes]) * TICKS
    written = []
    for index, (note, start, end) in enumerate(zip(notes, starts, ends)):
        is_last = index + 1 == len(notes)
        following = math.inf if is_last else starts[index + 1]
        leads_on = not is_last and notes[index + 1].technique in LEGATO
        if leads_on or following - max(end, start + 6) < SHORTEST_REST_QUARTERS * TICKS:
            stop = following
        else:
            end = max(end - 3, start + 1)
            step = 8 if end // TICKS in triplets else 12
            stop = min(math.ceil(end / step) * step, following)
            overhang = stop % round(tab.quarters_in_bar * TICKS)
            if is_last and overhang <= TICKS and stop - overhang > start:
                stop -= overhang  # no bar just for the tail of the last note
        written.append(replace(note, beat=start / TICKS, beats=(stop - start) / TICKS))
    return replace(tab, notes=tuple(written))


def writable(quarters: Iterable[float], tab: BassLine) -> list[int]:
    """Rising ticks, such that no quarter note holds both triplets and straight notes."""
    wanted = [max(round(place * TICKS), 0) for place in quarters]
    triplets = triplet_quarters(wanted) if tab.metre[1] != 8 else set()
    ticks: list[int] = []
    for tick in wanted:
        step = 4 if tick // TICKS in triplets else 3
        tick = max(round(tick / step) * step, ticks[-1] + 1 if ticks else 0)
        ticks.append(tick + -tick % (4 if tick // TICKS in triplets else 3))
    return ticks


def triplet_quarters(ticks: Iterable[int]) -> set[int]:
    return {tick // TICKS for tick in ticks if tick % 3}


def seconds_at(tab: BassLine, quarters: ArrayLike) -> NDArray[np.float64]:
    """When written places are played, swing included."""
    beats = np.asarray(quarters, float) / tab.quarters_in_beat
    return time_of(swung(beats, tab.swing, tab.long_share), tab.beat_times)


def quarters_at(tab: BassLine, seconds: ArrayLike) -> NDArray[np.float64]:
    return beat_at(seconds, tab.beat_times) * tab.quarters_in_beat


def _accents(notes: Sequence[TabNote]) -> NDArray[np.float64]:
    """Beats and bars tend to start with notes that are low, long and plucked."""
    pitches = [note.midi for note in notes if note.midi is not None]
    middle = float(np.median(pitches)) if pitches else 0.0
    return np.array([
        -1.0 if note.midi is None
        else np.clip((middle - note.midi) / 8, -0.7, 0.7)
        + 0.5 * np.log2(np.clip(note.end - note.onset, 0.1, 0.8) / 0.2)
        - 0.5 * (note.technique in ("pull", *LEGATO))
        for note in notes
    ])  # fmt: skip


def _likeliest_bar_line(beats: NDArray, accents: NDArray, beats_in_bar: float) -> int:
    if not len(beats):
        return 0
    weights = 1 + (accents - accents.mean()) / (accents.std() + 0.1)
    bars = max((beats[-1] - beats[0]) / beats_in_bar, 1)

    def score(beat: int) -> float:
        on_bar_line = np.abs((beats - beat + 0.5) % beats_in_bar - 0.5) < 0.01
        pickup = (beat - beats[0]) % beats_in_bar
        opening = FIRST_NOTE_STARTS_A_BAR * (1 if on_bar_line[0] else 0.5 * (pickup <= 1))
        return float(weights[on_bar_line].sum() / np.sqrt(bars) + opening)

    return max(range(math.ceil(beats_in_bar)), key=score)
