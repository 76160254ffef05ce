"""A closer look at the detector: python -m benchmarks.detection RECORDINGS [STUDY...]"""

from __future__ import annotations

import argparse
import itertools
import json
import os
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.accuracy.trial import Fields, Trial
from benchmarks.common import Signal, load, print_header, print_row
from musician_studio.engine.audio import Audio, write_audio
from musician_studio.engine.detection import Detection, detect, paper
from musician_studio.engine.listener import INSTRUMENTS, forget_taught, teach
from training.recipes.comb_templates import loud_notes

RATE = 16_000
PAPERS_NINE = (
    "saxophone", "contrabass", "clarinet", "flute", "horn", "piano", "trumpet", "viola", "violin",
)  # fmt: skip
CHORDS_A_PAIR = 24  # of the 132 that two instruments can play in one octave
CHORALE_PLAYERS = ("violin", "clarinet", "saxophone", "bassoon")
HIGH_TO_LOW = (
    "flute", "violin", "oboe", "trumpet", "clarinet", "viola", "voice", "saxophone", "piano",
    "horn", "guitar", "trombone", "cello", "bassoon", "contrabass", "tuba", "electric_bass",
    "drums",
)  # fmt: skip
CONFIDENCE_EDGES = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.001)


def experiment(trial: Trial) -> None:
    """Two-note chords in octave 4, with templates from the same notes. As in the paper, the votes
    of each pair of instruments are added up, and the two leaders are the answer."""
    notes = {(n, k): s for n, k, s in loud_notes(trial.recordings, PAPERS_NINE, range(60, 72))}
    templates = paper.Templates.fit((*which, samples) for which, samples in notes.items())
    places = [INSTRUMENTS.index(name) for name in PAPERS_NINE]
    intervals, random = list(itertools.permutations(range(60, 72), 2)), np.random.default_rng(0)
    votes_for, right, chords_right = np.zeros((9, 9)), np.zeros(9), []
    for pair in itertools.combinations(range(9), 2):
        total = np.zeros(9)
        for keys in random.permutation(intervals)[:CHORDS_A_PAIR]:
            first, second = (notes[PAPERS_NINE[i], key] for i, key in zip(pair, keys))
            votes = paper.vote(first[: len(second)] + second[: len(first)], templates)
            counts = np.bincount(templates.instrument[votes[votes >= 0]], minlength=16)[places]
            chords_right += [i in np.argsort(-counts)[:2] for i in pair]
            total += counts
        for i in pair:
            votes_for[i] += 100 * total / total.sum() / 8
            right[i] += 100 * (i in np.argsort(-total)[:2]) / 8
    print_header(["Playing", *PAPERS_NINE, "Named"])
    for name, shares, share in zip(PAPERS_NINE, votes_for, right):
        print_row([name, *(f"{each:.0f}" for each in shares), f"{share:.0f}%"])
    print(f"\nBy pair: {right.mean():.1f}%. By single chord: {np.mean(chords_right):.1%}.")


def confusion(trial: Trial) -> None:
    """On real solos and ensembles: what took the place of an instrument that was not named."""
    rows: dict[str, Counter[str]] = defaultdict(Counter)
    for case, result in _heard(trial, "solos", "ensembles", "wild-solos", "voice-drums"):
        playing = set(case["parts"])
        leaders = {each.name for each in result.instruments[: len(playing)]}
        for name in playing & leaders:
            rows[name][name] += 1
        for missed, wrong in _by_register(playing - leaders, leaders - playing):
            rows[missed][wrong] += 1
    names = [name for name in INSTRUMENTS if name in rows or any(name in r for r in rows.values())]
    print_header(["Playing", *names])
    for name in filter(rows.__contains__, names):
        print_row([name, *(rows[name][other] or "" for other in names)])


def chances(trial: Trial) -> None:
    """How often a name given at some chance is right, where every player is labelled."""
    groups = ("solos", "ensembles", "wild-solos", "wild-mixes", "voice-drums", "non-music")
    claims = [
        (each.confidence, each.name in case["parts"])
        for case, result in _heard(trial, *groups)
        for each in result.instruments
    ]
    print_header(["Confidence", "Claims", "Their mean", "Share that was right"])
    confidences, outcomes = np.array(claims).T
    for low, high in itertools.pairwise(CONFIDENCE_EDGES):
        if (inside := (confidences >= low) & (confidences < high)).any():
            means = (f"{values[inside].mean():.2f}" for values in (confidences, outcomes))
            print_row([f"{low:.1f} to {high:.1f}", inside.sum(), *means])


