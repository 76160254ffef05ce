"""Which parts are also told apart by their kind of sound, and which players are left out by it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from musician_studio.engine.audio import AudioStream
from musician_studio.engine.listener import CHORDAL, INSTRUMENTS, HeardNote, Lineup, Taught
from musician_studio.engine.listener.sources import (
    CONTEXT_STEPS,
    STEP_S,
    Source,
    band_of,
    distinct,
    shares_of,
    source_of,
)
from musician_studio.engine.listener.spectra import RATE
from musician_studio.engine.separation.assigning.roles import title_of
from musician_studio.engine.separation.splitting.blocks import with_margins

DISTINCT = ("voice", "drums")  # seldom mistaken for any other source
HARD_FOR_NOTES = {*DISTINCT, "electric_bass"}
MAY_PLAY, ONE_OF_A_FAMILY_MAY = 0.1, 0.25  # the user knows who played better than we do
SURELY_PLAYS = 0.7
BLOCK_STEPS = 750
HARMONICS = np.arange(1, 6)
SHARE_WEIGHT, LEAST_SHARE = 2.0, 0.02


def kinds_of(names: Sequence[str | None], taught: Sequence[Taught]) -> list[str | None]:
    """The user's own violin is a violin."""
    own: dict[str | None, str] = {each.name: each.instrument for each in taught}
    return [own.get(name, name) for name in names]


def is_heard(kind: str | None, kinds: Sequence[str | None], lineup: Lineup) -> bool:
    """Whether a part that was asked for plays, whatever becomes of its notes. If no other of
    `kinds` is a wind, any wind that is heard is taken for it."""
    source = source_of(kind)
    if source == "other":
        return False
    if any(source_of(other) == source for other in set(kinds) - {kind}):
        return lineup.chance_of(kind) >= SURELY_PLAYS
    chance = sum(lineup.chance_of(name) for name in INSTRUMENTS if source_of(name) == source)
    return chance >= (MAY_PLAY if source == kind else ONE_OF_A_FAMILY_MAY)


def heard_parts(kinds: Sequence[str | None], lineup: Lineup, *, only_drums: bool) -> set[int]:
    """The places of the parts that `is_heard` finds; of two of a kind, only the first."""
    return {
        kinds.index(kind)
        for kind in kinds
        if is_heard(kind, kinds, lineup) and (kind == "drums" or not only_drums)
    }


def unasked(kinds: Sequence[str | None], lineup: Lineup) -> list[str]:
    """Instruments that play and are no part. One that may be a mistake for a part is not listed."""
    all_found = all(kind in lineup.present for kind in kinds)
    return [
        name
        for name in lineup.present
        if name not in kinds and (name in DISTINCT or all_found)
        if lineup.chance_of(name) >= SURELY_PLAYS
    ]


def unasked_warnings(
    kinds: Sequence[str | None], lineup: Lineup, other_sounds: Sequence[Source]
) -> list[str]:
    """Of a singer or a drummer who is no part, and whose sound could not be kept out of them."""
    return [
        f"{title_of(name)} can be heard too, and may be mixed into the parts. Name all who play."
        for name in unasked(kinds, lineup)
        if name in DISTINCT and name not in other_sounds and None not in kinds
    ]


def sources_of(
    kinds: Sequence[str | None], others: Sequence[str], *, without_notes: bool = False
) -> tuple[list[Source | None], tuple[Source, ...]]:
    """Of each part that has a kind, and of the residual. Notes alone split most instruments better,
    so parts have sources only in a band, with a singer, where a line is played over chords, or if
    one plays `without_notes`."""
    own = [source_of(kind) if kind else None for kind in kinds]
    alike = CHORDAL if set(kinds) & set(CHORDAL) else ()  # the network confuses the two
    rest = tuple(distinct(source_of(name) for name in others if name not in alike))
    found = set(distinct([*own, *rest]))
    over_chords = found & set(CHORDAL) and found - set(CHORDAL)
    if without_notes or over_chords or (len(found) > 1 and found & HARD_FOR_NOTES):
        return own, rest
    return [None] * len(own), ()


def weighed_by_source(
    notes: Sequence[HeardNote], recording: AudioStream, kinds: Sequence[Source]
) -> tuple[HeardNote, ...]:
    """With each note's evidence leaning towards the source that its harmonics belong to."""
    step = round(STEP_S * RATE)
    mono = (block[:, None] for block in recording.mono_blocks(RATE))
    sums = np.full((len(notes), len(kinds)), 1e-9)
    spans = np.round(np.array([(note.onset, note.end) for note in notes]) / STEP_S).astype(int)
    for start, count, samples in with_margins(mono, 1, BLOCK_STEPS * step, CONTEXT_STEPS * step):
        shares = shares_of(samples[:, 0], kinds)[CONTEXT_STEPS:][: count // step + 1]
        inside = np.clip(spans - start // step, 0, len(shares))
        for index in np.flatnonzero(inside[:, 1] > inside[:, 0]).tolist():
            bands = band_of(np.median(notes[index].pitch) + 12 * np.log2(HARMONICS))
            own = shares[slice(*inside[index]), bands.round().astype(int)]
            sums[index] += (1 / HARMONICS) @ own.sum(axis=0)
    of_kinds = dict(zip(kinds, (sums / sums.sum(axis=1, keepdims=True)).T))
    columns = [of_kinds.get(source_of(name), np.zeros(len(notes))) for name in (*INSTRUMENTS, None)]
    # The timbre's say is halved: it was fitted on players that have a sound to themselves.
    evidence = np.array([note.evidence for note in notes]) / 2
    evidence += SHARE_WEIGHT * np.log(np.stack(columns, axis=1) + LEAST_SHARE)
    evidence -= np.logaddexp.reduce(evidence, axis=1, keepdims=True)
    return tuple(replace(note, evidence=row) for note, row in zip(notes, evidence))
