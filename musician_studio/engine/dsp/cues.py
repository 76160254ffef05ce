"""Short sounds for the player's ear: one note of a recording, and a metronome's clicks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from musician_studio.engine.audio import Audio

BEFORE_S, FADE_S, LONGEST_S = 0.015, 0.03, 3.0
CLICK_RATE, CLICK_S, CLICK_DECAY_S = 48_000, 0.04, 0.006
CLICK_HZ, ACCENT_HZ = 2000, 2700


@dataclass(frozen=True, eq=False)
class CountIn:
    """In seconds of `sound`. Each count has its number in the bar, and `loop` is the click's."""

    sound: Audio
    counts: tuple[tuple[float, int], ...]
    record_from: float
    loop: tuple[float, float] | None


def excerpt(audio: Audio, start: float, end: float) -> Audio:
    """It fades in just before the attack, and out before the next note."""
    first = max(round((start - BEFORE_S) * audio.rate), 0)
    last = round(min(max(end, start + 2 * FADE_S), start + LONGEST_S) * audio.rate)
    piece = audio.samples[first:last]
    times = np.arange(len(piece), dtype=np.float32) / audio.rate
    fades = np.minimum(np.minimum(times / BEFORE_S, times[::-1] / FADE_S), 1)
    return Audio(piece * fades[:, None], audio.rate)


def clicks(times: Sequence[float], accents: Sequence[bool], duration: float) -> Audio:
    time = np.arange(round(CLICK_S * CLICK_RATE)) / CLICK_RATE
    sound = np.zeros((round(duration * CLICK_RATE), 1), np.float32)
    for start, is_accent in zip(times, accents):
        hertz, level = (ACCENT_HZ, 0.7) if is_accent else (CLICK_HZ, 0.45)
        place = sound[round(start * CLICK_RATE) :][: len(time), 0]
        place += (level * np.sin(2 * np.pi * hertz * time) * np.exp(-time / CLICK_DECAY_S))[
            : len(place)
        ]
    return Audio(sound, CLICK_RATE)
