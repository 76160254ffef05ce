import numpy as np
import pytest

from musician_studio.engine.audio import Audio
from musician_studio.engine.dsp.stretch import stretch

RATE = 22_050


def tone(seconds=2.0, hertz=440.0):
    return 0.5 * np.sin(2 * np.pi * hertz * np.arange(int(seconds * RATE)) / RATE)


def audio_of(*channels):
    return Audio(np.stack(channels, axis=1).astype(np.float32), RATE)


@pytest.mark.parametrize("factor", [0.7, 1.3, 2.0])
def test_pitch_and_level_are_kept_and_nothing_clicks(factor):
    made = stretch(audio_of(tone()), [0, 2], [0, 2 * factor]).samples[:, 0]
    assert len(made) == round(2 * factor * RATE)
    middle = made[RATE // 4 : RATE // 4 + RATE]
    power = np.abs(np.fft.rfft(middle * np.hanning(RATE))) ** 2
    assert power.argmax() == 440
    assert power[435:446].sum() > 0.9999 * power.sum()
    assert np.abs(middle).max() == pytest.approx(0.5, rel=0.02)


def test_attacks_land_on_the_millisecond_and_stay_sharp_from_start_to_end():
    source, target = np.array([0.1, 0.6, 1.0, 1.9]), np.array([0.13, 0.55, 1.08, 1.85])
    clicks = np.zeros(2 * RATE)
    clicks[np.round(source * RATE).astype(int)] = 1
    made = stretch(audio_of(clicks), source, target, attacks=source).samples[:, 0]
    assert np.flatnonzero(np.abs(made) > 0.1) / RATE == pytest.approx(target, abs=0.001)
    assert np.sort(made)[-4] > 0.95


def test_the_stereo_image_is_kept_even_in_opposite_phase():
    made = stretch(audio_of(tone(), -0.5 * tone()), [1], [1.2]).samples
    assert np.abs(made[:, 1] + 0.5 * made[:, 0]).max() < 1e-4
    assert made[:, 0].std() == pytest.approx(tone().std(), rel=0.02)


def test_sound_before_the_first_change_is_untouched():
    noise = np.random.default_rng(0).normal(0, 0.1, 2 * RATE)
    made = stretch(audio_of(noise), [1, 1.5], [1, 1.6]).samples[:, 0]
    assert np.abs(made - np.resize(noise, len(made)))[: int(0.9 * RATE)].max() < 1e-4


def test_a_map_that_runs_backwards_is_refused():
    with pytest.raises(ValueError, match="forwards"):
        stretch(audio_of(tone()), [0.5, 1], [1, 0.5])
