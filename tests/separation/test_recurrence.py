import numpy as np

from musician_studio.engine.separation.splitting.recurrence import shares_by_recurrence


def riff_and_tune(frames=400, bins=120):
    """Four chords over and over, and one line that never comes back."""
    random = np.random.default_rng(0)
    chords = (random.random((4, bins)) < 0.15).astype(np.complex64)
    riff = chords[np.arange(frames) // 10 % 4]
    tune = np.zeros_like(riff)
    tune[np.arange(frames), random.integers(bins, size=frames)] = 1
    tune[riff != 0] = 0
    return riff[:, None], tune[:, None]


def test_what_leaked_into_a_riff_goes_back_to_the_singer():
    riff, tune = riff_and_tune()
    of_riff, of_tune = shares_by_recurrence([riff + tune / 2, tune / 2], ["guitar", "voice"])
    assert of_tune[tune != 0].mean() > 0.8
    assert of_riff[riff != 0].min() > 0.99


def test_a_part_gets_nothing_while_it_rests():
    riff, tune = riff_and_tune()
    riff[200:] = 0
    of_riff, _, of_nobody = shares_by_recurrence([riff, tune, 0 * riff], ["guitar", "voice", None])
    assert not of_riff[200:].any()
    assert not of_nobody.any()


def test_a_sound_that_never_comes_again_keeps_its_owner():
    hit = np.zeros((64, 2, 50), np.complex64)
    hit[30] = 1
    of_drums, _ = shares_by_recurrence([hit, 0 * hit], ["drums", "guitar"])
    assert np.allclose(of_drums[30], 1)
