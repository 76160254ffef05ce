"""Fit the tones of `separate --method paper`: python -m training.separation.tones RECORDINGS"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from musician_studio.engine.audio import resample
from musician_studio.engine.detection import paper as combs
from musician_studio.engine.listener import INSTRUMENTS
from musician_studio.engine.separation import paper
from training.comb_templates import loud_notes
from training.listener.bank import RANGES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    recordings = parser.parse_args().recordings
    tones = [
        (name, key, paper.autocorrelation(resample(samples, combs.RATE, paper.RATE)))
        for instrument in INSTRUMENTS
        for name, key, samples in loud_notes(
            recordings,
            [instrument],
            range(RANGES[instrument][0], min(RANGES[instrument][1], 96) + 1),
        )
    ]
    names, keys, correlations = zip(*tones)
    np.savez_compressed(
        paper.TONES, instrument=names, midi=keys, correlations=np.array(correlations, np.float32)
    )


if __name__ == "__main__":
    main()
