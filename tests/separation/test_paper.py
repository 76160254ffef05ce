import numpy as np
import pytest
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter

from musician_studio.engine.audio import resample
from musician_studio.engine.errors import StudioError
from musician_studio.engine.separation import paper, separate
from tests.separation.ensembles import RATE, clarity_db, write_mix


def test_the_powers_of_known_tones_in_unison_are_found_under_white_noise():
    tones = paper.Tones.of(["violin", "trumpet", "flute"])
    unison = tones.midi == 69
    tones = paper.Tones(tones.part[unison], tones.midi[unison], tones.correlations[unison])
    covariance = (np.array([0.7, 0.0, 0.2]) @ tones.correlations)[paper.LAGS]
    powers, noise = paper.identify_powers(covariance + 0.05 * np.eye(paper.SIZE), tones)
    assert [*powers, noise] == pytest.approx([0.7, 0.0, 0.2, 0.05], abs=0.01)


def test_the_filters_part_two_tones_like_the_known_ones(tmp_path):
    tones, random, sounds = paper.Tones.of(["flute", "bassoon"]), np.random.default_rng(0), []
    for part, midi in enumerate((81, 46)):
        (lags,) = tones.correlations[(tones.part == part) & (tones.midi == midi)]
        # Noise through the tone's own predictor has the tone's autocorrelation.
        predictor = solve_toeplitz(lags[:-1] + 1e-5 * (np.arange(len(lags) - 1) == 0), lags[1:])
        sound = lfilter([1], [1, *-predictor], random.normal(size=3 * paper.RATE))[paper.RATE :]
        sounds.append(resample(0.1 * sound / sound.std(), paper.RATE, RATE).astype(np.float32))
    mix = write_mix(tmp_path / "mix.wav", sounds)
    found = separate(mix, parts="flute,bassoon", method="paper").render()
    assert all(clarity_db(true, part) > 8 for true, part in zip(sounds, found))


def test_two_of_a_kind_are_refused(duet):
    with pytest.raises(StudioError, match="cannot tell one violin from another"):
        separate(duet, parts="violin,violin", method="paper")
