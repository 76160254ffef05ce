"""Two small judges: how far to trust an onset, and whether a written note was played.

They are fitted on the libraries and rooms left out of `keys` and `starts`, which must be fitted
first: a user's players are strangers too. Those libraries play more cleanly than the rest, so new
takes on the others are added. Each take is followed through a score with errors in it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import scipy
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from musician_studio.engine import models
from musician_studio.engine.alignment import RATE, listen
from musician_studio.engine.alignment.following import follow
from musician_studio.engine.alignment.onsets import RIGHT_WITHIN_S, SPREAD_UNIT_S, judge, measure
from musician_studio.engine.alignment.verdicts import LIKELY, MISSING, RIGHT, WRONG, cases_of
from musician_studio.engine.correction.notes.findings import DOUBTFUL_CONFIDENCE
from musician_studio.engine.score import Bar, Note, Part, Score
from training.loop import export, seeded, tensor, train
from training.maker import Piece, Stem, Take, players, solo
from training.recipes.keys import SHARES
from training.run import Example, Figures, Run, Source
from training.signals import between, one_of
from training.sounds import Bank
from training.sounds.bank import NEVER_FITTED

TAKES, HARDER_TAKES, JUDGED_TAKES, TAKE_S = 400, 240, 60, 12.0
COMPANY = {"backing": 0.15, "household": 0.2}
WRONG_SHARES, MISSING_SHARE = (0, 0.06, 0.15), 0.015
SLIPS, SLIP_WEIGHTS = (1, 2, 3, 4, 5, 7, 12), (10, 10, 1.5, 1, 1, 0.5, 0.7)
HIDDEN, BATCH = 16, 512

Truth = dict[int, tuple[int, float]]
"""By the identity of a written note: its verdict, and when it was played."""


def scored_take(bank: Bank, random: Generator) -> tuple[Take, Score, Truth]:
    name = one_of(random, list(SHARES), [w * bool(bank.all_of(n)) for n, w in SHARES.items()])

    def player(piece: Piece) -> Stem:
        if name in players.CHORDAL and random.random() < 0.75:
            return players.chords(bank, name, piece, random)
        return players.line(bank, name, piece, random)

    company = COMPANY | {"backing": 0} if name in players.CHORDAL else COMPANY
    take = solo(bank, player, TAKE_S, random, chances=company, beat_s=between(random, 0.4, 1.0))
    lead, truth, notes = take.stems[0], {}, []
    for note, verdict, onset in _with_errors(take, random):
        notes.append(note)
        truth[id(note)] = verdict, onset
    parts = [Part(lead.instrument, tuple(sorted(notes, key=lambda note: note.start)))]
    if random.random() < 0.6:
        parts += [Part("", tuple(_written(stem, take.piece))) for stem in take.stems[1:]]
    bars = tuple(Bar(4.0 * i, 4, str(i + 1), i) for i in range(len(take.piece.beats) // 4 + 1))
    return take, Score("", "", tuple(parts), bars, ((0.0, 60 / take.piece.beat_s),)), truth


def _written(stem: Stem, piece: Piece) -> list[Note]:
    """The strings of a strum are written as one chord."""
    notes, chord_s = [], -np.inf
    for note in stem.written:
        chord_s = chord_s if note.onset < chord_s + 0.07 else note.onset
        start, end = (round(24 * piece.beat_at(time)) / 24 for time in (chord_s, note.end))
        notes.append(Note(start, max(end - start, 0.1), round(note.midi)))
    return notes


def _with_errors(take: Take, random: Generator) -> Iterator[tuple[Note, int, float]]:
    lead, share = take.stems[0], one_of(random, WRONG_SHARES)
    notes = _written(lead, take.piece)
    for note, meant in zip(notes, lead.written):
        played = min(
            lead.notes, key=lambda n: abs(n.onset - meant.onset) + abs(n.midi - note.midi) / 20
        )
        other = note.midi + one_of(random, SLIPS, SLIP_WEIGHTS) * one_of(random, (-1, 1))
        chord = [each.midi for each in notes if each.start == note.start]
        draw = 1 if other in chord else random.random()
        if draw < share:
            yield replace(note, midi=other), WRONG, played.onset
            continue
        yield note, RIGHT, played.onset
        added = one_of(random, chord) + one_of(random, (-12, -5, -4, -3, 3, 4, 7, 12))
        if (
            draw < share + MISSING_SHARE
            and lead.instrument in players.CHORDAL
            and added not in chord
        ):
            yield replace(note, midi=added), MISSING, played.onset


def example(bank: Bank, random: Generator) -> Example:
    take, score, truth = scored_take(bank, random)
    others = [note for part in score.parts[1:] for note in part.notes]
    following = follow(listen(take.mono(RATE)), score, score.parts[0].notes, others)
    rows: dict[str, list[object]] = {"onsets": [], "errors": [], "notes": [], "verdicts": []}
    for passage in following.passages:
        events = [following.matcher.events[placed.event] for placed in passage]
        times, witnesses = measure(following, passage)
        rows["onsets"] += list(witnesses)
        for time, event in zip(times, events):
            rows["errors"].append(time - np.median([truth[id(note)][1] for note in event.notes]))
        for case in () if following.sung else cases_of(following, passage):
            note = next(note for note in events[case.step].notes if note.midi == case.midi)
            rows["notes"].append(case.witnesses)
            rows["verdicts"].append(truth[id(note)][0])
    return {name: np.array(values, np.float32) for name, values in rows.items()}


def _tables(source: Source, count: int, names: Sequence[str]) -> list[np.ndarray]:
    name = "-".join(["takes", *map(models.fingerprint, ("keys", "starts"))])
    takes = list(source.examples(name, example, count))
    for take in takes:  # an offset that a whole take shares moves no note against another
        take["errors"] = take["errors"][:, None] - [0, np.median(np.r_[take["errors"], 0])]
    return [np.concatenate([take[n] for take in takes if len(take[n])]) for n in names]


def fit(run: Run) -> None:
    names = ("onsets", "errors", "notes", "verdicts")
    unheard = _tables(replace(run.unheard, name="fitting").without(*NEVER_FITTED), TAKES, names)
    familiar = _tables(replace(run.familiar, name="harder"), HARDER_TAKES, names)
    onsets, errors, notes, verdicts = map(np.concatenate, zip(unheard, familiar))
    _fit_judge(run, "confidence", onsets, errors, 2, _onset_loss)
    _fit_judge(run, "verdicts", notes, verdicts.astype(int), 3, functional.cross_entropy)


def _onset_loss(outputs: Tensor, errors: Tensor) -> Tensor:
    """Whether an onset is right; and if so its error, under a Laplace distribution."""
    logits, log_spreads = outputs.T
    right = (errors[:, 0].abs() <= RIGHT_WITHIN_S).float()
    surprise = log_spreads + 2**0.5 * errors[:, 1].abs() / (SPREAD_UNIT_S * log_spreads.exp())
    return (
        functional.binary_cross_entropy_with_logits(logits, right) + (right * surprise).mean() / 4
    )


def _fit_judge(
    run: Run, name: str, witnesses: np.ndarray, answers: np.ndarray, kinds: int,
    cost: Callable[[Tensor, Tensor], Tensor],
) -> None:  # fmt: skip
    seeded(run)
    network = nn.Sequential(
        nn.Linear(witnesses.shape[1], HIDDEN), nn.Tanh(), nn.Linear(HIDDEN, kinds)
    )

    def loss(random: Generator) -> Tensor:
        """A little noise keeps it smooth, for takes unlike any of these."""
        rows = random.integers(len(answers), size=BATCH)
        shaken = witnesses[rows] + random.normal(0, 0.1, (BATCH, witnesses.shape[1]))
        return cost(network(tensor(shaken)), tensor(answers[rows]))

    train(run, name, network, loss, steps=1500, rate=0.01, decay=0.3, muon=False)
    export(
        run, name, network, {"witnesses": witnesses[:2]}, ["logits"], {"witnesses": {0: "notes"}}
    )


def figures(source: Source) -> Figures:
    onsets, errors, notes, verdicts = _tables(
        source, JUDGED_TAKES, ("onsets", "errors", "notes", "verdicts")
    )
    confidence, right = judge(onsets)[0], np.abs(errors[:, 0]) <= RIGHT_WITHIN_S
    chances = scipy.special.softmax(models.run("verdicts", witnesses=notes)[0], axis=1)
    sure, tenths = confidence >= DOUBTFUL_CONFIDENCE, (10 * confidence).astype(int)
    called, wrong = (
        (chances[:, RIGHT] < 1 - LIKELY) & (chances.argmax(axis=1) == WRONG),
        verdicts == WRONG,
    )
    return {
        "onsets within 50 ms": float(right.mean()),
        "sure onsets within 50 ms": float(right @ sure.astype(float) / max(sure.sum(), 1)),
        "share called unsure": float(1 - sure.mean()),
        "calibration error of the confidence": float(
            np.abs(np.bincount(tenths, confidence - right)).sum() / len(right)
        ),
        "F-measure of wrong notes": float(
            2 * np.sum(called & wrong) / max(called.sum() + wrong.sum(), 1)
        ),
    }
