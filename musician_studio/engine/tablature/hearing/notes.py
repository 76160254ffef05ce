"""The default method's ear: when each note starts and ends, and its pitch."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.audio import Samples
from musician_studio.engine.progress import Progress, portion
from musician_studio.engine.tablature.hearing import networks
from musician_studio.engine.tablature.hearing.events import Events, peaks
from musician_studio.engine.tablature.hearing.evidence import rms
from musician_studio.engine.tablature.hearing.expression import with_expression
from musician_studio.engine.tablature.hearing.frames import FRAME_S, Signal
from musician_studio.engine.tablature.hearing.partials import SEMITONES
from musician_studio.engine.tablature.hearing.pitch import Opinions, past_a_ringing_string
from musician_studio.engine.tablature.hearing.tidying import with_whole_slides
from musician_studio.engine.tablature.line.notes import DOUBTFUL_UNDER, Drums, TabNote, Technique

FAINTEST_CHANCE, LEAST_CHANCE = 0.2, 0.45
CLEAR_PITCH = 0.8
SHORTEST_NOTE_S = 0.06
WIDEST_HAMMER = 5  # semitones that one hand spans
# The chance under which a note is doubtful: that of a tenth of the right notes, on basses left out.
DOUBTED_ALONE, DOUBTED_IN_A_BAND = 0.8, 0.51
SURE_SECOND, SURE_SECOND_IN_A_BAND = 0.4, 0.7
SECOND_INTERVALS = range(3, 18)


@dataclass(frozen=True)
class Hearing:
    """Notes without strings or beats, and how many semitones the bass is tuned above 440 Hz."""

    notes: list[TabNote]
    sharpness: float
    band: bool
    drums: Drums


def hear(signal: Signal, reach: range, sharpness: float | None, progress: Progress) -> Hearing:
    """`reach` holds the pitches that the bass can play. Every plucked note is left `plain`."""
    events = Events.of(signal, portion(progress, 0, 0.6))
    onsets, sureness = _onsets(events)
    if not len(onsets):
        return Hearing([], sharpness or 0.0, False, Drums())
    opinions = Opinions.of(signal, events, onsets, portion(progress, 0.6, 0.9))
    if sharpness is None:
        sharpness = opinions.sharpness(reach.start)

    notes: list[TabNote] = []
    pitches, band = opinions.by_semitone(sharpness, reach), events.band
    doubted = DOUBTED_IN_A_BAND if band else DOUBTED_ALONE
    for onset, sure, pitch, unpitched in zip(onsets, sureness, pitches, opinions.own[:, -1]):
        if not band and notes and notes[-1].midi == SEMITONES[pitch.argmax()]:
            pitch = past_a_ringing_string(signal, onset, pitch, sharpness)
        kinds = events.kinds_at(onset)
        ghost = _ghost_chance(float(kinds[networks.GHOST]), float(unpitched))
        midi = None if ghost > 0.5 else int(SEMITONES[pitch.argmax()])
        if technique := _technique(kinds, midi, notes[-1] if notes else None):
            level_db = 20 * np.log10(rms(signal, onset, onset + SHORTEST_NOTE_S) + 1e-5)
            sure *= (1 - ghost) * pitch.max() if midi else ghost
            sure = np.interp(sure, (0, doubted, 1), (0, DOUBTFUL_UNDER, 1))
            notes.append(
                TabNote(
                    round(float(onset), 4), signal.duration, midi, technique,
                    level_db=round(float(level_db), 1), confidence=round(float(sure), 2),
                )
            )  # fmt: skip
    notes = with_whole_slides(_ended(notes, events.chances[:, networks.SOUNDING]))
    notes = [with_expression(signal, note, sharpness, band) for note in notes]
    notes = _with_double_stops(notes, onsets, opinions.seconds(sharpness), band)
    return Hearing(notes, sharpness, band, events.drums() if band else Drums())


def _onsets(events: Events) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A faint onset counts if it brings a clear new pitch. A change of octave is not enough: a
    fading note makes one by itself."""
    onsets, sureness = peaks(events.chances[:, : networks.SOUNDING].sum(axis=1), FAINTEST_CHANCE)
    kept, last = sureness > LEAST_CHANCE, -1
    for index, (onset, limit) in enumerate(zip(onsets, [*onsets[1:], np.inf])):
        stop = min(limit, onset + 0.2)
        pitch = events.pitch_between(onset + 0.015, stop)
        sounding = events.chances[int(onset / FRAME_S) : int(stop / FRAME_S) + 1, networks.SOUNDING]
        is_new = last < 0 or (pitch.argmax() - last) % 12 != 0
        kept[index] |= is_new and np.sort(pitch)[-2:].sum() * np.median(sounding) > CLEAR_PITCH
        last = int(pitch.argmax()) if kept[index] else last
    return onsets[kept], sureness[kept]


def _ghost_chance(*opinions: float) -> float:
    odds = np.prod([(chance + 0.01) / (1.01 - chance) for chance in opinions]) ** 0.8
    return float(odds / (1 + odds))


def _technique(kinds: Samples, midi: int | None, last: TabNote | None) -> Technique | None:
    """None for a change of the left hand that changed nothing."""
    if kinds[networks.PLUCK] + kinds[networks.GHOST] >= 0.5:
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


def _with_double_stops(
    notes: list[TabNote], onsets: NDArray, seconds: NDArray, band: bool
) -> list[TabNote]:
    """An octave is never written: it cannot be told from a strong second harmonic."""
    joined = []
    for note in notes:
        joined.append(note)
        if note.midi is None or note.technique != "plain":
            continue
        intervals = SEMITONES - note.midi
        chances = seconds[np.abs(onsets - note.onset).argmin()]
        chances = chances * np.isin(intervals, SECOND_INTERVALS) * (intervals != 12)
        if chances.max() > (SURE_SECOND_IN_A_BAND if band else SURE_SECOND):
            joined.append(
                TabNote(
                    note.onset, note.end, int(SEMITONES[chances.argmax()]), "plain",
                    level_db=note.level_db, with_previous=True,
                    confidence=round(note.confidence * float(chances.max()), 2),
                )
            )  # fmt: skip
    return joined
