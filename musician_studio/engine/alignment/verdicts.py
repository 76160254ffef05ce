"""Whether each event on a route was played as written, as another note, or hardly at all."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from musician_studio.engine.alignment.events import Matcher
from musician_studio.engine.alignment.evidence import (
    BINS_A_SEMITONE,
    PITCHES,
    chord_template,
    pitch_templates,
)
from musician_studio.engine.alignment.route import Visit

RIGHT_LIKENESS = 0.68  # an octave's error scores about 0.6
WRONG_NOTE_FRAMES = 5  # anything shorter is the noise of a change of note
FEWEST_EVENTS = 2


@dataclass(frozen=True)
class Verdict:
    visit: Visit
    explained: float  # frames that sound as written
    instead: int | None = None
    faint: bool = False  # neither it nor another note is clearly there

    @property
    def right(self) -> bool:
        return self.instead is None and not self.faint


def judge_route(matcher: Matcher, visits: list[Visit]) -> list[list[Verdict]]:
    """The visits, passage by passage."""
    passages: list[list[Verdict]] = []
    for visit in visits:
        if visit.jumped:
            passages.append([])
        passages[-1].append(_judge(matcher, visit))
    ends = (0, len(matcher.events) - 1)
    trimmed = []
    for passage in passages:
        # Tuning up and counting in are not wrong notes; a wrong first or last note of the piece is.
        right = [i for i, verdict in enumerate(passage) if verdict.right]
        if len(right) >= min(FEWEST_EVENTS, len(matcher.events)):
            first = right[0] - (right[0] == 1 and passage[0].visit.event in ends)
            last = right[-1] + (right[-1] == len(passage) - 2 and passage[-1].visit.event in ends)
            trimmed.append(_with_doubled_notes(matcher, passage[first : last + 1]))
    return trimmed


def _judge(matcher: Matcher, visit: Visit) -> Verdict:
    evidence, event = matcher.evidence, matcher.events[visit.event]
    frames, column = slice(visit.first, visit.last), slice(visit.event, visit.event + 1)
    weights = evidence.pitched[frames]
    alike = weights * (matcher.likeness(frames, column)[:, 0] > RIGHT_LIKENESS)
    explained = float(alike @ evidence.freshness[frames])
    if alike.sum() >= np.clip(0.3 * weights.sum(), 1.5, 12):
        return Verdict(visit, explained)
    if weights.sum() < WRONG_NOTE_FRAMES:
        return Verdict(visit, explained, faint=True)
    pitch = int(PITCHES[np.argmax(pitch_templates() @ (weights @ evidence.partials[frames]))])
    written = pitch - matcher.shift
    if written in (*event.pitches, *event.held):  # one string of a double stop drowns the other
        return Verdict(visit, float(weights @ evidence.freshness[frames]))
    attack = evidence.rises[max(visit.first - 2, 0) : visit.first + 3]
    grown = [
        np.dot(attack, chord_template(np.add(p, matcher.shift))).max()
        for p in (event.pitches, [written])
    ]
    if grown[0] >= grown[1]:  # what is louder only rings on from before
        return Verdict(visit, explained, faint=True)
    return Verdict(visit, explained, instead=written)


def _with_doubled_notes(matcher: Matcher, passage: list[Verdict]) -> list[Verdict]:
    """A wrong note that is its neighbour's pitch looks like one long note and one skipped."""
    clear = [i for i, verdict in enumerate(passage) if not verdict.faint]
    events = [passage[i].visit.event for i in clear]
    written = np.diff([matcher.events[event].seconds for event in events])
    if len(clear) < 4 or not written.any():
        return passage
    played = np.diff([passage[i].visit.first for i in clear])
    pace = np.median(played[written > 0] / written[written > 0])
    by_event = {verdict.visit.event: verdict for verdict in passage}
    for before, after in pairwise(events):
        if after - before != 2:
            continue
        lengths = pace * np.diff([e.seconds for e in matcher.events[before : after + 2]])
        lengths = np.r_[lengths, pace * matcher.events[after].notes[0].length / 2]
        hosts = by_event[before], by_event[after]
        spare = [h.visit.last - h.visit.first - own for h, own in zip(hosts, lengths[[0, 2]])]
        side = int(np.argmax(spare))
        host, visit = hosts[side], hosts[side].visit
        pitch = host.instead or matcher.events[visit.event].pitches[-1]
        around = [event.pitches for event in matcher.events[max(before - 1, 0) : after + 2]]
        repeats = any(one == other for one, other in pairwise(around))  # these look long anyway
        if repeats or not 0 < lengths[1] < 2 * spare[side]:
            continue
        share = lengths[side] / lengths[side : side + 2].sum()
        middle = visit.first + max(round(share * (visit.last - visit.first)), 1)
        halves = [(visit.first, middle), (middle, visit.last)]
        by_event[visit.event] = replace(host, visit=Visit(visit.event, *halves[side], False))
        by_event[before + 1] = Verdict(Visit(before + 1, *halves[1 - side], False), 0, pitch, True)
    return [by_event[event] for event in sorted(by_event)]


def sounded(matcher: Matcher, visit: Visit, instead: int | None) -> list[float]:
    """The pitches with the player's own intonation."""
    evidence = matcher.evidence
    spectrum = evidence.partials[visit.first : visit.last].sum(axis=0)
    steps = np.arange(-2, 3)
    sounded = []
    for written in matcher.events[visit.event].pitches if instead is None else (instead,):
        template = chord_template([written + matcher.shift])
        fits = np.array([spectrum @ np.roll(template, step) for step in steps])
        step = np.average(steps, weights=(fits / (fits.max() + 1e-9)) ** 8 + 1e-9)
        sounded.append(written + matcher.shift + evidence.tuning + step / BINS_A_SEMITONE)
    return sounded
