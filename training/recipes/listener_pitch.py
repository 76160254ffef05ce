"""The listener's pitch network, and the clips that all of the listener is fitted on."""

from __future__ import annotations

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from musician_studio.engine.listener.networks import pitch_maps
from musician_studio.engine.listener.spectra import FRAME_S, LOWEST_MIDI, PITCHES, RATE, Spectra
from training.loop import export, half_precision, seeded, tensor, train
from training.maker import Take, ensemble, no_music, solo
from training.networks.pitch import PitchNetwork
from training.run import Example, Figures, Run, Source
from training.signals import one_of
from training.sounds import Bank

CLIPS, JUDGED_CLIPS, CLIP_S = 9000, 100, 4.1
TEST_LIBRARY = "fluidr3"  # the benchmarks play the listener this one as unheard
SHARES = {"ensemble": 55, "at home": 8, "backing": 10, "band": 13, "pair": 8, "no music": 6}
PLAYER_SHARES = (0.22, 0.28, 0.22, 0.22, 0.06)  # of ensembles of one to five
AT_HOME = {"click": 0.3, "talk": 0.2, "household": 0.6}  # all without pitches to label
CROP_FRAMES, CROPS = 96, 5


def clip(bank: Bank, random: Generator, seconds: float = CLIP_S) -> Take:
    lead = one_of(random, bank.instruments)
    match one_of(random, list(SHARES), list(SHARES.values())):
        case "no music" if random.random() < 0.3:
            return solo(bank, "drums", seconds, random, chances={})
        case "no music":
            return no_music(bank, seconds, random)
        case "at home":
            return solo(bank, lead, seconds, random, chances=AT_HOME)
        case "band" | "backing" as company:
            return solo(bank, lead, seconds, random, chances={company: 1})
        case "pair":
            partner = one_of(random, ("electric_bass", "voice"))
            return ensemble(bank, ["guitar", partner], seconds, random)
    others = [
        one_of(random, bank.instruments) for _ in range(one_of(random, range(5), PLAYER_SHARES))
    ]
    return ensemble(bank, [lead, *others], seconds, random)


def example(bank: Bank, random: Generator) -> Example:
    take = clip(bank, random)
    bands = Spectra.of(take.mono(RATE)).bands()
    wanted, times = np.zeros((len(bands), PITCHES, 2), np.float16), np.arange(len(bands)) * FRAME_S
    for _, note in take.pitched():
        key = wanted[:, round(note.midi) - LOWEST_MIDI]
        key[(times >= note.onset) & (times < note.end), 0] = 1
        key[:, 1] = np.maximum(key[:, 1], np.clip(1.5 - abs(times - note.onset) / 0.025, 0, 1))
    return {"bands": bands.astype(np.float16), "wanted": wanted}


def fit(run: Run) -> None:
    clips = run.fitting.without(TEST_LIBRARY).examples("clips", example, CLIPS)
    seeded(run)
    network, importance = PitchNetwork(), torch.tensor([1.3, 3.0])

    def loss(random: Generator) -> Tensor:
        chosen = [clips[index] for index in random.integers(len(clips), size=CROPS)]
        start = random.integers(len(chosen[0]["bands"]) - CROP_FRAMES + 1)
        bands, wanted = (
            tensor(np.stack([each[name][start:][:CROP_FRAMES] for each in chosen]))
            for name in ("bands", "wanted")
        )
        with half_precision():
            logits = network(bands).float()
        return 20 * functional.binary_cross_entropy_with_logits(
            logits, wanted, pos_weight=importance
        )

    train(run, "pitch", network, loss, steps=7000, rate=2e-3 if run.start else 4e-3, decay=0.02)
    inputs = {"bands": clips[0]["bands"][None, :CROP_FRAMES]}
    axes = {name: {1: "frames"} for name in ("bands", "logits")}
    export(run, "listener_pitch", network, inputs, ["logits"], axes)


def figures(source: Source) -> Figures:
    both = either = 0
    for each in source.without(TEST_LIBRARY).examples("clips", example, JUDGED_CLIPS):
        heard, true = pitch_maps(each["bands"])[..., 0] > 0.5, each["wanted"][..., 0] > 0.5
        both, either = both + (heard & true).sum(), either + heard.sum() + true.sum()
    return {"sounding keys, F over frames": 2 * both / max(either, 1)}
