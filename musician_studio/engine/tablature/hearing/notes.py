"""The default method's ear: when each note starts and ends, and its pitch."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from musician_studio.engine.audio import Samples
from musician_studio.engine.progress import Progress, ignore, portion
from musician_studio.engine.tablature.hearing import networks
from musician_studio.engine.tablature.hearing.evidence import CANDIDATES, STEPS, pitch_evidence, rms
from musician_studio.engine.tablature.hearing.frames import FRAME_S, Signal, frame_features
from musician_studio.engine.tablature.line.notes import TabNote, Technique

BLOCK_FRAMES = 2048
BLOCK_NOTES = 128
FAINTEST_CHANCE, LEAST_CHANCE, SURE_CHANCE = 0.15, 0.45, 0.62
FADING = 0.85  # of the level just before
CLEAR_PITCH = 0.8
PEAK_REACH_S = 0.026
SURE_AREA = 3.3  # in frames, under the peak that the network is taught to give
CLOSEST_ONSETS_S = 0.055  # a thirty-second at 136 bpm
SHORTEST_NOTE_S = 0.06
OUT_OF_RANGE_ODDS = 0.05  # a pitch that the bass cannot play has to be heard clearly
WIDEST_HAMMER = 5  # semitones that one hand spans
SEMITONES = np.arange(round(CANDIDATES[0]), round(CANDIDATES[-1]) + 1)


@dataclass(frozen=True)
class Hearing:
    """Notes without strings or beats, and how many semitones the bass is tuned above 440 Hz."""

    notes: list[TabNote]
    sharpness: float


def hear(signal: Signal, reach: range, sharpness: float | None, progress: Progress) -> Hearing:
    """`reach` holds the pitches that the bass can play. Every plucked note is left `plain`."""
    chances = _frame_chances(signal, portion(progress, 0, 0.5))
    frames, onsets, sureness = _peaks(chances[:, : networks.SOUNDING].sum(axis=1))
    fine = _pitch_chances(signal, onsets, portion(progress, 0.5, 0.9))
    if sharpness is None:
        sharpness = _sharpness(fine[:, :-1], reach)
    kept = _are_notes(signal, onsets, sureness, _by_semitone(fine, sharpness, reach))
    lengthened = np.flatnonzero(np.append(~kept, False)[1:][kept])
    frames, onsets, sureness, fine = frames[kept], onsets[kept], sureness[kept], fine[kept]
    for index in lengthened.tolist():
        first = max(index - 1, 0)
        fine[index] = _pitch_chances(signal, onsets[first : index + 2], ignore)[index - first]
    fine[:, -1] *= [_ghost_odds(chances[frame:, networks.SOUNDING]) for frame in frames]
    pitches = _by_semitone(fine, sharpness, reach)

    notes: list[TabNote] = []
    for frame, onset, sure_of_onset, pitch in zip(frames, onsets, sureness, pitches):
        kinds = chances[max(frame - 4, 0) : frame + 5, : networks.SOUNDING].sum(axis=0)
        best = int(pitch.argmax())
        midi = int(SEMITONES[best]) if best < len(SEMITONES) else None
        technique = _technique(kinds, midi, notes[-1] if notes else None)
        if technique is None:
            continue
        level_db = 20 * np.log10(rms(signal, onset, onset + SHORTEST_NOTE_S) + 1e-5)
        notes.append(
            TabNote(
                round(float(onset), 4), signal.duration, midi, technique,
                level_db=round(float(level_db), 1),
                confidence=round(float(min(sure_of_onset, pitch[best])), 2),
            )
        )  # fmt: skip
    return Hearing(_ended(notes, chances[:, networks.SOUNDING]), sharpness)


def _frame_chances(signal: Signal, progress: Progress) -> Samples:
    context, blocks = networks.CONTEXT_FRAMES, []
    for start in range(0, signal.frames, BLOCK_FRAMES):
        progress(start / signal.frames, "finding the notes")
        stop = min(start + BLOCK_FRAMES, signal.frames)
        features = frame_features(signal, start - context, stop + context)
        blocks.append(networks.frame_chances(features)[context:-context])
    return np.concatenate(blocks)


def _peaks(curve: Samples) -> tuple[NDArray[np.intp], NDArray[np.float64], NDArray[np.float64]]:
    """The frames of the curve's peaks, their times to a fraction of a frame, and their chances.

    A peak counts by its area: a scraping pick spreads one sure onset over many frames.
    """
    reach = int(CLOSEST_ONSETS_S / FRAME_S)
    offsets = np.arange(-reach, reach + 1)
    kernel = np.exp(-((offsets * FRAME_S / PEAK_REACH_S) ** 4))
    weighted = sliding_window_view(np.pad(curve, reach), len(offsets))
    area = np.convolve(np.pad(curve, reach), kernel, "valid") / SURE_AREA
    highest = sliding_window_view(np.pad(area, reach), len(offsets)).argmax(axis=1) == reach
    frames = np.flatnonzero(highest & (area > FAINTEST_CHANCE))
    near = (weighted[frames] * kernel) ** 2
    times = np.maximum(frames + near @ offsets / near.sum(axis=1), 0) * FRAME_S
    return frames, times, np.minimum(area[frames], 1)


def _pitch_chances(signal: Signal, onsets: NDArray, progress: Progress) -> Samples:
    """Shape (notes, candidates + 1); the last column is the chance of no pitch."""
    scores = np.zeros((len(onsets), len(CANDIDATES) + 1), np.float32)
    for start in range(0, len(onsets), BLOCK_NOTES):
        progress(start / len(onsets), "finding their pitches")
        first = max(start - 1, 0)  # a note is judged with its neighbours' onsets in view
        block = networks.pitch_scores(
            *pitch_evidence(signal, onsets[first : start + BLOCK_NOTES + 1])
        )
        scores[start : start + BLOCK_NOTES, :-1] = block[start - first :][:BLOCK_NOTES]
    chances = np.exp(scores - scores.max(axis=1, keepdims=True))
    return chances / chances.sum(axis=1, keepdims=True)


def _sharpness(fine: Samples, reach: range) -> float:
    """The circular mean of how far the notes lie from the semitones of 440 Hz."""
    sharpness = float(np.angle(np.sum(fine @ np.exp(2j * np.pi * CANDIDATES))) / (2 * np.pi))
    # Near a quarter tone either way fits: take the one in which the lowest notes can be played.
    just_under = np.abs(CANDIDATES - sharpness - (reach.start - 1)) < 0.5
    return sharpness - 1 if sharpness > 0.35 and fine[:, just_under].sum() > 1 else sharpness


def _by_semitone(fine: Samples, sharpness: float, reach: range) -> NDArray[np.float64]:
    distance = np.abs(CANDIDATES[:, None] - sharpness - SEMITONES)
    pitched = fine[:, :-1] @ np.clip((0.5 - distance) * STEPS + 0.5, 0, 1)
    pitched *= np.where(np.isin(SEMITONES, reach), 1, OUT_OF_RANGE_ODDS)
    chances = np.column_stack([pitched, fine[:, -1]]) + 1e-12
    return chances / chances.sum(axis=1, keepdims=True)


def _are_notes(
    signal: Signal, onsets: NDArray, sureness: NDArray, pitches: NDArray
) -> NDArray[np.bool_]:
    """A faint onset counts if it brings a clear new pitch; a note that is damped counts as none.

    A change of octave is not enough: a fading note makes one by itself.
    """
    best = pitches.argmax(axis=1)
    ghost = best == len(SEMITONES)
    is_new = ghost | np.roll(ghost, 1) | (np.diff(best, prepend=best[:1] - 1) % 12 != 0)
    look = SHORTEST_NOTE_S
    fades = np.array(
        [rms(signal, t, t + look) < FADING * rms(signal, t - look, t) for t in onsets], bool
    )
    needed = np.where(~is_new & fades, SURE_CHANCE, LEAST_CHANCE)
    return (sureness > needed) | (is_new & (pitches[:, :-1].max(axis=1) > CLEAR_PITCH))


def _ghost_odds(sounding: Samples) -> float:
    """A second opinion: no string sounds just after a ghost note, unless an older one rings on."""
    after = sounding[round(0.025 / FRAME_S) : round(SHORTEST_NOTE_S / FRAME_S)]
    return float(0.5 + 8 * (1 - after.mean())) if len(after) else 1.0


def _technique(kinds: Samples, midi: int | None, last: TabNote | None) -> Technique | None:
    """None for a change of the left hand that changed nothing."""
    if kinds[networks.ATTACK] >= kinds.sum() / 2:
        return "ghost" if midi is None else "plain"
    if midi is None or (last and last.midi == midi):
        return None
    if last is None or last.midi is None:
        return "plain"
    interval = midi - last.midi
    if kinds[networks.SLIDE] > kinds[networks.HAMMER] and abs(interval) <= 12:
        return "slide"
    if abs(interval) > WIDEST_HAMMER:
        return "plain"
    return "hammer_on" if interval > 0 else "pull_off"


def _ended(notes: list[TabNote], sounding: Samples) -> list[TabNote]:
    """Each note lasts until it falls silent, or the next one starts."""
    ended = []
    for note, limit in zip(notes, [*(note.onset for note in notes[1:]), np.inf]):
        limit = min(limit, note.end)
        first = int((note.onset + SHORTEST_NOTE_S) / FRAME_S)
        heard = sounding[first : int(limit / FRAME_S)] - 0.4
        length = 0 if note.midi is None else int(np.argmax(np.append(0, np.cumsum(heard))))
        end = limit if length == len(heard) else (first + length) * FRAME_S
        ended.append(replace(note, end=round(float(end), 4)))
    return ended