def teaching(trial: Trial) -> None:
    """Each Bach10 player teaches with the first chorale, and is looked for in the other three."""
    folder = trial.recordings / "bach10"
    parts = [[folder / n / f"{name}.flac" for name in CHORALE_PLAYERS] for n in ("02", "03", "04")]
    quartets = [_written(trial, np.sum([load(p, RATE) for p in four], axis=0)) for four in parts]

    def measure(title: str, names: list[str]) -> None:
        solos = [(name, detect(path)) for four in parts for name, path in zip(names, four)]
        alone = np.mean([[each.name for each in r.present] == [name] for name, r in solos])
        mixes = [detect(path) for path in quartets]
        sure = np.mean([i.confidence for r in mixes for i in r.instruments if i.name in names])
        named = np.mean([i.name in names for r in mixes for i in r.instruments[:4]])
        print_row([title, f"{alone:.2f}", f"{named:.2f}", f"{sure:.2f}"])

    print_header(["Taught", "Solos named alone", "Quartets: `top_n`", "Quartets: confidence"])
    measure("nothing", list(CHORALE_PLAYERS))
    own = [f"Player {number}" for number in range(4)]
    for title, known in (("as the user's own", True), ("as new kinds", False)):
        for name, kind in zip(own, CHORALE_PLAYERS):
            teach(folder / "01" / f"{kind}.flac", name, kind=kind if known else None)
        measure(title, list(CHORALE_PLAYERS) if known else own)
        strangers = [
            any(each.taught_as or each.name in own for each in result.present)
            for case, result in _heard(trial, "solos")
            if not set(case["parts"]) & set(CHORALE_PLAYERS)
        ]
        print(f"Other instruments taken for a taught one: {sum(strangers)} of {len(strangers)}")
        for name in own:
            forget_taught(name)


def conditions(trial: Trial) -> None:
    """The real solos, recorded worse."""
    from scipy.signal import butter, fftconvolve, sosfilt

    random = np.random.default_rng(0)
    tail = random.normal(size=2 * RATE) * 10 ** (-3 * np.arange(2 * RATE) / RATE / 1.8)
    hall = np.r_[1, tail / np.linalg.norm(tail)]
    band = butter(2, (200, 6000), "band", output="sos", fs=RATE)
    changes: dict[str, Callable[[Signal], Path]] = {
        "as it is, at 16 kHz": lambda x: _written(trial, x),
        "MP3": lambda x: _written(trial, x, ending=".mp3"),
        "a hall of 1.8 s, as loud as the player": lambda x: _written(trial, fftconvolve(x, hall)),
        "200 Hz to 6 kHz, noise 25 dB down": lambda x: _written(
            trial, sosfilt(band, x) + random.normal(0, x.std() / 18, len(x))
        ),
        "45 cents sharp": lambda x: _written(trial, x, round(RATE * 2 ** (45 / 1200))),
        "at A = 415": lambda x: _written(trial, x, round(RATE * 415 / 440)),
    }
    solos = [(case["parts"][0], trial.parts(case, RATE)[0]) for case in _cases(trial, "solos")]
    print_header(["Solos", "`top_n`"])
    for title, change in changes.items():
        right = [detect(change(sound)).instruments[0].name == name for name, sound in solos]
        print_row([title, f"{np.mean(right):.2f}"])


def _cases(trial: Trial, *groups: str) -> list[Fields]:
    cases = json.loads((trial.recordings / "detect.json").read_bytes())
    return [case for group in groups for case in cases[group]]


def _heard(trial: Trial, *groups: str) -> Iterator[tuple[Fields, Detection]]:
    for case in _cases(trial, *groups):
        yield case, detect(_written(trial, trial.parts(case, RATE).sum(axis=0)))


def _written(trial: Trial, sound: Signal, rate: int = RATE, ending: str = ".wav") -> Path:
    path = trial.new_folder() / f"sound{ending}"
    write_audio(path, Audio((0.5 * sound / np.abs(sound).max()).astype(np.float32)[:, None], rate))
    return path


def _by_register(missed: set[str], wrong: set[str]) -> Iterator[tuple[str, str]]:
    """Where a mix has several errors, they are paired from the highest instrument down."""
    return zip(sorted(missed, key=HIGH_TO_LOW.index), sorted(wrong, key=HIGH_TO_LOW.index))


def main() -> None:
    studies = {
        study.__name__: study for study in (experiment, confusion, chances, teaching, conditions)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(studies))
    args = parser.parse_args()
    if unknown := set(args.studies) - set(studies):
        parser.error(f"there is no study {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["MUSICIAN_STUDIO_DATA"] = scratch  # away from the user's own instruments
        for name in args.studies or studies:
            print(f"\n## {name}\n")
            studies[name](Trial(args.recordings, Path(scratch), ()))


if __name__ == "__main__":
    main()
