"""Without a score: who is really playing, and which of the heard notes are whose."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from musician_studio.engine.listener import HeardNote, Lineup, Taught, family_of
from musician_studio.engine.separation.assigning.note_table import TICK_S, NoteTable
from musician_studio.engine.separation.assigning.parts import MOST_PARTS, PartNote
from musician_studio.engine.separation.assigning.roles import Role
from musician_studio.engine.separation.assigning.sources import DISTINCT, is_heard, unasked
from musician_studio.engine.separation.assigning.voices import NOBODY, Voices, follow
from musician_studio.engine.separation.splitting.grid import Integers

SURE_NOTE, LIKELY_NOTE = 0.6, 0.3
USUAL_SHARE = 0.25  # of the time: so many notes at once are so many players, not ghosts or echoes
OVERLAP_S = 0.2  # notes that share less may follow each other in one voice
# The user knows who played better than the listener does, so a player not asked for needs more.
NEEDED_SHARE, NEEDED_UNASKED = 0.15, 0.35  # of a voice's time, with all others busy
OWN_SOUND_UNASKED = 0.9  # at 0.5 its notes sound as much like a rival's
# A voice with a small share of the playing time must sound more clearly its own than a main one.
MAIN_SHARES, OWN_SOUNDS = (0.1, 0.3), (0.75, 0.4)
UNLIKE_SOUND = 0.25
FEW_NOTES_SHARE = 0.02  # of the playing time: a voice with little more is made of mistakes
UNISON_SOUND = 0.4  # a lone line that sounds this much like a second player is played by both
FEWEST_TO_JUDGE = 3  # keys; with fewer, whoever was named is believed to play
ODD_MARGIN = -1.0  # a note that by itself suits another part this much better is doubtful


def detected(lineup: Lineup) -> tuple[str, ...]:
    """Those that are present, or else the likeliest."""
    return tuple(lineup.present)[:MOST_PARTS] or (lineup.names[int(lineup.confidence.argmax())],)


def propose(
    heard: NoteTable, notes: Sequence[HeardNote], lineup: Lineup, taught: Sequence[Taught]
) -> list[Role]:
    """The detector's instruments, from high to low. More voices than those are two of a kind."""
    roles = asked_roles(
        [name for name in detected(lineup) if name != "drums"], notes, lineup, taught
    )
    roles += _further(heard, notes, roles, lineup.names, taught, asked=True)
    return sorted((roles[index] for index in _playing(heard, roles)[0]), key=lambda r: -r.centre)


def asked_roles(
    names: Sequence[str], notes: Sequence[HeardNote], lineup: Lineup, taught: Sequence[Taught]
) -> list[Role]:
    roles = [Role.of(name, notes, taught) for name in names]
    kinds = [role.kind for role in roles]
    return [replace(role, heard=is_heard(role.kind, kinds, lineup)) for role in roles]


def unasked_players(
    heard: NoteTable,
    notes: Sequence[HeardNote],
    roles: Sequence[Role],
    lineup: Lineup,
    taught: Sequence[Taught],
) -> list[Role]:
    """Players who were not asked for. One who may only be a mistake for an asked one is not."""
    names = unasked([role.kind or role.instrument for role in roles], lineup)
    others = [
        replace(Role.of(name, notes, taught, asked=False), heard=name in DISTINCT)
        for name in names
        if name != "drums"
    ]
    return others + _further(heard, notes, [*roles, *others], lineup.names, taught, asked=False)


def assign(heard: NoteTable, roles: Sequence[Role]) -> list[PartNote]:
    """Parts are counted among `roles`. A role for which nothing speaks is left with no notes."""
    playing, voices = _playing(heard, roles)
    notes = _notes(heard, voices, [index if roles[index].asked else None for index in playing])
    for index, role in enumerate(roles):
        if role.asked and len(playing) == 1 and index not in playing:
            notes += _doubled(heard, role, index, roles[playing[0]], voices.owner)
    return notes


def _playing(heard: NoteTable, roles: Sequence[Role]) -> tuple[list[int], Voices]:
    """The places of the roles that are really played, and those roles' voices."""
    playing = list(range(len(roles)))
    while True:
        players = [roles[index] for index in playing]
        voices = follow(heard, players)
        idle = _idle(heard, players, voices.owner)
        if idle is None:
            return playing, voices
        del playing[idle]


