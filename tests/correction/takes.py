"""Takes of the example tune whose true timing is known."""

import numpy as np

from musician_studio.engine.audio import write_audio
from musician_studio.engine.correction.example import TUNE, play, with_rubato, write_tune

RATE = 22_050
PITCHES = [midi for midi, _ in TUNE]
POSITIONS = np.cumsum([0, *(length for _, length in TUNE)])
MEANT = with_rubato(POSITIONS)


def slips(size=0.03, seed=1):
    return np.clip(np.random.default_rng(seed).normal(0, size, len(MEANT)), -0.07, 0.07)


def tones(times=MEANT, pitches=PITCHES):
    return list(zip(times[:-1], times[1:] - 0.02, pitches))


def one_after_another(*spans, gap=0.8):
    """Stretches of the tune, as (first note, stop), with a pause between them."""
    played, now = [], 0.6
    for first, stop in spans:
        shift = now - MEANT[first]
        played += [(onset + shift, end + shift, midi) for onset, end, midi in tones()[first:stop]]
        now = played[-1][1] + gap
    return played


def record(folder, played, name="take.wav"):
    write_audio(folder / name, play(played, RATE))
    return folder / name


def score_in(folder, tune=TUNE):
    write_tune(folder / "tune.mid", tune)
    return folder / "tune.mid"


def column(result, field):
    return np.array([getattr(note, field) for note in result.notes if note.onset is not None])


def spread_ms(errors):
    return 1000 * np.mean(np.abs(errors - np.median(errors)))
