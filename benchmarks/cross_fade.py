"""The separation paper's experiment: python -m benchmarks.cross_fade RECORDINGS

A violin swells while a trumpet or a flute fades, on one pitch and then a fourth apart. The paper's
method is given the three instruments' tones at those pitches only, as in the paper: once from the
very notes that are mixed, and once from other players.
"""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.accuracy.ensembles import si_sdr_db
from musician_studio.engine.audio import Audio, Samples, open_audio, read_audio, write_audio
from musician_studio.engine.separation import paper, separate
from musician_studio.engine.separation.splitting import blocks
from musician_studio.engine.separation.splitting.grid import Grid

INSTRUMENTS = ("violin", "trumpet", "flute")
A4, E4 = 69, 64
RATE = paper.RATE
LEVEL = 0.1
STEP = RATE // 10


def tone(recordings: Path, instrument: str, midi: int) -> Samples:
    sound = read_audio(recordings / "chords" / f"{instrument}{midi}.ogg").mono(RATE)
    return LEVEL * sound / sound.std()


def known_tones(recordings: Path, keys: Sequence[int], same_notes: bool) -> paper.Tones:
    tones = paper.Tones.of(INSTRUMENTS)
    rows = np.isin(tones.midi, keys)
    part, midi, correlations = tones.part[rows], tones.midi[rows], tones.correlations[rows]
    if same_notes:
        sounds = (tone(recordings, INSTRUMENTS[index], key) for index, key in zip(part, midi))
        correlations = np.array([paper.autocorrelation(sound) for sound in sounds])
    return paper.Tones(part, midi, correlations)


def trials(
    recordings: Path, mix: Path, rival: str, midi: int
) -> Iterator[tuple[str, float, float]]:
    """Each method's SI-SDR, and the mean error of its amplitude factors, which run from 0 to 1."""
    violin, other = tone(recordings, "violin", A4), tone(recordings, rival, midi)
    fade = np.linspace(0, 1, len(violin), dtype=np.float32)
    truth = [violin * fade, other * fade[::-1]]
    write_audio(mix, Audio(np.sum(truth, axis=0)[:, None], RATE))
    found = {}
    for name, same_notes in (
        ("paper, tones of these notes", True),
        ("paper, other players", False),
    ):
        grid = Grid.at(RATE)
        splitter = paper.Splitter(known_tones(recordings, [A4, midi], same_notes), grid)
        (piece,) = blocks.pieces(open_audio(mix), grid, len(INSTRUMENTS), splitter)
        found[name] = [piece.parts[index][:, 0] for index in (0, INSTRUMENTS.index(rival))]
    found["default"] = [part.mono() for part in separate(mix, parts=["violin", rival]).render()[:2]]
    for name, parts in found.items():
        levels = np.reshape([truth, parts], (2, -1, STEP)).std(axis=2) / LEVEL
        sdr = np.mean([si_sdr_db(*np.array(pair, float)) for pair in zip(truth, parts)])
        yield name, float(sdr), float(np.abs(levels[0] - levels[1]).mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    recordings = parser.parse_args().recordings
    print(
        "| Against the violin's A4 | Method | SI-SDR, dB | Error of loudness |\n|---|---|---|---|"
    )
    with tempfile.TemporaryDirectory() as scratch:
        for midi, key in ((A4, "A4"), (E4, "E4")):
            for rival in INSTRUMENTS[1:]:
                for name, sdr, error in trials(recordings, Path(scratch, "mix.wav"), rival, midi):
                    print(f"| {rival} {key} | {name} | {sdr:.1f} | {error:.2f} |")


if __name__ == "__main__":
    main()
