"""The figures of the two tools that find notes: practice correction and bass tab."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from statistics import fmean

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.accuracy.trial import (
    Fields,
    Figures,
    Trial,
    band_levels,
    centred_error,
    f_measure,
    paired,
    result_for,
)
from benchmarks.common import RunFailed, Signal, load

ONSET_TOLERANCE_S = 0.05
HARM_S = 0.1  # a note that is found this far from any true one, and then moved as far
RATE, SIZE, HOP = 22_050, 512, 44  # 2 ms a frame
PATCH_FRAMES = 60  # the sound around an onset that is looked for in the corrected audio
SEARCH_FRAMES = 100  # how far either side of where the program says that it is
OPEN_STRINGS = {1: 43, 2: 38, 3: 33, 4: 28}
HIGHEST_FRET = 24


def correction_figures(trial: Trial, cases: Sequence[Fields]) -> Figures:
    """Means over the takes."""
    each = []
    for case in cases:
        take = trial.recordings / case["audio"]
        try:
            results = trial.run("correct", take, *trial.score_flags(case))
        except RunFailed as refusal:
            if "intended" in case["notes"][0] or "does not match" not in str(refusal):
                raise
            each.append({"onset_f": 0.0, "harmed": 1.0})
            continue
        played = [n for n in result_for(take, results)["notes"] if n["onset"] is not None]
        if "intended" in case["notes"][0]:
            corrected = results / f"{take.stem}.corrected.wav"
            each.append(_slip_figures(case["notes"], played, take, corrected))
        else:
            each.append(_onset_figures(case, played))
    return {name: fmean(figures[name] for figures in each) for name in each[0]}


def _onset_figures(case: Fields, played: list[Fields]) -> Figures:
    labels = case["notes"]
    if "ignore" in case:  # a passage played twice, where either pass is a right answer
        start, end = case["ignore"]
        labels = [note for note in labels if note["onset"] < start or note["onset"] >= end]
        played = [note for note in played if note["onset"] < start or note["onset"] >= end]
    tolerance = case.get("window", ONSET_TOLERANCE_S)
    pairs = paired(labels, played, tolerance, by_pitch="score" in case)
    labelled = np.array([note["onset"] for note in labels])
    moved = [note["onset"] for note in played if abs(note["intended"] - note["onset"]) > HARM_S]
    harmed = any(np.abs(labelled - onset).min() > HARM_S for onset in moved)
    return {"onset_f": f_measure(len(pairs), len(labels), len(played)), "harmed": float(harmed)}


def _slip_figures(labels: list[Fields], played: list[Fields], take: Path, output: Path) -> Figures:
    if len(played) < 2:
        raise RunFailed(f"hardly a note was found in {take.name}")
    onsets, meant = np.array([(note["onset"], note["intended"]) for note in labels]).T
    old, new = np.array(sorted((note["onset"], note["intended"]) for note in played)).T
    reported = onsets + np.interp(onsets, old, new - old)
    original, corrected = (
        band_levels(load(path, RATE), RATE, SIZE, HOP) for path in (take, output)
    )
    heard = np.array([_heard_at(original, corrected, *pair) for pair in zip(onsets, reported)])
    return {
        "curve_error_ms": 1000 * centred_error(reported - meant),
        "slip_left": centred_error(heard - meant) / centred_error(onsets - meant),
    }


def _heard_at(original: Signal, corrected: Signal, onset_s: float, reported_s: float) -> float:
    """Where the take's sound at `onset_s` is in the corrected audio, whatever was reported."""
    start, expected = (round(s * RATE / HOP) - PATCH_FRAMES // 2 for s in (onset_s, reported_s))
    first = max(expected - SEARCH_FRAMES, 0)
    region = corrected[first : max(expected + SEARCH_FRAMES + PATCH_FRAMES - 1, 0)]
    if start < 0 or start + PATCH_FRAMES > len(original) or len(region) < PATCH_FRAMES:
        return onset_s
    patch = original[start : start + PATCH_FRAMES].T
    mismatch = (sliding_window_view(region, PATCH_FRAMES, axis=0) - patch).var(axis=(1, 2))
    return (first + int(mismatch.argmin()) + PATCH_FRAMES // 2) * HOP / RATE


def tab_figures(trial: Trial, cases: Sequence[Fields]) -> Figures:
    """Over the notes of all riffs together."""
    takes = [trial.recordings / case["audio"] for case in cases]
    results = trial.run("tab", *takes)
    riffs = [result_for(take, results)["notes"] for take in takes]
    pairings = [
        paired(case["notes"], riff, ONSET_TOLERANCE_S, by_pitch=True)
        for case, riff in zip(cases, riffs)
    ]
    labels = [note for case in cases for note in case["notes"]]
    found = [note for riff in riffs for note in riff]
    pairs = [pair for pairing in pairings for pair in pairing]
    leads = [
        [note.get("beat", 0) - label["beat"] for label, note in pairing] for pairing in pairings
    ]
    steps = [abs(after - before) < 0.01 for riff in leads for before, after in pairwise(riff)]
    figures = {
        "note_f": f_measure(len(pairs), len(labels), len(found)),
        "playable": fmean([_is_playable(note) for note in found] or [0]),
        "rhythm": fmean(steps or [0]),
    }
    if all(label["technique"] for label in labels):
        marked = sum(note.get("technique") == label["technique"] for label, note in pairs)
        figures["marked_f"] = f_measure(marked, len(labels), len(found))
    return figures


def _is_playable(note: Fields) -> bool:
    open_string = OPEN_STRINGS.get(note.get("string", 0))
    if open_string is None or note["midi"] is None:  # a ghost note needs only a string
        return open_string is not None
    return note["fret"] == note["midi"] - open_string and note["fret"] in range(HIGHEST_FRET + 1)
