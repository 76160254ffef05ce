"""One stretch of spectrum and its notes in, each part's spectrum out."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from musician_studio.engine.audio.model import mono_weights
from musician_studio.engine.listener import LOWEST_MIDI, PITCHES
from musician_studio.engine.separation.splitting import measurements, placement, tracks, unisons
from musician_studio.engine.separation.splitting.grid import (
    Complexes,
    Floats,
    Grid,
    Integers,
    power_of,
)
from musician_studio.engine.separation.splitting.network import own_amplitudes
from musician_studio.engine.separation.splitting.partials import Partials
from musician_studio.engine.separation.splitting.smoother import Expected, smooth
from musician_studio.engine.separation.splitting.tracks import Notes, Rows

HARMONICS = 40
FIRST_BINS = 400  # about 3 kHz: the first split serves only to measure the strong harmonics
SMOOTHED_BINS = 512  # above 4 kHz the phase of a harmonic cannot be foreseen
TOP_BINS = 300
NOISE_SHARE = 1e-4  # of a harmonic's power, until the network has said better
STRAY_SHARE = 2e-4  # of a bin's power: where the notes expect less than this, it is not theirs


@dataclass(frozen=True, eq=False)
class Split:
    """A block's parts: whole in the lower bins, and as shares of the mix above those."""

    low: Complexes  # (frames, parts, channels, bins)
    shares: Floats  # of the next bins, likewise; the last one holds for all that are higher still
    loudness: Floats  # the power of each (frame, part, key of the piano)

    def part(self, index: int, spectrum: Complexes) -> Complexes:
        own = spectrum.copy()
        middle = self.low.shape[-1]
        top = middle + self.shares.shape[-1] - 1
        own[..., :middle] = self.low[:, index]
        own[..., middle:top] *= self.shares[:, index, :, :-1]
        own[..., top:] *= self.shares[:, index, :, -1:]
        return own


def split(spectrum: Complexes, grid: Grid, notes: Notes, kinds: Integers) -> Split:
    """`spectrum` is (frames, channels, bins). `kinds` is as `measurements.describe` takes it."""
    (frames, channels, _), parts, bins = spectrum.shape, len(kinds), grid.modelled_bins
    loudness = np.zeros((frames, parts, PITCHES), np.float32)
    low = np.zeros((frames, parts, channels, min(SMOOTHED_BINS, bins - 1)), np.complex64)
    shares = np.zeros((frames, parts, channels, bins - low.shape[-1] + 1), np.float32)
    playing, part = np.unique(notes.part, return_inverse=True)
    if len(playing):
        notes = replace(notes, part=part)
        partials = _refined(*first_split(spectrum, grid, notes, kinds[playing]))
        expected = partials.expected(frames, len(playing), bins)
        for pair in (slice(first, first + 2) for first in range(0, channels, 2)):
            low[:, playing, pair], shares[:, playing, pair] = _filter(
                spectrum[:, pair, :bins], expected, low.shape[-1]
            )
        rows = partials.rows
        key = np.clip(np.round(notes.pitch).astype(np.intp) - LOWEST_MIDI, 0, PITCHES - 1)
        cell = rows.frame, playing[partials.part], key[rows.note]
        np.maximum.at(loudness, cell, partials.power.sum(axis=1))
    return Split(low, shares, loudness)


def first_split(
    spectrum: Complexes, grid: Grid, notes: Notes, kinds: Integers
) -> tuple[Partials, measurements.Measurements]:
    """Pitches and amplitudes by rule, put right by splitting the lower bins once."""
    spectrum = spectrum[..., : grid.modelled_bins]
    low = spectrum[..., :FIRST_BINS]
    weights = mono_weights(np.einsum("tcb,tdb->cd", low[::4], low[::4].conj()).real)
    mix = np.einsum("tcb,c->tb", spectrum, weights)
    rows = Rows.of(notes, len(mix), grid.frame_s)
    fundamental = tracks.follow_pitches(mix, grid, notes, rows)
    fundamental, parted = unisons.part_pitches(mix, notes, rows, fundamental, kinds)
    heard, share = tracks.share_out(np.abs(mix), rows, fundamental, HARMONICS)
    power = np.square(heard) * share
    guess = Partials(rows, notes.part[rows.note], fundamental, power, NOISE_SHARE * power)
    expected = guess.first(measurements.HARMONICS).expected(len(mix), len(kinds), low.shape[-1])
    if len(weights) > 2:
        low, weights = mix[:, None, :FIRST_BINS], np.ones(1, np.float32)
    sounds = smooth(low, expected, placement.places(low, expected.power), _stray(low))
    split = np.einsum("tpcb,c->tpb", sounds, weights)
    guess = replace(guess, fundamental=np.where(parted, fundamental, _retuned(guess, split, share)))
    return guess, measurements.describe(mix, split, grid, notes, guess, kinds)


def _filter(spectrum: Complexes, expected: Expected, smoothed: int) -> tuple[Complexes, Floats]:
    """The `low` and `shares` of one or two channels."""
    power, stray = expected.power, _stray(spectrum)
    places = placement.places(spectrum, power)
    low = smooth(
        spectrum[..., :smoothed],
        expected.lowest(smoothed),
        places[..., :smoothed],
        stray[:, :smoothed],
    )
    levels = np.einsum("pccb->pcb", places[..., smoothed:]).real * power[:, :, None, smoothed:]
    levels = _with_top(levels)
    return low, levels / (levels.sum(axis=1) + _with_top(stray[:, None, smoothed:]))[:, None]


def _with_top(values: Floats) -> Floats:
    """With one more bin, the mean of the highest ones."""
    return np.concatenate([values, values[..., -TOP_BINS:].mean(axis=-1, keepdims=True)], axis=-1)


def _stray(spectrum: Complexes) -> Floats:
    floor: Floats = STRAY_SHARE * power_of(spectrum).mean(axis=1) + np.float32(1e-20)
    return floor


def _retuned(guess: Partials, split: Complexes, share: Floats) -> Floats:
    """The pitches again, now that each part can be heard by itself."""
    places = tracks.places_of(guess.fundamental, tracks.HARMONICS)
    line = guess.rows.frame * split.shape[1] + guess.part
    lines = (-1, split.shape[2])
    heard = np.abs(tracks.read(split.reshape(lines), line, places)) + np.float32(1e-12)
    off = tracks.mistuning(tracks.phase_turns(split).reshape(lines), line, places)
    share = np.sqrt(share[:, : tracks.HARMONICS])
    return tracks.retune(guess.rows, guess.fundamental, heard, share, off)


def _refined(guess: Partials, described: measurements.Measurements) -> Partials:
    harmonic, noise = own_amplitudes(described)
    power, between = guess.power.copy(), guess.between.copy()
    power[:, : measurements.HARMONICS] = np.square(harmonic)
    between[:, : measurements.HARMONICS] = np.square(noise)
    return replace(guess, power=power, between=between)
