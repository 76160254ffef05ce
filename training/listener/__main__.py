"""Train the listener and write it into the package's resources.

    python -m training.listener RECORDINGS WORK_FOLDER

It needs Debian's timidity, freepats and espeak-ng, and takes about an hour on one core. Every
stage leaves its results in the work folder, so a run that was stopped goes on where it was.
"""

from __future__ import annotations

import argparse
import copy
import json
from functools import partial
from pathlib import Path

import numpy as np
import torch

from musician_studio.engine.listener.lineup import CALIBRATION
from musician_studio.engine.listener.networks import PITCH_MODEL, TIMBRE_MODEL
from training.listener import pitch, timbre
from training.listener.bank import load_bank
from training.listener.calibration import calibrate
from training.listener.examples import shard
from training.listener.export import export_pitch, export_timbre
from training.listener.loop import train
from training.listener.mixtures import Studio

PITCH_STEPS, TRIAL_STEPS, EARLY_STEPS, LATE_STEPS = 7000, 6000, 2000, 15_000
SHARDS = 24  # the first is only scored
RECOLOURING = 1.6
# Settings are chosen by the score on these, which the trial network has never been taught.
LEFT_OUT = [b"vsco2", b"iowa", b"bigcat", b"smolken", b"ixox", b"weresax", b"discord_gm"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("recordings", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--trial", action="store_true", help="stop at the left-out score")
    parser.add_argument("--recolouring", type=float, default=RECOLOURING)
    parser.add_argument("--trial-steps", type=int, default=TRIAL_STEPS)
    args = parser.parse_args()
    args.work.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)
    bank = load_bank(args.recordings, args.work / "bank.npz")

    def studio(*seed: int) -> Studio:
        return Studio(bank, np.random.default_rng(seed))

    torch.manual_seed(0)
    finder = pitch.PitchNetwork()
    train(
        finder, lambda random: pitch.losses(finder, Studio(bank, random)), PITCH_STEPS,
        args.work / "pitch.pt", seed=0, rate=4e-3, decay=0.02,
    )  # fmt: skip
    scored, *shards = (
        shard(
            args.work / f"shard{i}.npz", partial(studio, 1, i), partial(pitch.maps, finder)
        ).clips()
        for i in range(SHARDS)
    )
    clips = [clip for each in shards for clip in each]

    torch.manual_seed(0)
    namer = timbre.TimbreNetwork()
    score = partial(timbre.score, namer, scored, LEFT_OUT)
    train(
        namer, partial(timbre.losses, namer, clips, LEFT_OUT, args.recolouring), args.trial_steps,
        args.work / f"trial-{args.recolouring:g}-{args.trial_steps}.pt",
        seed=0, rate=3e-3, decay=0.2, report=score,
    )  # fmt: skip
    print("On libraries left out:", score())
    if args.trial:
        return

    # Confidence is fitted while some players are still strangers, as a user's will be.
    export_pitch(finder, PITCH_MODEL)
    export_timbre(namer, TIMBRE_MODEL)
    CALIBRATION.write_text(json.dumps({"weights": calibrate(studio(2))}) + "\n")
    late, early = copy.deepcopy(namer), copy.deepcopy(namer)
    for network, steps in ((late, LATE_STEPS), (early, EARLY_STEPS)):
        train(
            network, partial(timbre.losses, network, clips, [], args.recolouring), steps,
            args.work / f"all-{args.recolouring:g}-{args.trial_steps}-{steps}.pt",
            seed=1, rate=2e-3, decay=0.2,
        )  # fmt: skip
    export_timbre(timbre.Committee(late, early), TIMBRE_MODEL)


if __name__ == "__main__":
    main()
