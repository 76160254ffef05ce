"""From the frame of an attack to its time within a few milliseconds, and how far to trust that."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from musician_studio.engine import models
from musician_studio.engine.alignment.following import Following
from musician_studio.engine.alignment.keys import HOP_S, RATE
from musician_studio.engine.alignment.placing import Placed
from musician_studio.engine.alignment.verdicts import odds
from musician_studio.engine.audio import Samples
from musician_studio.engine.dsp.framing import hann, spectra_at
from musician_studio.engine.pitches import hertz

REACH_FRAMES, BLUR_FRAMES = 5, 1.6
LABEL_BLUR_S = 0.009  # that the networks were taught to spread even a sure attack by
SPEAKS_DB, USUAL_RISE_S, LONGEST_SWELL_S = 14, 0.02, 0.26
SLURRED_SWELL_S = 0.015  # a note that swells out of another is heard soon after that one stops
ANY_START_SHARE = 0.1  # a key's own attack is the sharper witness, but a wrong note has none
RIGHT_WITHIN_S, SPREAD_UNIT_S = 0.05, 0.01


@dataclass(frozen=True)
class Onset:
    time: float
    confidence: float  # the chance that the note begins within `RIGHT_WITHIN_S` of `time`
    spread: float  # the expected error, in seconds, if it does


def find_onsets(following: Following, passage: Sequence[Placed]) -> list[Onset]:
    times, witnesses = measure(following, passage)
    confidences, spreads = judge(witnesses)
    return [
        Onset(*values) for values in zip(times.tolist(), confidences.tolist(), spreads.tolist())
    ]


def judge(witnesses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Confidences and spreads, as they were found to be on players that no network had heard."""
    logits, log_spreads = models.run("confidence", witnesses=witnesses)[0].T
    return 0.5 + 0.5 * np.tanh(logits / 2), SPREAD_UNIT_S * np.exp(log_spreads)


def measure(following: Following, passage: Sequence[Placed]) -> tuple[np.ndarray, np.ndarray]:
    """Times, and what their confidence is judged by."""
    matcher, evidence, rows = following.matcher, following.matcher.evidence, []
    for placed in passage:
        first = max(placed.frame - REACH_FRAMES, 0)
        frames = slice(first, placed.frame + REACH_FRAMES + 1)
        own = matcher.beginning(frames, slice(placed.event, placed.event + 1))[:, 0]
        starts = evidence.starts[frames]
        chances = own + starts * (1.0 if following.sung else ANY_START_SHARE)
        centre, spread = peak_near(chances, placed.frame - first)
        body = slice(placed.frame, placed.last + 1)
        likeness = matcher.likeness(body, slice(placed.event, placed.event + 1)).mean()
        time, event = max(first + centre, 0) * HOP_S, matcher.events[placed.event]
        is_alone = len(event.pitches) == 1 and not following.accompanied
        if is_alone and not (following.sung or event.restruck):
            pitch = event.pitches[0] + matcher.shift + evidence.tuning
            swell = swell_s(evidence.mono, pitch, time, placed.last * HOP_S)
            is_slurred = evidence.pitched[first : max(placed.frame - 1, 1)].mean() > 0.5
            time += min(swell, SLURRED_SWELL_S) if is_slurred else swell
        rows.append((time, spread, own.sum(), starts.sum(), likeness))
    times, spreads, own, starts, likeness = np.array(rows).T
    attack, certainty, off_rhythm = np.array(
        [(p.attack, p.certainty, p.off_rhythm) for p in passage]
    ).T
    neighbours = [np.pad(odds(values), 1, "edge") for values in (attack, certainty, likeness)]
    witnesses = [
        *(odds(values) for values in (attack, certainty, own, starts, likeness)),
        *(side for values in neighbours for side in (values[:-2], values[2:])),
        np.log(spreads / SPREAD_UNIT_S),
        np.minimum(off_rhythm, 12) / 4,
        *(np.full(len(times), fact) for fact in (following.sung, following.accompanied)),
    ]
    return times, np.transpose(witnesses)


def peak_near(chances: np.ndarray, frame: int) -> tuple[float, float]:
    """The middle of the nearest attack, in frames, and its expected error in seconds."""
    frames, centre = np.arange(len(chances)), float(frame)
    for _ in range(3):
        weights = (chances + 1e-4) * np.exp(-0.5 * ((frames - centre) / BLUR_FRAMES) ** 2)
        centre = float(weights @ frames / weights.sum())
    near = (chances + 1e-3) * (np.abs(frames - centre) <= 3.5)
    variance = near @ ((frames - centre) * HOP_S) ** 2 / near.sum()
    return centre, float(np.sqrt(max(variance - LABEL_BLUR_S**2, 0.003**2)))


def swell_s(mono: Samples, pitch: float, onset: float, end: float) -> float:
    """How much later a note is heard to begin if it swells from nothing, or scrapes first."""
    size, after = 512, np.arange(0, np.clip(0.7 * (end - onset), 0.01, LONGEST_SWELL_S), 0.008)
    spectra = spectra_at(mono, np.round((onset + after) * RATE).astype(int) - size // 2, hann(size))
    bins = np.round(hertz(pitch) * np.arange(1, 7) * size / RATE).astype(int)
    power = np.square(np.abs(spectra[:, bins[bins < size // 2]])).sum(axis=1)
    quiet = np.flatnonzero(power[: power.argmax()] < power.max() * 10 ** (-SPEAKS_DB / 10))
    return max(float(after[quiet[-1] + 1]) - USUAL_RISE_S, 0.0) if len(quiet) else 0.0
