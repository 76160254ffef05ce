"""Whether each written note was played, played as another or left out; and the extra keys."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from musician_studio.engine import models
from musician_studio.engine.alignment.evidence import crests
from musician_studio.engine.alignment.following import Following, sung_off
from musician_studio.engine.alignment.keys import PITCHES
from musician_studio.engine.alignment.placing import Placed

RIGHT, WRONG, MISSING = range(3)
WORTH_A_DOUBT, LIKELY, SURE = 0.35, 0.5, 0.75  # chances that a note was not played as written
ATTACK_FRAMES, LONGEST_FRAMES = 4, 30  # each way, for a strummed chord; and of a note's body
OVERTONES = (12, 19, 24, 28, 31)
# By semitones off: how likely a slip of the finger is to land there.
SLIP_REACH = ((0, 2, 3, 7, 12, 25), (1, 1, 0.6, 0.45, 0.4, 0))
SUNG_WRONG = ((0.5, 0.8, 1.1), (0, LIKELY, 1))  # semitones from the singer's own key
EXTRA_STRUCK, EXTRA_SOUNDING, EXTRA_FRAMES = 0.8, 0.8, 6


@dataclass(frozen=True)
class Fault:
    """A written pitch that may not have sounded. `instead` is as it would be written."""

    midi: int
    instead: int | None
    chance: float

    @property
    def likely(self) -> bool:
        return self.chance >= (SURE if self.instead is None else LIKELY)


@dataclass(frozen=True)
class Case:
    """What is known of one written note. `rival` is the likeliest pitch to have stood in for it."""

    step: int  # in the passage
    midi: int
    rival: int
    witnesses: list[float]


def find_faults(following: Following, passage: Sequence[Placed]) -> list[tuple[Fault, ...]]:
    """For each event of the passage."""
    if following.sung:
        return [tuple(_sung_faults(following, placed)) for placed in passage]
    cases = list(cases_of(following, passage))
    (logits,) = models.run("verdicts", witnesses=np.array([case.witnesses for case in cases]))
    chances = np.exp(logits - logits.max(axis=1, keepdims=True))
    chances /= chances.sum(axis=1, keepdims=True)
    faults: list[list[Fault]] = [[] for _ in passage]
    for row in np.argsort(-chances[:, WRONG]):
        case, (right, wrong, missing) = cases[row], chances[row].tolist()
        event = following.matcher.events[passage[case.step].event]
        if 1 - right >= WORTH_A_DOUBT and not event.is_optional(case.midi):
            is_free = all(fault.instead != case.rival for fault in faults[case.step])
            instead = case.rival if wrong > missing and is_free else None
            faults[case.step].append(Fault(case.midi, instead, 1 - right))
    return [tuple(own) for own in faults]


def cases_of(following: Following, passage: Sequence[Placed]) -> Iterator[Case]:
    matcher, evidence = following.matcher, following.matcher.evidence
    for step, placed in enumerate(passage):
        event, frame = matcher.events[placed.event], placed.frame
        length = int(np.clip(0.85 * (placed.last - frame), 3, LONGEST_FRAMES))
        attack = slice(max(frame - ATTACK_FRAMES, 0), frame + ATTACK_FRAMES + 1)
        struck = np.minimum(evidence.struck[attack].sum(axis=0), 1)
        body = evidence.sounding[min(frame + 1, evidence.frames - 1) : frame + 1 + length]
        sounding, at_most = body.mean(axis=0), body.max(axis=0)
        before = evidence.sounding[max(frame - 7, 0) : max(frame - 2, 1)].mean(axis=0)
        in_chord = len(event.pitches) > 1 or bool(event.held)
        # In a line, one long note may stand for two; among chords, a key that rings on is not new.
        rings = before * (1.0 if in_chord or following.accompanied else 0.4)
        new = sounding * np.maximum(struck, 0.7 * (1 - rings))
        close = [
            midi
            for other in passage[max(step - 2, 0) : step + 3]
            if abs(other.frame - frame) <= ATTACK_FRAMES + 1
            for midi in matcher.events[other.event].pitches
        ]
        company = (following.company or {}).get(placed.event, ())
        unwritten = new.copy()
        unwritten[matcher.keys_of([*close, *event.decorations, *company], placed.event)] = 0
        others = {*event.pitches, *event.held, *company}
        for midi in event.pitches:
            (key,) = matcher.keys_of([midi], placed.event)
            own = matcher.keys_of([midi, *event.decorations], placed.event)
            rivals = unwritten * np.interp(np.abs(np.arange(len(PITCHES)) - key), *SLIP_REACH)
            rival = int(rivals.argmax())
            off = rival - int(key)
            chances = [
                *(values[own].sum() for values in (struck, sounding, at_most, before)),
                *(values[rival] for values in (rivals, struck, sounding, before)),
                placed.attack,
                placed.certainty,
                evidence.pitched[frame : frame + length].mean(),
            ]
            facts = [
                np.log(length / 12),
                (PITCHES[key] - 62) / 20,
                in_chord,
                following.accompanied,
                np.log(len(others)),
                abs(off) <= 2,
                abs(off) in OVERTONES,
                *(any(pitch - o in others for o in OVERTONES) for pitch in (midi, midi + off)),
                midi + 12 in others,
            ]
            yield Case(step, midi, midi + off, [*odds(chances), *np.array(facts, float)])


def odds(chances: Sequence[float] | np.ndarray) -> np.ndarray:
    """Log odds, scaled to about -2 to 2."""
    clipped = np.clip(chances, 0.002, 0.99)
    return np.asarray(np.log(clipped / (1 - clipped)) / 3)


def _sung_faults(following: Following, placed: Placed) -> Iterator[Fault]:
    matcher = following.matcher
    event = matcher.events[placed.event]
    off = (sung_off(matcher, placed) - matcher.drift[placed.event] + 6) % 12 - 6
    chance = float(np.interp(abs(off), *SUNG_WRONG))
    if chance >= WORTH_A_DOUBT and not event.decorations:
        yield Fault(event.pitches[-1], event.pitches[-1] + round(off), chance)


def find_extra_keys(
    following: Following, passage: Sequence[Placed], faults: Sequence[Sequence[Fault]]
) -> list[tuple[int, ...]]:
    """For each event, clearly struck keys that nothing written nearby accounts for."""
    matcher, evidence = following.matcher, following.matcher.evidence
    events = [matcher.events[placed.event] for placed in passage]
    has_chords = np.mean([len(event.pitches) > 1 or bool(event.held) for event in events]) > 0.2
    if following.accompanied or following.sung or not has_chords:
        return [() for _ in passage]
    extras = []
    stops = [*(placed.frame - ATTACK_FRAMES for placed in passage[1:]), passage[-1].last]
    for step, (placed, stop) in enumerate(zip(passage, stops)):
        first, near = max(placed.frame - ATTACK_FRAMES, 0), slice(max(step - 1, 0), step + 2)
        written = {midi for e in events[near] for midi in (*e.pitches, *e.decorations, *e.held)}
        written |= {midi + off for midi in events[step].pitches for off in (*OVERTONES, -12, -19)}
        written |= {fault.instead for own in faults[near] for fault in own if fault.instead}
        struck = crests(evidence.struck[first : stop + 2])[: max(stop - first, 0)]
        found = {
            int(PITCHES[key]) - matcher.shift
            for row, key in np.argwhere(struck > EXTRA_STRUCK)
            if evidence.sounding[first + row :][: EXTRA_FRAMES + 1, key].mean() > EXTRA_SOUNDING
        }
        extras.append(tuple(sorted(found - written)))
    return extras
