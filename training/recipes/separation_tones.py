"""The tones of `separate --method paper`."""

from __future__ import annotations

import numpy as np

from musician_studio.engine.audio import resample
from musician_studio.engine.detection.paper import RATE as NOTE_RATE
from musician_studio.engine.files import atomic
from musician_studio.engine.listener import KEYED
from musician_studio.engine.separation import paper
from training.recipes.comb_templates import loud_notes, single_notes
from training.run import Figures, Run, Source
from training.sounds import RANGES

HIGHEST_KEY = 96


def fit(run: Run) -> None:
    tones = []
    for instrument in KEYED:
        keys = range(RANGES[instrument][0], min(RANGES[instrument][1], HIGHEST_KEY) + 1)
        for name, key, samples in loud_notes(run.recordings, [instrument], keys, run.left_out):
            tones.append(
                (name, key, paper.autocorrelation(resample(samples, NOTE_RATE, paper.RATE)))
            )
    names, midi, correlations = zip(*tones)
    with atomic(run.out / "separation_tones.npz") as scratch:
        np.savez_compressed(
            scratch, instrument=names, midi=midi, correlations=np.array(correlations, np.float32)
        )


def figures(source: Source) -> Figures:
    """The cosine between a note's autocorrelation and that of its instrument's nearest tone."""
    cosines = []
    for name, samples in single_notes(source, paper.RATE):
        tones, own = paper.Tones.of([name]).correlations, paper.autocorrelation(samples)
        cosines.append(np.max(tones @ own / np.linalg.norm(tones, axis=1)) / np.linalg.norm(own))
    return {"a note's likeness to the nearest tone": float(np.mean(cosines))} if cosines else {}
