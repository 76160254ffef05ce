"""Following heard notes into voices, by timbre, range, continuity and place."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.separation.assigning.note_table import NoteTable
from musician_studio.engine.separation.assigning.roles import Role
from musician_studio.engine.separation.splitting.grid import Integers

Doubles = NDArray[np.float64]

NOBODY = -1
BEAM = 48
ROUNDS = 3

# Costs, in natural logarithms of chance.
TIMBRE_WEIGHT = 1.3
PRINT_WEIGHT, PLACE_WEIGHT = 3.0, 2.0
LEAST_SCATTER = 0.003  # of the squared distance between the places of one player's notes
SEMITONE_COST, WIDEST_LEAP = 0.25, 14
ENTRY_COST = 0.8  # of coming in after a rest
RINGING_S = 0.12  # a note may sound this long into the player's next
OVERLAP_COST_A_SECOND, DOUBLE_STOP_COST = 9.0, 2.0
CROSSING_COST = 2.0
UNCLAIMED_COST, UNCLAIMED_COST_A_SECOND = 3.5, 10.0
EXTRA_COST = 0.5  # for each note of a player who was not asked for


@dataclass(frozen=True, eq=False)
class Voices:
    owner: Integers  # of each note: a place among the roles, or NOBODY
    margin: Doubles  # how much better the note suits its owner than any other, by itself
    nearest: Integers  # the voice that it suits best, or NOBODY if it is out of everyone's reach


def follow(heard: NoteTable, roles: Sequence[Role]) -> Voices:
    """First by what each instrument is known to be like, then by what these players are like."""
    known = np.stack([_known_cost(heard, role) for role in roles], axis=1)
    centres = np.array([role.centre for role in roles])
    costs, owner = known, _search(heard, roles, known, centres)
    for _ in range(ROUNDS - 1):
        owner = _named(heard, roles, owner, known)
        learnt, centres = _learnt_costs(heard, owner, centres)
        costs = known + learnt
        owner = _search(heard, roles, costs, centres)
    own = np.arange(len(roles)) == owner[:, None]
    margin = np.where(own, np.inf, costs).min(axis=1) - (costs * own).sum(axis=1)
    owner = _named(heard, roles, owner, known)
    learnt, _ = _learnt_costs(heard, owner, centres)
    reach = np.array([role.reaches(heard.pitch) for role in roles]).T
    nearest = np.where(reach, known + learnt, np.inf).argmin(axis=1)
    return Voices(owner, margin, np.where(reach.any(axis=1), nearest, NOBODY))


def _known_cost(heard: NoteTable, role: Role) -> Doubles:
    outside = np.maximum(role.lowest - heard.pitch, heard.pitch - role.highest)
    register = np.square((heard.pitch - role.centre) / 10) / 2 + np.clip(2 * outside + 2, 0, 8)
    chance = np.log(role.chances + 0.004)
    return register - TIMBRE_WEIGHT * heard.weight * chance + EXTRA_COST * (not role.asked)


def _learnt_costs(heard: NoteTable, owner: Integers, centres: Doubles) -> tuple[Doubles, Doubles]:
    """How unlike each voice's other notes a note is; and the middle of each voice's range."""
    members = (owner[:, None] == np.arange(len(centres))) * heard.weight[:, None]
    counts = members.sum(axis=0)
    centres = (heard.pitch @ members + centres) / (counts + 1)
    costs = np.square((heard.pitch[:, None] - centres) / 7) / 2

    likeness = heard.timbre @ (heard.timbre.T @ members) - members
    costs -= PRINT_WEIGHT * heard.weight[:, None] * likeness / (counts - members + 1)

    # Medians, which the notes that are still in the wrong voice do not move.
    places = np.array(
        [np.median(heard.place[own if own.any() else ~own], 0) for own in members.T > 0]
    )
    distance = np.square(heard.place[:, None] - places).sum(axis=2)
    scatter = np.median(distance[np.arange(len(owner)), owner]) + LEAST_SCATTER
    costs += PLACE_WEIGHT * np.log1p(distance / scatter)
    return costs - costs.min(axis=1, keepdims=True), centres


def _named(heard: NoteTable, roles: Sequence[Role], owner: Integers, known: Doubles) -> Integers:
    """Whole voices change names if that suits them. Of two of a kind, the first is the higher."""
    members = (owner[:, None] == np.arange(len(roles))) * heard.weight[:, None]
    fit = members.T @ known
    height = heard.pitch @ members / (members.sum(axis=0) + 1e-9)
    voice_of = list(range(len(roles)))
    for _ in roles:
        for first, second in itertools.combinations(range(len(roles)), 2):
            a, b = voice_of[first], voice_of[second]
            if roles[first].same_kind(roles[second]):
                better = height[b] > height[a]
            elif roles[first].chordal != roles[second].chordal:
                better = False
            else:
                better = fit[b, first] + fit[a, second] < fit[a, first] + fit[b, second]
            if better:
                voice_of[first], voice_of[second] = b, a
    return np.append(np.argsort(voice_of), NOBODY)[owner]


def _search(heard: NoteTable, roles: Sequence[Role], costs: Doubles, centres: Doubles) -> Integers:
    """A beam search through the notes in order of onset. A state is each voice's latest note."""
    count, voices = costs.shape
    single = np.array([not role.chordal for role in roles])
    above = np.tanh((centres[:, None] - centres) / 5) * CROSSING_COST * single * single[:, None]
    unclaimed = costs.min(axis=1) + heard.confidence**2 * (
        UNCLAIMED_COST + UNCLAIMED_COST_A_SECOND * heard.length
    )
    unclaimed -= np.maximum(costs.min(axis=1) - 5, 0)  # a note that suits nobody is cheap to leave
    end, pitch = np.append(heard.end, -1e3), np.append(heard.pitch, 0)
    keys = np.random.default_rng(0).integers(1 << 30, size=voices)
    latest, total, trail = np.full((1, voices), NOBODY), np.zeros(1), []
    for note in range(count):
        gap = heard.onset[note] - end[latest]
        shared = np.clip(-gap, 0, heard.length[note])
        leap = pitch[note] - pitch[latest]
        recency = np.exp(-np.maximum(gap, 0) / 3)
        step = SEMITONE_COST * (recency * np.minimum(np.abs(leap), WIDEST_LEAP) + 4 * (1 - recency))
        step += ENTRY_COST * np.clip(gap / 0.3, 0, 1)
        step += OVERLAP_COST_A_SECOND * np.maximum(shared - RINGING_S, 0)
        step += DOUBLE_STOP_COST * (shared > 0.6 * heard.length[note])
        step = np.where(single, step, 1.5)
        side = np.sign(np.round(leap)) * (shared > min(RINGING_S, 0.6 * heard.length[note]))
        step += np.maximum(-above * side[:, None], 0).sum(axis=2) * heard.weight[note]
        options = total[:, None] + np.c_[step + costs[note], np.full(len(total), unclaimed[note])]

        best = np.argsort(options, axis=None)[: 2 * BEAM]
        parent, choice = np.divmod(best, voices + 1)
        takes = (choice[:, None] == np.arange(voices)) & (end[latest[parent]] < end[note] + 0.1)
        latest = np.where(takes, note, latest[parent])
        kept = np.sort(np.unique(latest @ keys, return_index=True)[1])[:BEAM]
        latest, total = latest[kept], options.ravel()[best[kept]]
        trail.append((parent[kept], choice[kept]))
    owner, state = np.empty(count, np.intp), 0
    for note in reversed(range(count)):
        state, owner[note] = trail[note][0][state], trail[note][1][state]
    return np.where(owner == voices, NOBODY, owner)
