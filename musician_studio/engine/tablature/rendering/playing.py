"""The tab, played by the plucked-string synthesizer on the recording's own time axis."""

from __future__ import annotations

from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from musician_studio.engine.audio import Audio, Samples
from musician_studio.engine.pitches import hertz
from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.tablature.line.notes import LEGATO, BassLine, TabNote, first_notes
from musician_studio.engine.tablature.rendering.expression import pitch_curve
from musician_studio.engine.tablature.rendering.strings import Touch, bend, damp, ring

PLAYBACK_RATE = 44100
PEAK = 0.8
RELEASE_S = 0.02
HAMMER_S, SLIDE_S = 0.006, 0.09
LONGEST_RING_S = 12.0

FINGER = Touch(position=0.21, softness_hz=800, click=0.03, click_hz=1200, thump=0.1)
THUMB = Touch(
    position=0.28, softness_hz=1100, clank=0.45, clank_hz=1900, clank_s=0.035,
    click=0.6, click_hz=2600, click_s=0.007, thump=0.9,
)  # fmt: skip
PULL = Touch(
    position=0.23, tilt=0.7, softness_hz=2200, damping_per_khz=3.5, clank=0.95, clank_hz=3000,
    clank_s=0.07, click=0.8, click_hz=3600, click_s=0.007, thump=0.25,
)  # fmt: skip
TOUCHES = {None: FINGER, "thumb": THUMB, "pull": PULL}


def play(tab: BassLine, *, rate: int = PLAYBACK_RATE, progress: Progress = ignore) -> Audio:
    """Mono sound that lasts as long as the recording, and never clips."""
    line = np.zeros(max(round(tab.duration * rate), 1), np.float32)
    plucks: list[list[TabNote]] = []
    for note in first_notes(tab.notes):
        if not plucks or note.technique not in LEGATO:
            plucks.append([])
        plucks[-1].append(note)
    plucks += [[note] for note in tab.notes if note.with_previous]
    seeds = accumulate(map(len, plucks), initial=0)
    for done, (notes, seed) in enumerate(zip(plucks, seeds)):
        progress(done / len(plucks), "playing the tab")
        start = round(notes[0].onset * rate)
        sound = _pluck(tab, notes, rate, seed)[: max(len(line) - start, 0)]
        line[start : start + len(sound)] += sound * 10 ** (np.clip(notes[0].level_db, -24, 3) / 20)
    ending = round(RELEASE_S * rate)
    line[-ending:] = damp(line[-ending:], ending)
    line *= PEAK / max(line.max(), -line.min(), 1e-6)
    return Audio(line[:, None], rate, tab.title)


def _pluck(tab: BassLine, notes: list[TabNote], rate: int, seed: int) -> Samples:
    """One attack, and the pitches that the left hand then takes it through."""
    first = notes[0]
    touch = TOUCHES[first.stroke]
    if first.midi is None:
        muted = replace(touch, decay_s=0.013, clank_s=0.008, thump=touch.thump + 0.4)
        sound = ring(hertz(tab.open_string(first.string) + 3.4), 0.1, muted, rate, seed)
        return damp(1.8 * sound, round(RELEASE_S * rate))
    seconds = min(max(notes[-1].end - first.onset, 0.03) + RELEASE_S / 2, LONGEST_RING_S)
    time = np.arange(round(seconds * rate)) / rate
    semitones = np.zeros(len(time))
    for last, note in pairwise(notes):
        glide = HAMMER_S
        if note.technique == "slide":
            glide = float(np.clip((note.onset - last.onset) / 2, HAMMER_S, SLIDE_S))
        arrived = np.clip((time - (note.onset - first.onset)) / glide + 1, 0, 1)
        semitones += arrived * ((note.midi or 0) - (last.midi or 0))
    for note, limit in zip(notes, [*(later.onset for later in notes[1:]), np.inf]):
        if note.bend or note.vibrato:
            since = time + first.onset - note.onset
            semitones += pitch_curve(note, since) * (since < limit - note.onset)
    shortened = 2 ** (min(first.fret or 0, 12) / 12)  # hand and pickup stay; the string shortens
    touch = replace(
        touch, pickup=touch.pickup * shortened, position=touch.position * shortened**0.5
    )
    frequency = hertz(first.midi) * tab.reference_hz / 440
    sound = ring(frequency, seconds * 2 ** (semitones.max() / 12), touch, rate, seed)
    return damp(bend(sound, semitones) if semitones.any() else sound, round(RELEASE_S * rate))
