"""How the violin's phrasing measures beside real players, on the scores that they played."""

from __future__ import annotations

import argparse
import json
from difflib import SequenceMatcher
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.common import Signal, load, print_header, print_row
from musician_studio import play_violin
from musician_studio.engine.dsp.framing import hann, spectra_at
from musician_studio.engine.pitches import hertz
from musician_studio.engine.violin.model.controls import NATURAL_PHRASING
from musician_studio.engine.violin.playing.strokes import plan_strokes
from musician_studio.engine.violin.result import marks_of, render_span

RATE = 44_100
FIRST_S = 40.0
JOIN_S = (0.03, 0.07)  # after an onset: the new pitch sounds, and has not settled
FIGURES = ("Levels, dB", "Lengths, %", "Pitch at joins, cents", "Dip at joins, dB")

Line = list[tuple[float, float, int]]
"""The top notes: when each was played, when it is written, and its pitch."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("--mark", default="ordinario")
    args = parser.parse_args()
    groups = json.loads((args.recordings / "correct.json").read_bytes())
    cases = [c for c in groups["chorale-parts"] if "violin" in c["audio"]] + groups["bach-violin"]
    found: dict[str, list[list[float]]] = {}
    for case in cases:
        labelled = [note for note in case["notes"] if note["onset"] < FIRST_S]
        score, options = args.recordings / case["score"], {"part": case.get("part", 1)}
        pairs = _matched(labelled, [(n.onset, n.midi) for n in play_violin(score, **options).notes])
        real = load(args.recordings / case["audio"], RATE)
        found.setdefault("players", []).append(figures(real, pairs))
        speed = (pairs[-1][1] - pairs[0][1]) / (pairs[-1][0] - pairs[0][0])
        tempo = play_violin(score, **options).tempo * speed
        for phrasing in (0.0, NATURAL_PHRASING, 1.0):
            ours = play_violin(score, mark=args.mark, tempo=tempo, phrasing=phrasing, **options)
            strokes = plan_strokes(ours.notes, marks_of(ours), ours.controls)
            onsets = {round(s.note.onset * speed, 3): s.onset for s in strokes}
            line = [
                (onsets[round(at, 3)], at, midi) for _, at, midi in pairs if round(at, 3) in onsets
            ]
            sound = render_span(ours, 0, line[-1][0] + 1).astype(float)
            found.setdefault(f"phrasing {phrasing:g}", []).append(figures(sound, line))
    print_header(["Lowest, median, highest", *FIGURES])
    for name, rows in found.items():
        spreads = np.quantile(rows, [0, 0.5, 1], axis=0).T
        print_row([name, *(", ".join(f"{value:.1f}" for value in each) for each in spreads)])


def _matched(labelled: list[dict[str, float]], written: list[tuple[float, int]]) -> Line:
    played, wanted = (
        list(dict(sorted((round(at, 3), midi) for at, midi in notes)).items())
        for notes in ([(n["onset"], int(n["midi"])) for n in labelled], written)
    )
    heard, tops = ([midi for _, midi in notes] for notes in (played, wanted[: 2 * len(played)]))
    blocks = SequenceMatcher(None, heard, tops, autojunk=False).get_matching_blocks()
    exact = {round(at, 3): at for at, _ in written}
    return [
        (played[a + i][0], exact[wanted[b + i][0]], played[a + i][1])
        for a, b, count in blocks
        for i in range(count)
    ]


def figures(sound: Signal, line: Line) -> list[float]:
    """Spreads are robust deviations; the figures at joins are medians."""
    onsets, written, pitches = np.array(line).T
    lengths = np.diff(onsets)
    power = np.convolve(sound[: round((onsets[-1] + 1) * RATE)] ** 2, np.ones(441) / 441, "same")
    level = 10 * np.log10(power[::220] + 1e-12)
    at = np.rint(onsets * RATE / 220).astype(int)
    held = np.array([np.quantile(level[a : max(b, a + 1)], 0.75) for a, b in pairwise(at)])
    dips = [
        min(held[i - 1 : i + 1]) - level[at[i] - 10 : at[i] + 10].min() for i in range(1, len(held))
    ]
    ratios = np.log(lengths / np.diff(written))
    local = [np.median(ratios[max(i - 4, 0) : i + 5]) for i in range(len(ratios))]
    moves = [
        abs(_cents(sound, onset + np.mean(JOIN_S), midi) - np.median(
            [_cents(sound, onset + share * length, midi) for share in (0.5, 0.6, 0.7, 0.8)]
        ))
        for onset, length, midi in zip(onsets, lengths, pitches)
        if length > 0.14
    ]  # fmt: skip
    return [_spread(held), 100 * _spread(ratios - local), np.median(moves), np.median(dips)]


def _spread(values: Signal) -> float:
    return float(np.subtract(*np.quantile(values, [0.84, 0.16])) / 2)


def _cents(sound: Signal, time: float, midi: float) -> float:
    """From the written pitch, by the first five harmonics."""
    size, padded = round((JOIN_S[1] - JOIN_S[0]) * RATE), 1 << 15
    start = round(time * RATE) - size // 2
    clip = sound[start : start + size].astype(np.float32)
    spectrum = np.abs(spectra_at(clip, np.array([0]), hann(size), padded)[0])
    cents = np.arange(-80, 81)
    places = np.outer(hertz(midi + cents / 100), np.arange(1, 6)) * padded / RATE
    return float(cents[np.interp(places, np.arange(len(spectrum)), spectrum).sum(axis=1).argmax()])


if __name__ == "__main__":
    main()
