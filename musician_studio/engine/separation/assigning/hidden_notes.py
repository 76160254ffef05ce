"""Notes that hide on another note or its harmonics.

The listener hears them too faintly to list them. Where a known player has nothing else to play,
though, a faint note near that player's line is most likely real.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.listener import FRAME_S, LOWEST_MIDI, PITCHES, Hearing
from musician_studio.engine.separation.assigning.parts import PartNote
from musician_studio.engine.separation.assigning.roles import Role

FAINTEST = 0.008  # the chance of a note, by the listener
SHORTEST_FRAMES = 8
STEP_SPREAD = 6.0  # semitones from the player's notes on either side
LONG_REST_S = 3.0  # a note this far from any other of the player's must be e times as likely
# A part that is heard for little of the time that anyone plays is more likely at rest than hidden.
HEARD_SHARES, RESTING_COSTS = (0.35, 0.7), (2.5, 0.0)
UNISON_WORTH = 0.5  # another's note has no chance of its own, but may be this player's too
LONGEST_UNISON_FRAMES = 100


class _Span(NamedTuple):
    first: int
    stop: int
    key: int  # from LOWEST_MIDI
    worth: float  # the logarithm of its chance over FAINTEST
    unison: bool = False


def hidden_notes(
    hearing: Hearing, notes: Sequence[PartNote], players: Mapping[int, Role]
) -> list[PartNote]:
    """For `players`, by part, who play one note at a time. The likeliest are placed first."""
    frames = len(_chances(hearing))
    spans = [_span_of(note, hearing.tuning) for note in notes]
    taken = _mask(spans, frames)
    anyone = np.asarray(taken.any(axis=1))  # in a general rest there is nothing to hide on
    candidates = [*_faint_spans(_chances(hearing), taken), *spans]
    offers, busy = [], {}
    for part, role in players.items():
        own = sorted(span for span, note in zip(spans, notes) if note.part == part)
        busy[part] = np.asarray(_mask(own, frames).any(axis=1))
        cost = np.interp(busy[part].sum() / max(anyone.sum(), 1), HEARD_SHARES, RESTING_COSTS)
        for worth, span in _offers(candidates, own, busy[part], role):
            if (worth := worth - float(cost)) > 0:
                offers.append((worth, part, span))
    found = []
    for _, part, span in sorted(offers, reverse=True):
        free = ~busy[part][span.first : span.stop]
        free &= anyone[span.first : span.stop]
        if not span.unison:
            free &= ~taken[span.first : span.stop, span.key]
        for first, stop in _runs(free) + span.first:
            busy[part][first:stop] = taken[first:stop, span.key] = True
            pitch = LOWEST_MIDI + span.key + hearing.tuning
            found.append(PartNote.at(first * FRAME_S, stop * FRAME_S, pitch, part, doubtful=True))
    return found


def chance_of(note: PartNote, hearing: Hearing) -> float:
    """That its key sounds, by the listener, averaged over its length."""
    first, stop, key, *_ = _span_of(note, hearing.tuning)
    stored = _chances(hearing)[first:stop, key]
    return float(np.square(stored / 255).mean()) if len(stored) else 0.0


def _chances(hearing: Hearing) -> NDArray[np.uint8]:
    assert hearing.chances is not None, "listen with keep_chances"
    return hearing.chances


def _offers(
    candidates: Sequence[_Span], own: Sequence[_Span], busy: NDArray[np.bool_], role: Role
) -> Iterator[tuple[float, _Span]]:
    """The candidates that lie in the player's rests, and how likely each is to be theirs."""
    starts = np.array([span.first for span in own])
    for span in candidates if own else ():
        free = np.flatnonzero(~busy[span.first : span.stop])
        if len(free) < SHORTEST_FRAMES or not role.lowest <= LOWEST_MIDI + span.key <= role.highest:
            continue
        middle = span.first + int(np.median(free))
        place = int(np.searchsorted(starts, middle))
        before, after = own[max(place - 1, 0)], own[min(place, len(own) - 1)]
        rest = after.first - before.stop
        if span.unison and not (before.stop - SHORTEST_FRAMES < span.first < after.first):
            continue  # a breath, while another holds on
        if span.unison and rest > LONGEST_UNISON_FRAMES:
            continue
        steps = np.abs([span.key - before.key, span.key - after.key])
        away_s = min(abs(middle - before.stop), abs(middle - after.first)) * FRAME_S
        cost = ((steps.mean() + steps.min()) / 2 / STEP_SPREAD) ** 2 + away_s / LONG_REST_S
        yield span.worth - cost, span


def _faint_spans(stored: NDArray[np.uint8], taken: NDArray[np.bool_]) -> Iterator[_Span]:
    for key in range(PITCHES):
        chance = np.square(stored[:, key] / 255) * ~taken[:, key]
        smooth = np.convolve(chance, np.ones(5) / 5)[2:-2]
        for first, stop in _runs((smooth > FAINTEST) & ~taken[:, key]).tolist():
            yield _Span(first, stop, key, float(np.log(smooth[first:stop].mean() / FAINTEST)))


def _span_of(note: PartNote, tuning: float) -> _Span:
    key = min(max(round(note.pitch - tuning) - LOWEST_MIDI, 0), PITCHES - 1)
    return _Span(round(note.onset / FRAME_S), round(note.end / FRAME_S), key, UNISON_WORTH, True)


def _mask(spans: Sequence[_Span], frames: int) -> NDArray[np.bool_]:
    mask = np.zeros((frames, PITCHES), bool)
    for span in spans:
        mask[span.first : span.stop, span.key] = True
    return mask


def _runs(flags: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The first place and the one after the last, of each run that is long enough for a note."""
    runs = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return runs[runs[:, 1] - runs[:, 0] >= SHORTEST_FRAMES]
