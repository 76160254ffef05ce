"""The listener's source network. Each scene is kept stem by stem, and mixed anew at every step."""

from __future__ import annotations

import numpy as np
import scipy
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from musician_studio.engine import models
from musician_studio.engine.audio import resample
from musician_studio.engine.listener import INSTRUMENTS
from musician_studio.engine.listener.sources import KEYS, PLAYERS, SOURCES, in_steps, source_of
from musician_studio.engine.listener.spectra import BINS_PER_SEMITONE, RANGE_DB, RATE, Spectra
from training import signals
from training.loop import export, seeded, tensor, train
from training.maker.scenes import rehearsal, scene
from training.networks.sources import ShareNetwork
from training.recipes.listener_pitch import TEST_LIBRARY
from training.run import Example, Figures, Run, Source
from training.signals import one_of
from training.sounds import Bank

SCENES, JUDGED_SCENES, SECONDS = 6000, 200, 4.0
REHEARSAL_SHARE = 0.35
STEPS, CROP_STEPS = 9000, 64
SHARED_CROPS, NAMED_CROPS = 7, 6  # in a batch: of several sources, to split; and of any scene
BANDS = KEYS * BINS_PER_SEMITONE
POWERS = (10 ** (np.arange(256) / 20 - 12.75)).astype(np.float32)  # stored in half decibels
SOUNDS_LIKE = {"speech": "voice", "keys": "piano"}
AUDIBLE_DB, UNHEARD_DB = -14, -26  # of a player against the mix; between them, either answer does
# The low bands are narrower than a bin, and so show the same sound several times.
BAND_WEIGHTS = np.minimum(2 ** (np.arange(BANDS) / 36) / 14, 1).astype(np.float32)
PLAYER_WEIGHT = 0.12


def example(bank: Bank, random: Generator) -> Example:
    """The last of `stems` is what the channel adds."""
    make = rehearsal if random.random() < REHEARSAL_SHARE else scene
    take = make(bank, SECONDS, random, apart=True)
    sounds = [stem.samples for stem in take.stems]
    columns = np.stack([take.mix, *sounds, take.mix - np.sum(sounds, axis=0)], axis=1)
    mix, *stems = (
        in_steps(Spectra.of(np.ascontiguousarray(sound)).powers())
        for sound in resample(columns, signals.RATE, RATE).T
    )
    names = [stem.instrument for stem in take.stems] + [""]
    stored = np.clip(20 * np.log10(np.array([mix, *stems]) / mix.max() + 1e-20) + 245.5, 0, 255)
    return {
        "mix": stored[0].astype(np.uint8),
        "stems": stored[1:].astype(np.uint8),
        "source": np.array([SOURCES.index(source_of(SOUNDS_LIKE.get(n, n))) for n in names]),
        "player": np.array([PLAYERS.index(n) if n in PLAYERS else -1 for n in names]),
    }


def remix(
    each: Example, other: Example | None, random: Generator, fewest: int = 1
) -> list[np.ndarray]:
    """The network's two inputs; each source's share, and what a band weighs; who plays, and whether
    that is clear. With `other`, players are dropped, borrowed from it, recoloured and retuned."""
    stems, source, player = POWERS[each["stems"]], each["source"], each["player"]
    beating, crowding = POWERS[each["mix"]] / stems.sum(axis=0) - 1, _crowding(stems)
    if other:
        start = random.integers(len(beating) - CROP_STEPS + 1)
        crop = slice(start, start + CROP_STEPS)
        beating, crowding = beating[crop], crowding[crop]
        kept = random.random(len(stems)) < one_of(random, (1, 1, 0.6, 0.3))
        kinds = random.permutation(np.unique(source[:-1]))[:fewest]
        kept[[*(random.choice(np.flatnonzero(source[:-1] == kind)) for kind in kinds), -1]] = True
        stems, source, player = stems[kept, crop], source[kept], player[kept]
        if random.random() < 0.2:
            guest = random.integers(len(other["stems"]) - 1)
            stems = np.concatenate([POWERS[other["stems"][guest, None, crop]], stems])
            source, player = (
                np.r_[other["source"][guest], source],
                np.r_[other["player"][guest], player],
            )
        stems *= _colours(len(stems), random)
    # Where sources meet they beat, and less so once some of them have gone.
    mix = stems.sum(axis=0) * (1 + beating * np.sqrt(np.minimum(_crowding(stems) / crowding, 1)))
    long = stems[:, :, 0]
    if other:
        bands = np.clip(np.arange(BANDS) + random.integers(-5, 6), 0, BANDS - 1)
        mix, long = mix[..., bands], long[..., bands]
    total = long.sum(axis=0)
    shares = np.tensordot(long / total, np.eye(len(SOURCES), dtype=np.float32)[source], (0, 0))
    weights = (total / total.max()) ** 0.55 * BAND_WEIGHTS
    steps = np.maximum(2 + 20 / RANGE_DB * np.log10(mix / mix[:, 0].max() + 1e-12), 0)
    sources = np.isin(range(len(SOURCES)), source)
    return [steps, sources, shares, weights / weights.sum(), *_playing(long, player)]


