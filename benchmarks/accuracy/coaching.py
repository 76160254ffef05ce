"""Practice as a teacher: whether its verdicts are true, and its corrections of pitch and level."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean, median

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.accuracy.trial import (
    Fields,
    Figures,
    Trial,
    band_levels,
    f_measure,
    paired,
    result_for,
)
from benchmarks.common import Signal, load

RATE = 44_100
CLEAR_SLIP_S = 0.06
LEAST_VIBRATO_CENTS = 6
CENTS = np.arange(-90, 91)
EVERYTHING_BUT_TIMING = ("--strength", 0, "--intonation", 100, "--dynamics", 100)


def coaching_figures(trial: Trial, cases: Sequence[Fields]) -> Figures:
    checks = {"wrong": _wrong_notes, "flags": _flags, "tune": _corrections}
    return checks[cases[0]["check"]](trial, cases)


def _correct(trial: Trial, case: Fields, *flags: object) -> tuple[list[Fields], Path]:
    take = trial.recordings / case["audio"]
    results = trial.run("correct", take, *trial.score_flags({"part": 1} | case), *flags)
    return result_for(take, results)["notes"], results / f"{take.stem}.corrected.wav"


def _wrong_notes(trial: Trial, cases: Sequence[Fields]) -> Figures:
    """The labels are where the score was altered. A note called missing is a false claim."""
    right = claimed = 0
    for case in cases:
        blamed = [n for n in _correct(trial, case)[0] if n["status"] in ("wrong", "missing")]
        timed = [note for note in blamed if note["onset"] is not None]
        right += len(paired(case["notes"], timed, 0.15, by_pitch=True))
        claimed += len(blamed)
    return {"wrong_f": f_measure(right, sum(len(case["notes"]) for case in cases), claimed)}


def _flags(trial: Trial, cases: Sequence[Fields]) -> Figures:
    """A case with no labels is concert playing."""
    caught: list[bool] = []
    nagged: list[bool] = []
    for case in cases:
        reached = [note for note in _correct(trial, case)[0] if note["status"] != "unplayed"]
        if "notes" not in case:
            nagged += [note["status"] != "played" or bool(note["flags"]) for note in reached]
            continue
        timed = [note for note in reached if note["onset"] is not None]
        pairs = paired(case["notes"], timed, 0.1, by_pitch=False)
        flags = {label["onset"]: note["flags"] for label, note in pairs}
        for label in case["notes"]:
            caught += [flag in flags.get(label["onset"], ()) for flag in _true_flags(label)]
    return {"caught": fmean(caught), "nagged": fmean(nagged)}


def _true_flags(label: Fields) -> Iterator[str]:
    late_s = label["onset"] - label.get("intended", label["onset"])
    if abs(late_s) >= CLEAR_SLIP_S:
        yield "late" if late_s > 0 else "early"
    if label.get("cents"):
        yield "sharp" if label["cents"] > 0 else "flat"
    if label.get("db"):
        yield "loud" if label["db"] > 0 else "soft"


def _corrections(trial: Trial, cases: Sequence[Fields]) -> Figures:
    """Measured in the audio, over the middle three fifths of each labelled note."""
    changes, vibratos, tones = [], [], []
    for case in cases:
        corrected = _correct(trial, case, *EVERYTHING_BUT_TIMING)[1]
        sounds = [load(path, RATE) for path in (trial.recordings / case["audio"], corrected)]
        own = []
        for label in case["notes"]:
            first, stop = RATE * np.interp((0.2, 0.8), (0, 1), (label["onset"], label["end"]))
            span = range(round(first), round(stop))
            old, new = (_cents(sound, span, label["midi"]) for sound in sounds)
            before, after = (sound[span.start : span.stop] for sound in sounds)
            own.append((new.mean() - old.mean(), 20 * np.log10(after.std() / before.std())))
            vibratos += [new.std() / old.std()] if old.std() > LEAST_VIBRATO_CENTS else []
            spectra = [band_levels(clip, RATE, 512, 128).mean(axis=0) for clip in (before, after)]
            tones.append(float(np.std(spectra[1] - spectra[0])))
        changes.append(np.array(own) - (0, median(db for _, db in own)))
    figures = {"vibrato_kept": float(median(vibratos)), "tone_db": fmean(tones)}
    for unit, change in zip(("cents", "db"), np.concatenate(changes).T):
        slip = np.array([label[unit] for case in cases for label in case["notes"]])
        left = np.abs(change + slip)[slip != 0]
        figures[f"{unit}_left"] = float(left.sum() / np.abs(slip).sum())
        figures[f"{unit}_moved"] = float(np.abs(change[slip == 0]).mean())
    return figures


def _cents(sound: Signal, span: range, midi: int) -> Signal:
    """Every 10 ms, the tuning at which the first six harmonics are strongest."""
    size = 2048 if midi >= 55 else 4096
    frames = sliding_window_view(np.pad(sound, size // 2), size)[
        span.start : span.stop : RATE // 100
    ]
    magnitudes = np.abs(np.fft.rfft(frames * np.hanning(size), 8 * size))
    places = np.outer(440 * 2 ** ((midi - 69 + CENTS / 100) / 12), range(1, 7)) * 8 * size / RATE
    below, above_share = places.astype(int), places % 1
    levels = magnitudes[:, below] * (1 - above_share) + magnitudes[:, below + 1] * above_share
    return np.asarray(CENTS[levels.sum(axis=2).argmax(axis=1)], float)
