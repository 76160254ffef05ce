"""Beats, bar lines and written lengths for the notes of a line."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from musician_studio.engine.dsp.beats import Rhythm, beat_at, swung, time_of, track_beats
from musician_studio.engine.tablature.line.notes import (
    LEGATO,
    AnyLine,
    BassLine,
    Metre,
    TabNote,
    first_notes,
    is_compound,
    with_second_notes,
)
from musician_studio.engine.tablature.placing.metre import (
    Counted,
    accents,
    heard_metre,
    likeliest_bar_line,
)

TICKS = 24  # in a quarter note: thirty-seconds and sixteenth triplets are whole numbers
SHORTEST_REST_QUARTERS = 0.3  # a shorter silence is just the hand moving
TOGETHER_S = 0.075  # a drum this near a note falls on it
DRUM_ACCENT = 0.7


def with_rhythm(tab: AnyLine) -> AnyLine:
    """The tab with beats, metre and bars from its notes, and from what the user has chosen."""
    notes, metre = first_notes(tab.notes), tab.chosen_metre or (4, 4)
    rhythm, line = _count(tab, notes, tab.chosen_tempo, metre)
    if tab.chosen_metre is None:
        heard, beat = heard_metre(line, 60 / rhythm.tempo, rhythm.swing)
        if beat == 1 or tab.chosen_tempo is None:
            metre = heard
            if beat != 1 or is_compound(metre):
                rhythm, line = _count(tab, notes, rhythm.tempo / beat, metre)
    tab, beats = replace(tab, metre=metre), line.beats
    beats_in_bar = tab.quarters_in_bar / tab.quarters_in_beat
    if tab.chosen_downbeat is None:
        even = not rhythm.swing and np.allclose(beats * 8, np.round(beats * 8))
        bar_line = likeliest_bar_line(line, beats_in_bar, 3 if is_compound(metre) else 1 + even)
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
    places = np.cumsum([not note.with_previous for note in tab.notes], dtype=int) - 1
    return written_at(tab, tab.notes, (beats[places] - start) * tab.quarters_in_beat)


def written_at(tab: AnyLine, notes: Sequence[TabNote], quarters: Iterable[float]) -> AnyLine:
    """The tab with these notes at these places, each as long as it sounds or up to the next."""
    starts = writable((at for at, note in zip(quarters, notes) if not note.with_previous), tab)
    every_note, notes = notes, first_notes(notes)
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
    return replace(tab, notes=tuple(with_second_notes(written, every_note)))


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


def _count(
    tab: BassLine, notes: Sequence[TabNote], tempo: float | None, metre: Metre
) -> tuple[Rhythm, Counted]:
    """The beats, from the notes and from the drums that fall between them."""
    onsets, stresses = np.array([note.onset for note in notes]), accents(notes)
    kicks, snares = (np.array(hits) for hits in (tab.drums.kicks, tab.drums.snares))
    alone = np.zeros(0)
    if len(onsets) and len(hits := np.union1d(kicks, snares)):
        near = np.abs(lags := _lags(hits, onsets)) < TOGETHER_S
        lag = float(np.median(lags[near])) if near.any() else 0.0  # a bassist may sit behind
        kicks, snares, hits = kicks + lag, snares + lag, hits + lag
        stresses += DRUM_ACCENT * (np.abs(_lags(onsets, hits)) < TOGETHER_S)
        alone = hits[~near & (np.diff(hits, prepend=-np.inf) > TOGETHER_S)]
    order = np.argsort(np.append(onsets, alone), kind="stable")
    stresses = np.append(stresses, np.full(len(alone), DRUM_ACCENT))
    rhythm = track_beats(
        np.append(onsets, alone)[order], stresses[order],
        tempo=tempo, downbeat=tab.chosen_downbeat, compound=is_compound(metre),
    )  # fmt: skip
    heard, kicks, snares = (beat_at(times, rhythm.beat_times) for times in (onsets, kicks, snares))
    own = order < len(onsets)
    beats = np.where(rhythm.stray[own], np.round(heard * 4) / 4, rhythm.positions[own])
    return rhythm, Counted(notes, beats, np.round(kicks * 4) / 4, np.round(snares * 4) / 4)


def _lags(times: NDArray, others: NDArray) -> NDArray[np.float64]:
    """From each time to the nearest of the others, which are in order."""
    return others[np.searchsorted((others[1:] + others[:-1]) / 2, times)] - times
