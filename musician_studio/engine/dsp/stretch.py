"""Time stretching along a map, by a phase-locked vocoder (Laroche and Dolson, 1999)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from musician_studio.engine.audio import Audio, Samples
from musician_studio.engine.dsp.blocks import BlockReader, joined
from musician_studio.engine.dsp.framing import hann, overlap_add, spectra_at
from musician_studio.engine.progress import Progress, ignore

Times = NDArray[np.float64]

WINDOW_S = 0.046  # resolves a cello's harmonics, and is shorter than a fast note
OVERLAP = 4
BLOCK_FRAMES = 256
BEFORE_ATTACK_S, AFTER_ATTACK_S = 0.03, 0.05  # played at their own speed
HELD_SHARE = 0.3  # of the time to the next anchor, so that most of a note can still stretch
NEW_PARTIAL_RISE = 8.0  # in power over one hop: such a partial restarts on its recorded phase


def stretch(
    audio: Audio,
    source_times: ArrayLike,
    target_times: ArrayLike,
    *,
    attacks: ArrayLike = (),
    progress: Progress = ignore,
) -> Audio:
    """Move the sound at each source time to its target time, in seconds, keeping its pitch.

    Both series must rise. The map starts at 0 and, after its last point, runs at the
    recording's own speed. The sound around `attacks`, given in source time, is not stretched.
    All channels turn by the same phases, which keeps the stereo image.
    """
    source, target = _complete_map(source_times, target_times, audio.duration)
    if not moves(source, target, audio.rate):
        return audio
    blocks = stretch_blocks([audio.samples], audio.rate, source, target, attacks, progress)
    samples = joined(blocks, round(target[-1] * audio.rate), audio.channels)
    return Audio(samples, audio.rate, audio.name)


def moves(source: Times, target: Times, rate: int) -> bool:
    return bool(np.abs(source - target).max() >= 0.5 / rate)


def stretch_blocks(
    blocks: Iterable[Samples],
    rate: int,
    source: Times,
    target: Times,
    attacks: ArrayLike = (),
    progress: Progress = ignore,
) -> Iterator[Samples]:
    """`stretch` in flat memory. The map runs from the recording's start to its end."""
    source, target = _hold_attacks(source, target, np.asarray(attacks, float))
    starts, hop, length = frame_plan(source, target, rate)
    done = -(OVERLAP - 1) * hop
    for sound in _vocode(BlockReader(blocks), starts, hop, progress):
        if len(wanted := sound[max(-done, 0) : max(length - done, 0)]):
            yield wanted
        done += len(sound)


def frame_plan(source: Times, target: Times, rate: int) -> tuple[NDArray[np.int_], int, int]:
    """Where in the source each output frame begins; the hop; and the output's length.

    The first frame begins `OVERLAP - 1` hops before the output does.
    """
    hop = scipy.fft.next_fast_len(max(round(WINDOW_S * rate / OVERLAP), 4), real=True)
    length = round(target[-1] * rate)
    centres = np.arange(1 - OVERLAP // 2, length // hop + OVERLAP // 2 + 1) * hop
    shifts = np.interp(centres / rate, target, source - target) * rate
    starts = centres + np.round(shifts).astype(int) - OVERLAP * hop // 2
    return starts, hop, length


def _complete_map(sources: ArrayLike, targets: ArrayLike, duration: float) -> tuple[Times, Times]:
    source, target = np.asarray(sources, float), np.asarray(targets, float)
    if np.any(np.diff(source) <= 0) or np.any(np.diff(target) <= 0):
        raise ValueError("a time map must run forwards")
    inside = (source > 0) & (target > 0)
    source, target = np.r_[0, source[inside]], np.r_[0, target[inside]]
    end = duration + np.interp(duration, source, target - source)
    before_end = source < duration
    return np.r_[source[before_end], duration], np.r_[target[before_end], end]


def _hold_attacks(source: Times, target: Times, attacks: Times) -> tuple[Times, Times]:
    attacks = np.unique(attacks[(attacks > 0) & (attacks < source[-1])])
    anchors = np.union1d(source, attacks)
    shift = np.interp(anchors, source, target - source)
    room = HELD_SHARE * np.minimum(np.diff(anchors), np.diff(anchors + shift))
    at = np.searchsorted(anchors, attacks)
    before = attacks - np.minimum(BEFORE_ATTACK_S, room[at - 1])
    after = attacks + np.minimum(AFTER_ATTACK_S, room[at])
    anchors, order = np.unique(np.r_[anchors, before, after], return_index=True)
    return anchors, anchors + np.r_[shift, shift[at], shift[at]][order]


def _vocode(
    reader: BlockReader, starts: NDArray[np.int_], hop: int, progress: Progress
) -> Iterator[Samples]:
    """Lay the frames that begin at `starts` one hop apart, with their partials in step."""
    size = OVERLAP * hop
    window = hann(size, periodic=True)
    synthesis = window * np.float32(hop / np.sum(window**2))
    turn, tail = np.zeros(size // 2 + 1, np.float32), np.zeros((0, 1), np.float32)
    for first in range(0, len(starts), BLOCK_FRAMES):
        progress(first / len(starts), "Stretching")
        block = starts[first : first + BLOCK_FRAMES]
        previous = starts[first - 1] if first else block[0] - hop
        samples = reader.read(previous - hop, block[-1] + size)
        block = block - (previous - hop)
        spectra = spectra_at(samples, np.r_[hop, block], window)
        turns = _phase_turns(spectra, spectra_at(samples, block - hop, window), turn)
        turn = turns[-1] % np.float32(2 * np.pi)
        turned = spectra[1:] * (np.cos(turns) + 1j * np.sin(turns))[:, None]
        sound = overlap_add(scipy.fft.irfft(turned, size) * synthesis, hop)
        sound[: len(tail)] += tail
        tail = sound[len(block) * hop :]
        yield sound[: len(block) * hop]
    yield tail


def _phase_turns(
    spectra: NDArray[np.complex64], hop_earlier: NDArray[np.complex64], turn: Samples
) -> Samples:
    """The angle that lets each frame of `spectra[1:]` carry on from the one before it."""
    drift = np.angle((spectra[:-1] * hop_earlier.conj()).sum(axis=1))
    power = (np.abs(spectra[1:]) ** 2).sum(axis=1)
    carries_on = power < NEW_PARTIAL_RISE * (np.abs(hop_earlier) ** 2).sum(axis=1)
    turns = np.empty_like(drift)
    for frame, peak in enumerate(_nearest_peaks(power)):
        turn = turns[frame] = ((turn + drift[frame]) * carries_on[frame])[peak]
    return turns


def _nearest_peaks(power: Samples) -> NDArray[np.int32]:
    bins = np.arange(power.shape[1], dtype=np.int32)
    padded = np.pad(power, ((0, 0), (1, 1)), constant_values=-1)
    is_peak = (power > padded[:, :-2]) & (power >= padded[:, 2:])
    far = np.int32(4 * len(bins))
    below = np.maximum.accumulate(np.where(is_peak, bins, -far), axis=1)
    above = np.minimum.accumulate(np.where(is_peak, bins, far)[:, ::-1], axis=1)[:, ::-1]
    return np.where(bins - below <= above - bins, below, above)
