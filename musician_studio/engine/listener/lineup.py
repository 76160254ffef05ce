"""From the evidence of single notes to who is playing."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from musician_studio.engine import models
from musician_studio.engine.listener.hearing import HeardNote
from musician_studio.engine.listener.instruments import INSTRUMENTS, REGISTERS
from musician_studio.engine.listener.spectra import FRAME_S, LOWEST_MIDI, PITCHES, Floats
from musician_studio.engine.listener.taught import Taught

PRESENT = 0.5

KINSHIP_SHARPNESS = 14.0  # how fast two notes stop sharing evidence as their timbres part
POOLING_ROUNDS = 2
CHUNK_NOTES = 400  # a note is compared with at least this many on each side
POOLED_WEIGHT = 1.1  # the mean evidence of many notes is worth more than that of one
REGISTER_WEIGHT = 3.0
REGISTER_NOTES = 5  # with this many more notes, a player's register counts by half

TAUGHT_LIKENESS = 0.83  # at this dot product a lesson weighs as much as all that is built in
COMPANY_ALLOWANCE = 0.25  # other players blur a note's timbre: three of them by this much
TAUGHT_SLOPE = 20.0
UNMISTAKABLE = 0.09  # how far the best notes must pass that likeness
NEAREST_TAUGHT_NOTES = 3

PASSAGE_S = 25.0  # the longest pieces that the calibration was fitted on
TRIES_ALLOWANCE = 0.3
SPARE_SEMITONES = 2
BASS_LINE_SHARE = 0.08  # of all the notes' time
BRIEFEST_PART_S = 2.0  # less than this, in a long recording, may be a stray sound


@dataclass(frozen=True, eq=False)
class Lineup:
    names: tuple[str, ...]
    confidence: Floats  # for each name, the chance that it plays at all
    chances: Floats  # (notes, names); what a row lacks of 1 is the chance of some other sound
    recognised: dict[str, str]  # for a built-in name, the user's own instrument that it sounds like

    @property
    def present(self) -> tuple[str, ...]:
        """The likeliest first."""
        ranked = np.argsort(-self.confidence, kind="stable")
        return tuple(self.names[index] for index in ranked if self.confidence[index] >= PRESENT)


def identify(
    notes: Sequence[HeardNote],
    *,
    among: Sequence[str] = (),
    taught: Sequence[Taught] = (),
    duration: float = 0.0,
) -> Lineup:
    """`among` holds names from INSTRUMENTS or of taught kinds; with none, all are considered.
    `duration` is how long was listened to: a few notes in a long time count for less."""
    names = tuple(dict.fromkeys(among or [*INSTRUMENTS, *(each.instrument for each in taught)]))
    if not notes:
        nothing = np.zeros((1, len(names)), np.float32)
        return Lineup(names, nothing[0], nothing[:0], {})
    taught = [each for each in taught if each.instrument in names]
    keys = np.array([[note.midi] for note in notes], np.float32)
    pooled, counts = _pooled(notes, np.hstack([keys, _evidence(notes, taught)]))
    registers, built_in, lessons = np.split(pooled, [1, len(INSTRUMENTS) + 2], axis=1)
    built_in[:, :-1] += _register_evidence(registers, counts)
    columns = dict(zip([*INSTRUMENTS, None], built_in.T, strict=True))
    for lesson, claim in zip(taught, lessons.T, strict=True):
        columns[lesson.instrument] = np.logaddexp(columns.get(lesson.instrument, -np.inf), claim)
    logits = POOLED_WEIGHT * np.stack([columns[name] for name in (*names, None)], axis=1)
    chances = np.exp(logits - np.logaddexp.reduce(logits, axis=1, keepdims=True))[:, :-1]
    log_odds = _log_odds(notes, chances, duration)
    confidence = (0.5 + 0.5 * np.tanh(log_odds / 2)).astype(np.float32)
    _account_for_bass_line(notes, names, chances, confidence)
    return Lineup(names, confidence, chances, _recognised(taught, lessons, names, chances))


def can_reach(name: str, midi: int) -> bool:
    """Nothing plays far under its lowest note; a little, for other tunings and sizes."""
    return name not in REGISTERS or midi >= REGISTERS[name][0] - SPARE_SEMITONES


def _account_for_bass_line(
    notes: Sequence[HeardNote], names: Sequence[str], chances: Floats, confidence: Floats
) -> None:
    """A line too low for all who are present has a player, though its votes may be split."""
    present = [name for name, chance in zip(names, confidence, strict=True) if chance >= PRESENT]
    too_low = np.array([not any(can_reach(name, n.midi) for name in present) for n in notes])
    lengths = np.array([note.confidence * (note.end - note.onset) for note in notes])
    claims_s = (too_low * lengths) @ chances
    if present and claims_s.sum() > max(BRIEFEST_PART_S, BASS_LINE_SHARE * lengths.sum()):
        confidence[claims_s.argmax()] = max(confidence[claims_s.argmax()], PRESENT)


def _log_odds(notes: Sequence[HeardNote], chances: Floats, duration: float) -> Floats:
    """A part may rest for most of a long recording, while mistakes are spread thinly all over it.
    So each name is judged by its best passage, less an allowance for having had many tries, and
    never by less than its usual passage."""
    onsets = np.array([note.onset for note in notes])
    spare_s = max(np.ptp(onsets) - PASSAGE_S, 0)
    starts = onsets.min() + np.linspace(0, spare_s, 1 + int(np.ceil(2 * spare_s / PASSAGE_S)))
    passages, weights = [], _calibration()
    for start in starts:
        inside = np.flatnonzero(np.abs(onsets - start - PASSAGE_S / 2) <= PASSAGE_S / 2 + FRAME_S)
        if len(inside):
            terms = support([notes[index] for index in inside.tolist()], chances[inside], duration)
            passages.append(terms @ weights)
    tries = 1 + spare_s / PASSAGE_S
    best = np.max(passages, axis=0) - TRIES_ALLOWANCE * np.log(tries)
    return np.maximum(best, np.median(passages, axis=0)).astype(np.float32)


def support(notes: Sequence[HeardNote], chances: Floats, duration: float) -> Floats:
    """For each name, what the calibration weighs in one passage: the log odds of its best notes,
    over up to half of the time that anything sounds and over a third of that; and a constant."""
    onsets, ends, confidences = np.array([(n.onset, n.end, n.confidence) for n in notes]).T
    reached = np.maximum.accumulate(np.r_[0, ends[:-1]])
    sounding_s = np.maximum(ends - np.maximum(onsets, reached), 0).sum()
    long_s = min(0.5 * sounding_s, 5 * np.cbrt(sounding_s / 10))
    order = np.argsort(-chances, axis=0)
    best_first = np.take_along_axis(chances, order, axis=0)
    covered_s = np.cumsum((confidences * (ends - onsets))[order], axis=0)
    terms = []
    for wanted_s in np.maximum([long_s, long_s / 3], min(duration / 20, BRIEFEST_PART_S)):
        counted_s = np.diff(np.minimum(covered_s, wanted_s), axis=0, prepend=0)
        mean = (counted_s * best_first).sum(axis=0) / wanted_s
        terms.append(np.log((mean + 0.002) / (1.01 - mean)))
    return np.stack([*terms, np.ones(chances.shape[1])], axis=1).astype(np.float32)


def _evidence(notes: Sequence[HeardNote], taught: Sequence[Taught]) -> Floats:
    """Log chances from each note alone: INSTRUMENTS, any other sound, then each taught one."""
    timbres = np.array([note.timbre for note in notes])
    columns = [np.array([note.evidence for note in notes])]
    onsets, ends = np.array([(note.onset, note.end) for note in notes]).T
    middles = (onsets + ends) / 2
    company = (
        np.searchsorted(np.sort(onsets), middles) - np.searchsorted(np.sort(ends), middles) - 1
    )
    expected = TAUGHT_LIKENESS - COMPANY_ALLOWANCE * np.sqrt(np.clip(company[:, None] / 3, 0, 1))
    for lesson in taught:
        likeness = np.sort(timbres @ np.array(lesson.timbres, np.float32).T, axis=1)
        nearest = likeness[:, -NEAREST_TAUGHT_NOTES:].mean(axis=1, keepdims=True)
        margins = (nearest - expected).astype(np.float32)
        # A passing likeness counts only where some notes are unmistakably the taught one's.
        best = np.sort(margins, axis=0)[-int(np.sqrt(len(notes))) :].mean()
        columns.append(TAUGHT_SLOPE * (margins - 2 * max(UNMISTAKABLE - best, 0)))
    return np.hstack(columns)


def _register_evidence(registers: Floats, counts: Floats) -> Floats:
    """One note may lie anywhere in a range, but a whole part seldom lies far from its middle.
    Unlike timbre, this does not depend on the microphone. The tails are wide, for soloists."""
    centres, spreads = np.array([REGISTERS[name][2:] for name in INSTRUMENTS]).T
    fit = 0.5 - 2 * np.log1p(np.square((registers - centres) / spreads) / 4) - np.log(spreads / 7)
    trust = (counts - 1) / (counts - 1 + REGISTER_NOTES)
    return np.asarray(REGISTER_WEIGHT * trust[:, None] * fit, np.float32)


def _pooled(notes: Sequence[HeardNote], evidence: Floats) -> tuple[Floats, Floats]:
    """Each note's evidence averaged with that of the notes that the same player seems to play:
    those that are like it in timbre, and do not sound at the same time. Also, how many notes
    that comes to."""
    timbres = np.array([note.timbre for note in notes])
    table = np.array([(note.onset, note.end, note.confidence) for note in notes], np.float32)
    onsets, ends, confidences = table.T
    middles, weights = (onsets + ends) / 2, confidences * np.sqrt(ends - onsets)
    counts = np.ones(len(notes), np.float32)
    for _ in range(POOLING_ROUNDS):
        pooled = np.empty_like(evidence)
        for first in range(0, len(notes), CHUNK_NOTES):
            own = slice(first, first + CHUNK_NOTES)
            near = slice(max(first - CHUNK_NOTES, 0), first + 2 * CHUNK_NOTES)
            reach = np.maximum(ends[own, None] - middles[own, None], ends[near] - middles[near])
            apart = np.abs(middles[own, None] - middles[near]) >= reach
            kinship = np.exp(KINSHIP_SHARPNESS * (timbres[own] @ timbres[near].T - 1))
            kinship *= apart * weights[near]
            np.fill_diagonal(kinship[:, first - near.start :], weights[own])
            kinship /= kinship.sum(axis=1, keepdims=True)
            pooled[own], counts[own] = kinship @ evidence[near], 1 / np.square(kinship).sum(axis=1)
        evidence = pooled
    return evidence, counts


def _recognised(
    taught: Sequence[Taught], claims: Floats, names: Sequence[str], chances: Floats
) -> dict[str, str]:
    """For each built-in kind, the lesson that best fits the notes given to it, if one does."""
    fits = []
    for lesson, claim in zip(taught, claims.T, strict=True):
        own = chances[:, names.index(lesson.instrument)] > 0.5
        if lesson.kind and own.any() and (fit := claim[own].mean()) > 0:
            fits.append((fit, lesson.kind, lesson.name))
    return {kind: name for _, kind, name in sorted(fits)}


def _calibration() -> Floats:
    stored = json.loads(models.path_of("listener_calibration.json").read_bytes())
    return np.array(stored["weights"], np.float32)


def instrument_map(notes: Sequence[HeardNote], lineup: Lineup, start: float, end: float) -> Floats:
    """(frames, PITCHES, names): the chance that an instrument sounds a key, every FRAME_S from
    `start`. It is large, so ask for a minute or so at a time."""
    first, frames = round(start / FRAME_S), round((end - start) / FRAME_S)
    sounding = np.zeros((frames, PITCHES, len(lineup.names)), np.float32)
    for note, chances in zip(notes, lineup.chances, strict=True):
        onset, stop = (max(round(time / FRAME_S) - first, 0) for time in (note.onset, note.end))
        sounding[onset:stop, note.midi - LOWEST_MIDI] = note.confidence * chances
    return sounding
