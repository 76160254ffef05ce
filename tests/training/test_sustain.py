import numpy as np
import pytest

from musician_studio.engine.pitches import hertz
from training.maker.players.sustain import brightened, lengthened
from training.signals import RATE, STEP, powers
from training.sounds import BANK_RATE, Sound


def tone(midi, seconds, rate):
    phase = 2 * np.pi * hertz(midi) * np.arange(int(seconds * rate)) / rate
    return sum(np.sin(number * phase) / number for number in range(1, 9)).astype(np.float32)


@pytest.mark.parametrize("midi", [31.2, 57, 83.7])
def test_a_lengthened_note_has_no_dip_and_no_click(midi):
    note = Sound("cello", "test", tone(midi, 1, BANK_RATE), midi)
    long = lengthened(note, 4, np.random.default_rng(0))
    levels = powers(long, round(2 * BANK_RATE / hertz(midi)))
    assert len(long) >= 4 * BANK_RATE
    assert levels.min() > 0.85 * levels.max()
    assert np.abs(np.diff(long)).max() < 1.05 * np.abs(np.diff(note.samples)).max()


def test_a_swell_raises_the_upper_harmonics_more_than_the_fundamental():
    sound = tone(57, 1, RATE)[: 320 * STEP]
    window = np.hanning(len(sound))
    before, after = (
        np.abs(np.fft.rfft(window * each, RATE))
        for each in (sound, brightened(sound, 57, np.full(321, 6.0)))
    )
    assert after[220] / before[220] < 1.3
    assert after[8 * 220] / before[8 * 220] > 1.8
