"""Which events of a score were played, in which passages, and on which attacks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from musician_studio.engine.alignment.events import Event, events_of
from musician_studio.engine.alignment.evidence import Evidence
from musician_studio.engine.alignment.keys import PITCHES
from musician_studio.engine.alignment.matching import IN_TUNE, SUNG, SUNG_IN_ANY_KEY, Matcher
from musician_studio.engine.alignment.placing import Manner, Placed, place
from musician_studio.engine.alignment.route import Visit, find_route
from musician_studio.engine.alignment.transposition import find_transposition
from musician_studio.engine.dsp.running import running_median
from musician_studio.engine.progress import Progress, ignore, portion
from musician_studio.engine.score import Note, Score

PLAYED = Manner(own_keys=0.6, reach_s=0.4, skip_cost=7.5)
IN_COMPANY = Manner(own_keys=0.9, reach_s=0.6, skip_cost=8.0)
SINGING = Manner(own_keys=0.25, reach_s=1.0, skip_cost=10.0)
CAUTION = 2.0  # a singer's loose pitch, or a backing's many, would fit many places in the score
MORE_NOTES = 0.6  # that sound at once, beyond those written, when others play too
ONE_LINE = 1.3  # written notes at once, on average
COMPANY_HEARD = 0.35
SOUNDED, FEWEST_EVENTS = 0.4, 2
KEY_REACH_NOTES = 5  # each way, over which a singer's key is taken


@dataclass(frozen=True, eq=False)
class Following:
    """A passage runs forwards through the score; a restart or a jump begins the next."""

    matcher: Matcher
    passages: list[list[Placed]]
    sung: bool = False
    accompanied: bool = False
    company: dict[int, tuple[int, ...]] | None = None  # by event, the other parts' written pitches


def follow(
    evidence: Evidence,
    score: Score,
    notes: Sequence[Note],
    others: Sequence[Note] = (),
    *,
    progress: Progress = ignore,
) -> Following:
    """`others` are the rest of the score, which help if they are heard."""
    events = events_of(score, notes)
    written = fmean(len({*event.pitches, *event.held}) for event in events)
    sung = evidence.sung and written < ONE_LINE
    crowded = notes_at_once(evidence) > written + MORE_NOTES
    progress(0, "Finding the key")
    if crowded and others and (found := _with_company(evidence, score, events, others, progress)):
        return found
    accompanied = crowded and written < ONE_LINE
    tolerance = SUNG_IN_ANY_KEY if sung else IN_TUNE
    matcher = Matcher(evidence, events, find_transposition(evidence, events, tolerance), tolerance)
    manner = SINGING if sung else IN_COMPANY if accompanied else PLAYED
    caution = CAUTION if sung or accompanied else 1.0

    def passages(matcher: Matcher, progress: Progress) -> list[list[Placed]]:
        frames = range(evidence.frames)
        visits, _ = find_route(matcher, frames, caution=caution, progress=portion(progress, 0, 0.5))
        return _placed(matcher, visits, manner, portion(progress, 0.5, 1))

    if sung:
        matcher = _in_the_singers_key(matcher, passages(matcher, portion(progress, 0.1, 0.5)))
    return Following(
        matcher, passages(matcher, portion(progress, 0.5 * sung, 1)), sung, accompanied
    )


def notes_at_once(evidence: Evidence) -> float:
    clear = evidence.pitched > 0.5
    return float(np.median(evidence.notes_at_once[clear])) if clear.any() else 0.0


def sung_off(matcher: Matcher, placed: Placed) -> float:
    """Semitones from the written pitch, at the matcher's shift, to the middle of a sung note."""
    length = placed.last - placed.frame
    sounding = matcher.evidence.sounding[placed.frame + length // 4 : placed.last + 1].sum(axis=0)
    best = np.convolve(sounding, np.ones(3), "same").argmax()
    weights = (sounding + 1e-6) * (np.abs(np.arange(len(PITCHES)) - best) <= 1)
    written = matcher.events[placed.event].pitches[-1] + matcher.shift
    return float(np.average(PITCHES, weights=weights)) - written


def _in_the_singers_key(matcher: Matcher, passages: list[list[Placed]]) -> Matcher:
    offs = {placed.event: sung_off(matcher, placed) for passage in passages for placed in passage}
    if not offs:
        return matcher
    events, off = np.array(sorted(offs.items())).T
    drift = running_median((off + 6) % 12 - 6, KEY_REACH_NOTES)
    whole = round(float(np.median(drift))) + 12 * round(float(np.median(off - drift)) / 12)
    drift = np.interp(
        np.arange(len(matcher.events)), events, drift - round(float(np.median(drift)))
    )
    return Matcher(matcher.evidence, matcher.events, matcher.shift + whole, SUNG, drift)


def _with_company(
    evidence: Evidence,
    score: Score,
    events: list[Event],
    others: Sequence[Note],
    progress: Progress,
) -> Following | None:
    """The route of the whole score, and on it the player's own attacks."""
    number_of = {id(note): number for number, event in enumerate(events) for note in event.notes}
    whole = events_of(score, [*(note for event in events for note in event.notes), *others])
    everyone = Matcher(evidence, whole, find_transposition(evidence, whole, IN_TUNE))
    route, _ = find_route(everyone, range(evidence.frames), progress=portion(progress, 0.1, 0.6))
    visits: list[Visit] = []
    company, heard, jumped = {}, [], False
    for visit in route:
        event, jumped = whole[visit.event], jumped or visit.jumped
        theirs = [note.midi for note in event.notes if id(note) not in number_of]
        sounding = evidence.sounding[visit.first : visit.last + 1].mean(axis=0)
        heard += sounding[everyone.keys_of(theirs, visit.event)].tolist()
        own = next((number_of[id(note)] for note in event.notes if id(note) in number_of), None)
        if own is not None and (jumped or own != visits[-1].event):
            visits.append(Visit(own, visit.first, visit.last, jumped))
            company[own], jumped = (*theirs, *event.held), False
        elif visits and not jumped and {*events[visits[-1].event].pitches} & {*event.held}:
            visits[-1] = replace(visits[-1], last=visit.last)
            company[visits[-1].event] += tuple(theirs)
    if not visits or not heard or np.mean(heard) < COMPANY_HEARD:
        return None
    sung = evidence.sung and all(len(event.pitches) == 1 for event in events)
    octaves = [
        Matcher(evidence, events, everyone.shift + octave, SUNG if sung else IN_TUNE)
        for octave in (0, -12, 12)
    ]
    fits = [np.mean([_likeness(matcher, visit) for visit in visits]) for matcher in octaves]
    matcher = octaves[int(np.argmax(np.add(fits, [0.1, 0, 0])))]
    passages = _placed(matcher, visits, IN_COMPANY, portion(progress, 0.6, 1))
    return Following(matcher, passages, sung, True, company)


def _placed(
    matcher: Matcher, visits: list[Visit], manner: Manner, progress: Progress
) -> list[list[Placed]]:
    passages: list[list[Visit]] = []
    for visit in visits:
        if visit.jumped:
            passages.append([])
        passages[-1].append(visit)
    placed, ends = [], (0, len(matcher.events) - 1)
    for passage in passages:
        progress(passage[0].first / matcher.evidence.frames, "Timing each note")
        # Tuning up and counting in are not wrong notes; a wrong first or last note of the piece is.
        right = [i for i, visit in enumerate(passage) if _likeness(matcher, visit) > SOUNDED]
        if len(right) >= min(FEWEST_EVENTS, len(matcher.events)):
            first = right[0] - (right[0] == 1 and passage[0].event in ends)
            last = right[-1] + (right[-1] == len(passage) - 2 and passage[-1].event in ends)
            placed.append(place(matcher, _to_the_ends(passage[first : last + 1], ends), manner))
    return placed


def _to_the_ends(visits: list[Visit], ends: tuple[int, int]) -> list[Visit]:
    """A wrong first or last note on its neighbour's pitch passes for part of that neighbour."""
    first, last = visits[0], visits[-1]
    before = [replace(first, event=ends[0], last=first.first)] * (first.event == ends[0] + 1)
    after = [replace(last, event=ends[1], first=last.last - 1)] * (last.event == ends[1] - 1)
    return [*before, *visits, *after]


def _likeness(matcher: Matcher, visit: Visit) -> float:
    """Over the better half of its frames."""
    likeness = matcher.likeness(
        slice(visit.first, visit.last + 1), slice(visit.event, visit.event + 1)
    )
    return float(np.sort(likeness[:, 0])[len(likeness) // 2 :].mean())
