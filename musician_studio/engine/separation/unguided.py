"""Without a score: who is really playing, and which of the heard notes are whose."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from musician_studio.engine.listener import HeardNote, Lineup, Taught
from musician_studio.engine.separation.cast import Role
from musician_studio.engine.separation.gaps import hidden_notes
from musician_studio.engine.separation.heard import TICK_S, Heard
from musician_studio.engine.separation.result import MOST_PARTS, PartNote
from musician_studio.engine.separation.spectra import Integers
from musician_studio.engine.separation.voices import NOBODY, RINGING_S, Voices, follow

SURE_NOTE, LIKELY_NOTE = 0.6, 0.3
USUAL_SHARE = 0.25  # of the time: so many notes at once are so many players, not ghosts or echoes
NEEDED_SHARE = 0.2  # of a voice's time with all others busy: nobody else could play those notes
OWN_SOUND = 0.4  # the share of its notes' chance that shows a voice to be its own instrument
OWN_SOUND_UNASKED = 0.92  # the user knows who played better than the listener does
FEW_NOTES_SHARE = 0.02  # of the playing time: a voice with little more is made of mistakes
UNISON_SHARE = 0.2  # of the chance of all notes: a player with no notes is doubling another
FEWEST_TO_JUDGE = 4  # notes; with fewer, whoever was named is believed to play
ODD_MARGIN = -1.0  # a note that by itself suits another part this much better is doubtful


def detected(lineup: Lineup) -> tuple[str, ...]:
    """Those that are present, or else the likeliest."""
    return tuple(lineup.present)[:MOST_PARTS] or (lineup.names[int(lineup.confidence.argmax())],)


def propose(
    heard: Heard, notes: Sequence[HeardNote], lineup: Lineup, taught: Sequence[Taught]
) -> list[Role]:
    """The detector's instruments, from high to low. More voices than those are two of a kind."""
    roles = [Role.of(name, notes, taught) for name in detected(lineup)]
    roles += _further(heard, notes, roles, lineup.names, taught, asked=True)
    return sorted(roles, key=lambda role: -role.centre)


def onlookers(
    heard: Heard,
    notes: Sequence[HeardNote],
    roles: Sequence[Role],
    lineup: Lineup,
    taught: Sequence[Taught],
) -> list[Role]:
    """Players who were not asked for. One who may only be a mistake for an asked one is not."""
    asked = {role.kind or role.instrument for role in roles}
    names = [n for n in lineup.present if n not in asked] if asked <= set(lineup.present) else []
    others = [Role.of(name, notes, taught, asked=False) for name in names]
    return others + _further(heard, notes, [*roles, *others], lineup.names, taught, asked=False)


def assign(heard: Heard, roles: Sequence[Role]) -> list[PartNote]:
    """Parts are counted among `roles`. A role for which nothing speaks is left with no notes."""
    playing = list(range(len(roles)))
    while True:
        cast = [roles[index] for index in playing]
        voices = follow(heard, cast)
        idle = _idle(heard, cast, voices.owner)
        if idle is None:
            break
        del playing[idle]
    notes = _notes(heard, voices, [index if roles[index].asked else None for index in playing])
    for voice, index in enumerate(playing):
        if roles[index].asked and not roles[index].chordal:
            notes += hidden_notes(heard, voices.owner, voice, index)
    for index, role in enumerate(roles):
        if role.asked and all(note.part != index for note in notes):
            notes += _doubled(heard, roles, index, np.append(playing, NOBODY)[voices.owner])
    return notes


def _further(
    heard: Heard,
    notes: Sequence[HeardNote],
    roles: Sequence[Role],
    names: Sequence[str],
    taught: Sequence[Taught],
    *,
    asked: bool,
) -> list[Role]:
    """As many more players as the notes that sound together need."""
    at_once = heard.sounding(heard.confidence > SURE_NOTE, 2 * RINGING_S)
    if not at_once.any():
        return []
    wanted = min(int(np.quantile(at_once[at_once > 0], 1 - USUAL_SHARE)), MOST_PARTS)
    cast, candidates = list(roles), [Role.of(name, notes, taught, asked=asked) for name in names]
    while len(cast) < wanted and not any(role.chordal for role in cast):
        left = heard.weight * (follow(heard, cast).owner == NOBODY)
        cast.append(max(candidates, key=lambda role: left @ role.chances))
    return cast[len(roles) :]


def _idle(heard: Heard, roles: Sequence[Role], owner: Integers) -> int | None:
    """The voice with least claim to exist, if it has too little. Unasked ones go first."""
    if len(roles) == 1:
        return None
    busy = np.array([heard.sounding(owner == voice, RINGING_S) > 0 for voice in range(len(roles))])
    claims = {}
    for voice, role in enumerate(roles):
        others = [other for other in range(len(roles)) if other != voice]
        stand_ins = [o for o in others if _reaches(roles[o], heard.pitch[owner == voice])]
        free = np.any([~busy[other] | roles[other].chordal for other in stand_ins], axis=0)
        needed_s = np.sum(busy[voice] & ~free) * TICK_S

        weight = heard.length * (owner == voice)
        rival = np.max([roles[other].chances for other in others], axis=0)
        own_sound_s = weight @ (role.chances / (role.chances + rival + 2e-3))
        if any(role.same_kind(roles[other]) for other in others):
            own_sound_s = 0

        playing_s = weight.sum() + FEW_NOTES_SHARE * busy.any(axis=0).sum() * TICK_S + 1e-9
        enough = OWN_SOUND if role.asked else OWN_SOUND_UNASKED
        claim = max(needed_s / NEEDED_SHARE, own_sound_s / enough) / playing_s
        if claim < 1:
            claims[voice] = role.asked, claim, weight @ role.chances, -voice
    return min(claims, key=claims.__getitem__, default=None)


def _reaches(role: Role, pitches: np.ndarray) -> bool:
    return not len(pitches) or role.reaches(pitches).mean() > 0.5


def _notes(heard: Heard, voices: Voices, parts: Sequence[int | None]) -> list[PartNote]:
    """A note for which no voice had room is still someone's: ringing on, or a double stop."""
    notes, owned = [], voices.owner != NOBODY
    for index, voice in enumerate(voices.owner):
        sure = heard.confidence[index] > SURE_NOTE
        if voice != NOBODY:
            doubtful = not sure or voices.margin[index] < ODD_MARGIN
            notes.append(heard.note(index, parts[voice], doubtful))
        elif heard.confidence[index] > LIKELY_NOTE and not heard.is_harmonic(index, owned):
            nearest = voices.nearest[index]
            notes.append(heard.note(index, None if nearest == NOBODY else parts[nearest], True))
    return notes


def _doubled(heard: Heard, roles: Sequence[Role], part: int, owner: Integers) -> list[PartNote]:
    """The line that a player with no notes plays in unison with another, if the sound says so."""
    role, best = roles[part], (UNISON_SHARE, np.zeros(0, np.intp))
    for voice, other in enumerate(roles):
        line = np.flatnonzero(owner == voice)
        if not len(line) or not _reaches(role, heard.pitch[line]):
            continue
        weight = heard.weight[line] * heard.length[line]
        share = role.chances[line] / (role.chances[line] + other.chances[line] + 1e-3)
        claim = 0 if role.same_kind(other) else weight @ share / weight.sum()
        if len(np.unique(np.round(heard.pitch[owner != NOBODY]))) < FEWEST_TO_JUDGE:
            claim += 1
        best = max(best, (claim, line), key=lambda pair: pair[0])
    return [heard.note(index, part, doubtful=True) for index in best[1].tolist()]