def _crowding(stems: np.ndarray) -> np.ndarray:
    return np.maximum(1 - np.square(stems).sum(axis=0) / np.square(stems.sum(axis=0)), 1e-3)


def _colours(count: int, random: Generator) -> np.ndarray:
    """For each stem, a gain in power for each band."""
    octaves = np.arange(BANDS) / 36 - 4
    speeds, phases = random.uniform(0, [1.5, 3, 6, 12], (2, count, 1, 4))
    bumps = random.normal(0, [3, 2.5, 2, 1.5], (count, 1, 4))
    bumps = (bumps * np.sin(speeds * octaves[:, None] + 9 * phases)).sum(axis=2)
    gains_db = (bumps + random.normal(0, 1.2, (count, 1)) * octaves) * random.uniform(0, 1.5)
    gains_db += random.normal(0, 2.5, (count, 1))
    return (10 ** (gains_db / 10)).astype(np.float32)[:, None, None]


def _playing(long: np.ndarray, player: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Judged over the second around each step. A bass stands out by its power, and a cymbal or a
    distorted guitar by its breadth."""
    sizes = np.stack([long @ BAND_WEIGHTS, np.square(np.sqrt(long) @ BAND_WEIGHTS)])
    nearby = scipy.ndimage.uniform_filter1d(sizes, 25, axis=2, mode="constant").clip(0) + 1e-12
    total = nearby.sum(axis=1, keepdims=True)
    shares = nearby / np.maximum(total, total.max(axis=2, keepdims=True) / 100)
    share_db = 10 * np.log10(shares.max(axis=0))
    levels = np.full((long.shape[1], len(PLAYERS) + 1), -100.0)
    np.maximum.at(levels.T, player, share_db)
    playing = levels[:, :-1] > AUDIBLE_DB
    return playing, playing | (levels[:, :-1] < UNHEARD_DB)


def _needs_splitting(each: Example) -> bool:
    """Strings and winds alone are left to their notes."""
    sources = {SOURCES[index] for index in each["source"]} - {"other"}
    return len(sources) > 1 and not sources <= {"strings", "winds"}


def fit(run: Run) -> None:
    scenes = list(run.fitting.without(TEST_LIBRARY).examples("scenes", example, SCENES))
    mixtures = list(filter(_needs_splitting, scenes)) or scenes
    seeded(run)
    network = ShareNetwork()

    def loss(random: Generator) -> Tensor:
        mixed = [
            remix(one_of(random, pool), one_of(random, scenes), random, fewest)
            for pool, fewest, count in ((mixtures, 2, SHARED_CROPS), (scenes, 1, NAMED_CROPS))
            for _ in range(count)
        ]
        steps, *of_sources, playing, clear = (tensor(np.stack(each)) for each in zip(*mixed))
        sources, shares, weights = (each[:SHARED_CROPS] for each in of_sources)
        fine, coarse, whole = network.players.layers(steps[:SHARED_CROPS])
        logits = network.logits(fine, coarse, whole, sources)
        # Exp and sum are several times quicker than log_softmax over so short an axis.
        spread = logits.clamp(-30, 30).exp().sum(-1).log()
        split = ((spread - (shares * logits).sum(-1)) * weights).sum() / SHARED_CROPS
        odds = torch.cat(
            [network.players.player_head(whole), network.players(steps[SHARED_CROPS:])]
        )
        named = functional.binary_cross_entropy_with_logits(
            odds, playing, clear, pos_weight=torch.tensor(2.0)
        )
        return split + PLAYER_WEIGHT * len(PLAYERS) * named

    train(
        run, "sources", network, loss, steps=STEPS, rate=1.2e-3 if run.start else 3e-3, decay=0.03
    )
    steps, sources, *_ = (each[None] for each in remix(scenes[0], None, np.random.default_rng(0)))
    for name, part, inputs, output in (
        ("listener_players", network.players, {"steps": steps}, "playing"),
        ("listener_shares", network, {"steps": steps, "sources": sources}, "shares"),
    ):
        export(run, name, part, inputs, [output], {"steps": {1: "steps"}, output: {1: "steps"}})


def figures(source: Source) -> Figures:
    right, named = [], {name: list[bool]() for name in INSTRUMENTS}
    for each in source.without(TEST_LIBRARY).examples("scenes", example, JUDGED_SCENES):
        steps, sources, shares, weights, playing, _ = remix(each, None, np.random.default_rng(0))
        if _needs_splitting(each):
            (found,) = models.run("listener_shares", steps=steps[None], sources=sources[None])
            right.append(np.sum(np.minimum(found[0], shares).sum(axis=-1) * weights))
        odds = models.run("listener_players", steps=steps[None])[0][0]
        players = np.flatnonzero(playing[:, : len(INSTRUMENTS)].any(axis=0))
        leaders = np.argsort(-scipy.special.expit(odds).mean(axis=0))[: len(players)]
        for player in players:
            named[INSTRUMENTS[player]].append(player in leaders)
    means = {name: float(np.mean(hits)) for name, hits in named.items() if hits}
    return {
        "sound given to its own source": float(np.mean(right or [0])),
        "players named": float(np.mean([*means.values()] or [0])),
        **{f"{name} named": means[name] for name in ("voice", "drums", "guitar") if name in means},
    }
