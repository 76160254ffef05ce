"""The split by notes, blended with the source network's, which needs no notes.

Drums have none, a voice slides between them, and distortion hides them. The two ways also err
differently, so that their mean is better than either.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from musician_studio.engine.audio import Audio, Samples
from musician_studio.engine.listener.sources import STEP_S, Source, band_of, distinct, shares_of
from musician_studio.engine.listener.spectra import RATE
from musician_studio.engine.pitches import hertz, midi_of
from musician_studio.engine.separation.splitting import recurrence
from musician_studio.engine.separation.splitting.grid import Complexes, Floats, Grid, power_of
from musician_studio.engine.separation.splitting.split import Split
from musician_studio.engine.separation.splitting.tracks import Notes

# The source network's say. Notes describe a held tone well, and a voice or a whole band poorly.
SAY = {"voice": 0.85, "drums": 0.75, "electric_bass": 0.55}
USUAL_SAY = 0.25
SHIFTS = (-5, 0, 5)  # in thirds of a semitone
MOVED_HARMONICS, MOVED_SEMITONES, MOVED_BINS = 24, 0.35, 2.0


@dataclass(frozen=True, eq=False)
class Blend:
    """Has what `blocks` needs of a `Split`."""

    spectra: list[Complexes]  # of each part
    loudness: Floats

    def part(self, index: int, spectrum: Complexes) -> Complexes:
        return self.spectra[index]


def blend(
    samples: Samples,
    spectrum: Complexes,
    grid: Grid,
    sources: Sequence[Source | None],
    others: Sequence[Source],
    by_notes: Callable[[Complexes], Split],
    moved: Notes,
) -> Blend:
    """`sources` are the parts', and `others` the residual's. Sound that no note accounts for goes
    by its source. Where a note that the user `moved` sounds, the notes alone decide."""
    kinds = distinct([*sources, *others])
    shares = dict(zip(kinds, _shares(samples, grid, spectrum.shape, kinds)))
    drums = spectrum * shares.pop("drums", np.float32(0))
    pitched = spectrum - drums
    split = by_notes(pitched)
    *spectra, rest = (split.part(index, pitched) for index in range(len(sources) + 1))
    portions = list(_portions(sources, others, [*spectra, rest]))
    unmoved = 1 - _covered(moved, grid, spectrum.shape)
    kept = 1 - unmoved * np.float32(max(SAY.get(kind, USUAL_SAY) for kind in kinds))
    for own in spectra:
        own *= kept
    spare = (pitched - sum(spectra)) * (unmoved / sum(shares.values(), np.float32(1e-9)))
    for own, source, portion in zip(spectra, sources, portions):
        if source == "drums":
            own += drums / sources.count("drums")
        elif source:
            own += spare * (shares[source] * portion)
    _lean_to_recurrence(spectra, sources, spectrum[..., : grid.modelled_bins], unmoved)
    return Blend(spectra, split.loudness)


def _lean_to_recurrence(
    spectra: list[Complexes], sources: Sequence[Source | None], mix: Complexes, unmoved: Floats
) -> None:
    """In place, in the bins that `mix` has. The residual is one more part."""
    lows = [own[..., : mix.shape[-1]] for own in spectra]
    shares = recurrence.shares_by_recurrence([*lows, mix - sum(lows)], [*sources, None])
    say = np.float32(recurrence.SAY) * unmoved[..., : mix.shape[-1]]
    for own, share in zip(lows, shares):
        own += say * (share * mix - own)


def _portions(
    sources: Sequence[Source | None], others: Sequence[Source], spectra: list[Complexes]
) -> Iterator[Floats | float]:
    """Players of one source share it as their notes do. The last of `spectra` is the residual's."""
    for index, source in enumerate(sources):
        rivals = [rival for rival, other in enumerate(sources) if other == source]
        rivals += [len(sources)] * (source in others)
        if source is None or len(rivals) == 1:
            yield 1.0
            continue
        powers = {r: power_of(spectra[r]).sum(axis=1, keepdims=True) + 1e-20 for r in rivals}
        yield powers[index] / sum(powers.values())


def _shares(
    samples: Samples, grid: Grid, shape: tuple[int, ...], kinds: list[Source]
) -> list[Floats]:
    """For each kind, (frames, 1, bins)."""
    shares = shares_of(Audio(samples, grid.rate).mono(RATE), kinds, SHIFTS)
    in_time = _between(shares, np.arange(shape[0]) * grid.frame_s / STEP_S)
    bands = band_of(midi_of(np.maximum(np.arange(shape[2]) * grid.bin_hz, 1)))
    return [_between(in_time[..., kind].T, bands).T[:, None] for kind in range(len(kinds))]


def _between(values: Floats, places: np.ndarray) -> Floats:
    """Linear interpolation along the first axis, holding the ends."""
    places = np.clip(places, 0, len(values) - 1)
    below = places.astype(np.intp)
    share = (places - below).astype(np.float32).reshape(-1, *[1] * (values.ndim - 1))
    return values[below] * (1 - share) + values[np.minimum(below + 1, len(values) - 1)] * share


def _covered(notes: Notes, grid: Grid, shape: tuple[int, ...]) -> Floats:
    """(frames, 1, bins): 1 on these notes' harmonics."""
    covered, bins = np.zeros((shape[0], 1, shape[2]), np.float32), np.arange(shape[2])
    for onset, end, pitch in zip(notes.onset, notes.end, notes.pitch):
        fundamental = hertz(pitch) / grid.bin_hz
        nearest = np.clip(np.round(bins / fundamental), 1, MOVED_HARMONICS) * fundamental
        near = np.abs(bins - nearest) < MOVED_BINS + nearest * (2 ** (MOVED_SEMITONES / 12) - 1)
        covered[max(int(onset / grid.frame_s) - 1, 0) : int(end / grid.frame_s) + 3, 0, near] = 1
    return covered
