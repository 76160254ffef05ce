"""The method as published."""

import numpy as np
import pytest

from musician_studio.engine.audio import Audio, write_audio
from musician_studio.engine.correction import correct, paper
from musician_studio.engine.correction.paper import stretch_magnitudes
from musician_studio.engine.correction.timing.intention import Onsets
from tests.correction.takes import RATE, column, score_in, spread_ms


def test_an_even_plucked_phrase_is_found_and_evened_out(tmp_path):
    pitches = [60, 64, 67, 72, 71, 67, 65, 62] * 3
    meant = 0.05 + 0.4 * np.arange(24)
    played = meant + np.random.default_rng(0).normal(0, 0.02, 24)
    time = np.arange(int(9.5 * RATE)) / RATE
    note = np.maximum(np.searchsorted(played, time) - 1, 0)
    age, pitch = time - played[note], 440 * 2 ** ((np.take(pitches, note) - 69) / 12)
    sound = sum(np.sin(2 * np.pi * n * pitch * age) / n for n in range(1, 12))
    sound = 0.3 * sound * np.exp(-8 * np.abs(age)) * (age > 0)
    write_audio(tmp_path / "take.wav", Audio(sound.astype("f4")[:, None], RATE))
    score = score_in(tmp_path, [(midi, 1) for midi in pitches])
    result = correct(tmp_path / "take.wav", score=score, method="paper")
    assert column(result, "onset") == pytest.approx(played, abs=0.02)
    assert spread_ms(column(result, "intended") - meant) < 0.8 * spread_ms(played - meant)


def test_the_polynomial_follows_a_smooth_deviation():
    positions = np.arange(30.0)
    times = 1 + 0.5 * positions + 0.1 * np.sin(positions / 5)
    one_passage, unmarked = np.zeros((2, 30), int), np.zeros((3, 30), bool)
    onsets = Onsets(times, np.zeros(30), positions, positions, *one_passage, *unmarked)
    assert paper.polynomial_intention(onsets, 0).meant == pytest.approx(times, abs=0.01)


def test_rebuilding_the_phase_keeps_the_pitch_and_follows_the_map():
    time = np.arange(8 * RATE) / RATE
    tone = (0.5 * np.sin(2 * np.pi * 440 * time) * (time > 1)).astype("f4")
    made = stretch_magnitudes(Audio(tone[:, None], RATE), np.r_[0, 1, 8.0], np.r_[0, 1.3, 9.0])
    sound = made.samples[:, 0]
    assert made.duration == pytest.approx(9)
    assert np.argmax(np.abs(sound) > 0.25) / RATE == pytest.approx(1.3, abs=0.015)
    assert np.abs(np.fft.rfft(sound[5 * RATE : 6 * RATE])).argmax() == pytest.approx(440, abs=2)
    assert np.abs(np.diff(sound[2 * RATE : 8 * RATE])).max() < 0.1
