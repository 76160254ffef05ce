"""The notes of a take with no score to go by: one for each start, on its highest clear pitch.

Attacks and new pitches propose them. What does not stand as a note is then dropped, weakest first:
a noise, a string that rings on, or a second attack on a note that has only just begun.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from musician_studio.engine.alignment import Evidence
from musician_studio.engine.alignment.evidence import crests
from musician_studio.engine.alignment.keys import HOP, HOP_S, PITCHES
from musician_studio.engine.alignment.onsets import REACH_FRAMES, Onset, peak_near, swell_s

FAINTEST_START = 0.1
NEW_PITCH_FRAMES, SPEAKS_WITHIN_FRAMES, NEW_PITCH_CHANCE = 9, 9, 0.35
APART_FRAMES, SUNG_APART_FRAMES = 4, 9  # two starts closer than this are one
BODY_FRAMES, BRIEF_FRAMES = 20, 8
CLEAR_PITCH = 0.3
CHORD_SHARE = 0.7  # of the clearest key: a higher one that is this clear is the tune
RINGING_DB, BACKGROUND_DB, NEARBY_FRAMES = 10, 22, 90  # under the sound just before, and nearby
REPEAT_CHANCE, REPEAT_RISE_DB = 0.5, 3.0
CHANGE_CHANCE, SURE_CHANCE = 0.25, 0.85
SCRAPE_SHARE, ALONE = 0.7, 1.6


@dataclass(frozen=True)
class MelodyNote:
    onset: Onset
    end: float
    midi: int


@dataclass(frozen=True)
class _Start:
    frame: int
    chance: float


def find_melody(evidence: Evidence) -> list[MelodyNote]:
    level_db, starts = _levels(evidence), _proposed(evidence)
    # From the end, so that each is judged by its whole length, with the false ones after it gone.
    kept: list[_Start] = []
    for start in reversed(starts):
        stop = kept[-1].frame if kept else evidence.frames
        if _is_a_note(evidence, level_db, start, stop):
            kept.append(start)
    kept.reverse()
    stops = [*(start.frame for start in kept[1:]), evidence.frames]
    return [_note(evidence, start, stop) for start, stop in zip(kept, stops)]


def _levels(evidence: Evidence) -> np.ndarray:
    hops = evidence.mono[: (evidence.frames - 1) * HOP].reshape(-1, HOP)
    return 10 * np.log10(np.convolve(np.einsum("ij,ij->i", hops, hops), [1, 1]) + 1e-12)


def _proposed(evidence: Evidence) -> list[_Start]:
    chances, sung = crests(evidence.starts), evidence.sung
    chances[chances < FAINTEST_START] = 0
    frame, previous = 0, 0
    for pitch, run in groupby((evidence.best_pitch * (evidence.pitched > 0.5)).tolist()):
        length = len(list(run))
        if (
            length >= NEW_PITCH_FRAMES
        ):  # a new pitch that is held is a note, however softly it begins
            near = slice(max(frame - SPEAKS_WITHIN_FRAMES, 0), frame + APART_FRAMES)
            is_new = not previous or ((pitch - previous) % 12 and not sung)
            if pitch and is_new and evidence.sounding[near.start, pitch - PITCHES[0]] < 0.5:
                at = near.start + chances[near].argmax() if chances[near].any() else frame
                chances[at] = max(chances[at], NEW_PITCH_CHANCE)
            previous = pitch
        frame += length
    starts, apart = [], SUNG_APART_FRAMES if sung else APART_FRAMES
    for frame in np.argsort(-chances)[: np.count_nonzero(chances)].tolist():
        if chances[frame]:
            starts.append(_Start(frame, float(chances[frame])))
            chances[max(frame - apart + 1, 0) : frame + apart] = 0
    return sorted(starts, key=lambda start: start.frame)


def _is_a_note(evidence: Evidence, level_db: np.ndarray, start: _Start, stop: int) -> bool:
    frame = start.frame
    body = slice(frame + 1, min(stop - 1, frame + BODY_FRAMES))
    if body.start >= body.stop or start.chance < CHANGE_CHANCE:
        return False
    key, clarity = _key(evidence, frame, body)
    level = level_db[body.start + 1 : body.stop + 1].max(initial=-np.inf)
    rise = level - level_db[max(frame - 4, 0) : frame + 3].min()
    earlier = level_db[max(frame - BODY_FRAMES, 0) : frame + 1].max()
    nearby = level_db[max(frame - NEARBY_FRAMES, 0) : frame + NEARBY_FRAMES].max()
    if clarity < CLEAR_PITCH or level < nearby - BACKGROUND_DB:
        return False
    if stop - frame < BRIEF_FRAMES and stop < evidence.frames:
        following = slice(stop + 1, stop + BRIEF_FRAMES)
        speaks_later = level_db[following].max(initial=-np.inf) > level + RINGING_DB / 2
        if (
            speaks_later
            or start.chance < REPEAT_CHANCE
            or _key(evidence, stop, following)[0] == key
        ):
            return False
    reach = int(evidence.sung)
    sounded = evidence.sounding[
        max(frame - 8, 0) : max(frame - 3, 1), max(key - reach, 0) : key + reach + 1
    ]
    if sounded.sum(axis=1).mean() > 0.5:  # the same pitch again
        masked = evidence.sung or evidence.notes_at_once[body].mean() > ALONE
        afresh = rise >= REPEAT_RISE_DB and level > earlier - RINGING_DB
        return start.chance >= REPEAT_CHANCE and (afresh or (masked and start.chance > SURE_CHANCE))
    return level > earlier - RINGING_DB or np.mean(evidence.best_pitch[body] == PITCHES[key]) > 0.5


def _key(evidence: Evidence, frame: int, body: slice) -> tuple[int, float]:
    """An index of `PITCHES`, and how clearly it sounds."""
    sounding = evidence.sounding[min(body.start, evidence.frames - 1) : body.stop].mean(axis=0)
    struck = evidence.struck[max(frame - 2, 0) : frame + 4].sum(axis=0)
    loudest = np.isin(PITCHES, evidence.best_pitch[body])
    clarity = sounding * (0.2 + np.minimum(struck, 1)) * (0.6 + 0.4 * loudest)
    crest = clarity >= np.maximum(np.roll(clarity, 1), np.roll(clarity, -1))
    key = int(np.flatnonzero(crest & (clarity >= CHORD_SHARE * clarity.max()))[-1])
    return key, float(sounding[max(key - 1, 0) : key + 2].sum())


def _note(evidence: Evidence, start: _Start, stop: int) -> MelodyNote:
    frame, first = start.frame, max(start.frame - REACH_FRAMES, 0)
    midi = int(PITCHES[_key(evidence, frame, slice(frame + 1, min(stop, frame + BODY_FRAMES)))[0]])
    chances = evidence.starts[first : frame + REACH_FRAMES + 1]
    centre, spread = peak_near(chances, frame - first)
    time = (first + centre) * HOP_S
    end = float(frame + np.cumsum(evidence.pitched[frame:stop] - 0.4).argmax() + 1) * HOP_S
    if not evidence.sung:
        # A bow may scrape, or the last note ring, and the ear waits for the new pitch to take over.
        leads = evidence.best_pitch[frame : min(frame + SPEAKS_WITHIN_FRAMES, stop - 2)] == midi
        alone = evidence.notes_at_once[frame:stop][:BODY_FRAMES].mean() < ALONE
        wait = (
            SCRAPE_SHARE * ((frame + leads.argmax()) * HOP_S - time) if leads.any() and alone else 0
        )
        time += max(wait, swell_s(evidence.mono, midi + evidence.tuning, time, end))
    return MelodyNote(Onset(time, min(float(chances.sum()), 1.0), spread), end, midi)
