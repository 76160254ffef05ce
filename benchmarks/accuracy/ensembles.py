"""The figures of the two tools that hear several instruments: separation and detection."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import fmean

import numpy as np
import scipy
import soundfile

from benchmarks.accuracy.trial import Fields, Figures, Trial, f_measure, result_for
from benchmarks.common import RunFailed, Signal, load

DETECTION_RATE = 44_100
WORST_SDR_DB = -30.0  # so that one lost part does not swamp the mean


def separation_figures(trial: Trial, cases: Sequence[Fields]) -> Figures:
    """The mean over all parts, and the worst mix's loss when its parts are added up."""
    sdrs: list[float] = []
    losses = []
    for case in cases:
        rate = soundfile.info(trial.recordings / case["sources"][0]).samplerate
        truth = trial.parts(case, rate)
        if "room" in case:
            response = load(trial.recordings / case["room"], rate)
            wet = scipy.signal.fftconvolve(truth, response[None], axes=1)[:, : truth.shape[1]]
            truth = wet * truth.std() / wet.std()
        mix = truth.sum(axis=0)
        (path,) = trial.anonymous([mix], rate)
        names = ",".join(case["parts"])
        results = trial.run("separate", path, "--parts", names, *trial.score_flags(case))
        result = result_for(path, results)
        parts = [load(results / part["file"], rate) for part in result["parts"]]
        if len(parts) != len(truth) or any(len(part) != len(mix) for part in parts):
            raise RunFailed("there is not one part as long as the mix for each instrument")
        rest = [load(results / result["residual"], rate)] if result.get("residual") else []
        sdrs += map(si_sdr_db, truth, parts)
        losses.append(_energy_db(np.sum(parts + rest, axis=0) - mix) - _energy_db(mix))
    return {"si_sdr_db": fmean(sdrs), "sum_error_db": max(losses)}


def si_sdr_db(truth: Signal, estimate: Signal) -> float:
    """The energy of what in the estimate is the true part at some gain, over that of the rest."""
    if not estimate.any():
        return WORST_SDR_DB
    right = truth * (np.dot(truth, estimate) / np.dot(truth, truth))
    return max(_energy_db(right) - _energy_db(estimate - right), WORST_SDR_DB)


def _energy_db(sound: Signal) -> float:
    return float(10 * np.log10(np.dot(sound, sound) + 1e-20))


def detection_figures(trial: Trial, cases: Sequence[Fields]) -> Figures:
    mixes = [trial.parts(case, DETECTION_RATE).sum(axis=0) for case in cases]
    paths = trial.anonymous(mixes, DETECTION_RATE)
    among = cases[0].get("among")
    results = trial.run("detect", *paths, *(["--among", ",".join(among)] if among else []))
    leaders: list[bool] = []
    claims: list[bool] = []
    for case, path in zip(cases, paths):
        playing = set(case["parts"])
        rows = result_for(path, results)["instruments"]
        rows.sort(key=lambda row: row["confidence"], reverse=True)
        leaders += [row["name"] in playing for row in rows[: len(playing)]]
        claims += [row["name"] in playing for row in rows if row["present"]]
    players = sum(len(set(case["parts"])) for case in cases)
    if not players:
        return {"false_names": len(claims) / len(cases)}
    if not cases[0].get("complete", True):  # only the lead is labelled
        return {"top_n": sum(leaders) / players, "named": sum(claims) / players}
    return {
        "top_n": sum(leaders) / players,
        "present_f": f_measure(sum(claims), players, len(claims)),
    }