def _further(
    heard: NoteTable,
    notes: Sequence[HeardNote],
    roles: Sequence[Role],
    names: Sequence[str],
    taught: Sequence[Taught],
    *,
    asked: bool,
) -> list[Role]:
    """As many more players as the notes that sound together need."""
    at_once = heard.sounding(heard.confidence > SURE_NOTE, OVERLAP_S)
    if not at_once.any():
        return []
    wanted = min(int(np.quantile(at_once[at_once > 0], 1 - USUAL_SHARE)), MOST_PARTS)
    players, candidates = list(roles), [Role.of(name, notes, taught, asked=asked) for name in names]
    while len(players) < wanted and not any(role.chordal for role in players):
        left = heard.weight * (follow(heard, players).owner == NOBODY)
        players.append(max(candidates, key=lambda role: left @ role.chances))
    return players[len(roles) :]


def _idle(heard: NoteTable, roles: Sequence[Role], owner: Integers) -> int | None:
    """The voice with least claim to exist, if it has too little. Unasked ones go first."""
    if len(roles) == 1:
        return None
    sure = heard.confidence > SURE_NOTE
    busy = np.array([heard.sounding(sure & (owner == v), OVERLAP_S) > 0 for v in range(len(roles))])
    # Two may take turns, and a piano could play any note: then only the sound can tell.
    by_sound = len(roles) == 2 or any(role.chordal for role in roles)
    shares = busy.sum(axis=1) / (busy.any(axis=0).sum() + 1)
    claims = {}
    for voice, role in enumerate(roles):
        needed, sound = _claim(heard, roles, owner, busy, voice)
        if not role.asked:
            enough = needed > NEEDED_UNASKED or sound > OWN_SOUND_UNASKED
        else:
            # An open string that rings on needs a voice too, but sounds like its own player.
            enough = needed * min(sound / UNLIKE_SOUND + 0.15, 1) > NEEDED_SHARE
            only_one = sum(role.same_kind(other) for other in roles) == 1
            enough |= only_one and sound > np.interp(
                shares[voice] * by_sound, MAIN_SHARES, OWN_SOUNDS
            )
        is_first = not any(role.same_kind(other) for other in roles[:voice])
        if not enough and not (role.heard and is_first):
            claims[voice] = role.asked, sound
    if not claims:
        return None
    weakest = roles[min(claims, key=claims.__getitem__)]
    return max(voice for voice, role in enumerate(roles) if role.same_kind(weakest))


def _claim(
    heard: NoteTable, roles: Sequence[Role], owner: Integers, busy: np.ndarray, voice: int
) -> tuple[float, float]:
    """How often nobody else is free to play a voice's notes, and how far they sound its own."""
    role, own = roles[voice], owner == voice
    others = [other for other in range(len(roles)) if other != voice]
    all_ticks = busy.any(axis=0).sum() + 1

    stand_ins = [other for other in others if _reaches(roles[other], heard.pitch[own])]
    free = np.any([~busy[other] | roles[other].chordal for other in stand_ins], axis=0)
    rarest = busy[[voice, *stand_ins]].sum(axis=1).min()
    needed = np.sum(busy[voice] & ~free) / (rarest + 3 * FEW_NOTES_SHARE * all_ticks)

    rival = np.max([roles[other].chances for other in others], axis=0)
    sound = heard.length[own] @ (role.chances / (role.chances + rival + 2e-3))[own]
    sound /= heard.length[own].sum() + FEW_NOTES_SHARE * all_ticks * TICK_S
    return float(needed), float(sound)


def _reaches(role: Role, pitches: np.ndarray) -> bool:
    return not len(pitches) or role.reaches(pitches).mean() > 0.5


def _notes(heard: NoteTable, voices: Voices, parts: Sequence[int | None]) -> list[PartNote]:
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


def _doubled(
    heard: NoteTable, role: Role, part: int, player: Role, owner: Integers
) -> list[PartNote]:
    """The only line that is heard, if `role` plays it too."""
    line = np.flatnonzero(owner != NOBODY)
    if not len(line) or not _reaches(role, heard.pitch[line]):
        return []
    shares = (role.chances / (role.chances + player.chances + 1e-3))[line]
    relatives = family_of(role.kind or "") == family_of(player.kind or "")
    blended = not relatives and np.average(shares, weights=heard.length[line]) > UNISON_SOUND
    if blended or len(np.unique(np.round(heard.pitch[line]))) < FEWEST_TO_JUDGE:
        return [heard.note(index, part, doubtful=True) for index in line.tolist()]
    return []
