import numpy as np
import pytest

from musician_studio.engine.errors import StudioError
from musician_studio.engine.separation import paper, separate
from tests.separation.ensembles import RATE, clarity_db, write_mix


def test_the_powers_of_known_tones_in_unison_are_found_under_white_noise():
    tones = paper.Tones.of(["violin", "trumpet", "flute"])
    unison = tones.midi == 69
    tones = paper.Tones(tones.part[unison], tones.midi[unison], tones.correlations[unison])
    covariance = (np.array([0.7, 0.0, 0.2]) @ tones.correlations)[paper.LAGS]
    powers, _ = paper.identify_powers(covariance + 0.05 * np.eye(paper.SIZE), tones)
    assert powers == pytest.approx([0.7, 0.0, 0.2], abs=0.01)


def test_the_filters_part_two_tones_like_the_known_ones(tmp_path):
    tones, random, sounds = paper.Tones.of(["flute", "bassoon"]), np.random.default_rng(0), []
    for part, midi in enumerate((81, 46)):
        (lags,) = tones.correlations[(tones.part == part) & (tones.midi == midi)]
        frequencies = np.arange(1, 4000 // (hz := 440 * 2 ** ((midi - 69) / 12))) * hz
        turns = 2 * np.pi * frequencies[:, None]
        taper = np.hanning(2 * paper.SIZE)[paper.SIZE :]
        powers = np.cos(turns * np.arange(paper.SIZE) / paper.RATE) @ (lags * taper)
        waves = np.sin(turns * np.arange(RATE) / RATE + random.uniform(0, 7, turns.shape))
        sound = np.sqrt(np.maximum(powers - powers.min(), 0)) @ waves
        sounds.append((0.1 * sound / sound.std()).astype(np.float32))
    mix = write_mix(tmp_path / "mix.wav", sounds)
    found = separate(mix, parts="flute,bassoon", method="paper").render()
    assert all(clarity_db(true, part) > 8 for true, part in zip(sounds, found))


def test_two_of_a_kind_are_refused(duet):
    with pytest.raises(StudioError, match="cannot tell one violin from another"):
        separate(duet, parts="violin,violin", method="paper")
