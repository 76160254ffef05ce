"""From the evidence of single notes to who is playing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from musician_studio.engine.listener.hearing import HeardNote, Hearing
from musician_studio.engine.listener.instruments import INSTRUMENTS, REGISTERS
from musician_studio.engine.listener.presence import BRIEFEST_PART_S, confidences
from musician_studio.engine.listener.spectra import Floats
from musician_studio.engine.listener.taught import Taught

PRESENT = 0.5
SOMEONE, BEST_GUESS = 0.8, 0.2  # the chances of all together, and of the likeliest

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

SPARE_SEMITONES = 2
BASS_LINE_SHARE = 0.08  # of all the notes' time


@dataclass(frozen=True, eq=False)
class Lineup:
    names: tuple[str, ...]
    confidence: Floats  # for each name, the chance that it plays at all
    chances: Floats  # (notes, names); what a row lacks of 1 is the chance of some other sound
    recognised: dict[str, str]  # for a built-in name, the user's own instrument that it sounds like

    def chance_of(self, name: str | None) -> float:
        return float(self.confidence[self.names.index(name)]) if name in self.names else 0.0

    @property
    def present(self) -> tuple[str, ...]:
        """The likeliest first. If someone plays and we cannot tell who, it is our best guess."""
        ranked = np.argsort(-self.confidence, kind="stable")
        likely = tuple(self.names[index] for index in ranked if self.confidence[index] >= PRESENT)
        is_someone = self.confidence.sum() >= SOMEONE and self.confidence.max() >= BEST_GUESS
        return likely or ((self.names[ranked[0]],) if is_someone else ())


def identify(
    hearing: Hearing, *, among: Sequence[str] = (), taught: Sequence[Taught] = ()
) -> Lineup:
    """`among` holds names from INSTRUMENTS or of taught kinds; with none, all are considered."""
    notes = hearing.notes
    names = tuple(dict.fromkeys(among or [*INSTRUMENTS, *(each.instrument for each in taught)]))
    if not notes:
        nothing = np.zeros((0, len(names)), np.float32)
        return Lineup(names, confidences(hearing, names, nothing, ()), nothing, {})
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
    confidence = confidences(hearing, names, chances, [each.instrument for each in taught])
    _account_for_bass_line(notes, names, chances, confidence)
    return Lineup(names, confidence, chances, _recognised(taught, lessons, names, chances))


def can_reach(name: str, midi: int) -> bool:
    """Nothing plays far under its lowest note; a little, for other tunings and sizes."""
    if name not in REGISTERS:
        return name != "drums"
    return midi >= REGISTERS[name][0] - SPARE_SEMITONES


def _account_for_bass_line(
    notes: Sequence[HeardNote], names: Sequence[str], chances: Floats, confidence: Floats
) -> None:
    """A line too low for all who are present has a player, though its votes may be split."""
    present = [name for name, chance in zip(names, confidence, strict=True) if chance >= PRESENT]
    too_low = np.array([not any(can_reach(name, n.midi) for name in present) for n in notes])
    lengths = np.array([note.confidence * (note.end - note.onset) for note in notes])
    claims_s = (too_low * lengths) @ chances
    if (
        too_low.any()
        and not too_low.all()
        and claims_s.sum() > max(BRIEFEST_PART_S, BASS_LINE_SHARE * lengths.sum())
    ):
        confidence[claims_s.argmax()] = max(confidence[claims_s.argmax()], PRESENT)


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
    centres, spreads = np.array(
        [REGISTERS.get(name, REGISTERS["piano"])[2:] for name in INSTRUMENTS]
    ).T
    fit = 0.5 - 2 * np.log1p(np.square((registers - centres) / spreads) / 4) - np.log(spreads / 7)
    trust = (counts - 1) / (counts - 1 + REGISTER_NOTES)
    return np.asarray(REGISTER_WEIGHT * trust[:, None] * fit, np.float32)


def _pooled(notes: Sequence[HeardNote], evidence: Floats) -> tuple[Floats, Floats]:
    """Each note's evidence averaged with that of the notes that the same player seems to play:
    those that are like it in timbre, and do not sound at the same time. Also, how many notes
    that comes to."""
    timbres = np.array([note.timbre for note in notes])
    table = np.array([(note.onset, note.end, note.confidence) for note in notes], np.float32)
    onsets, ends, sureness = table.T
    middles, weights = (onsets + ends) / 2, sureness * np.sqrt(ends - onsets)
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
