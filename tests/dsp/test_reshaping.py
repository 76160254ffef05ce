"""One note's pitch or level changes, and nothing else does."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from musician_studio.engine.dsp.reshaping import FADE_S, Change, reshape
from musician_studio.engine.pitches import hertz, midi_of

RATE = 22_050
TIME = np.arange(2 * RATE) / RATE
MIDDLE = slice(int(0.7 * RATE), int(1.3 * RATE))


def vowel(midi, vibrato=0.0, formant_hz=1500):
    frequency = hertz(midi + vibrato * np.sin(2 * np.pi * 5.5 * TIME))
    phase = 2 * np.pi * np.cumsum(frequency) / RATE
    numbers = np.arange(1, int(8000 / hertz(midi)))[:, None]
    levels = 0.01 + 0.08 * np.exp(-np.square((numbers * hertz(midi) - formant_hz) / 500))
    return (levels * np.sin(numbers * phase + numbers**2)).sum(axis=0).astype(np.float32)[:, None]


def changed(sound, *changes):
    return np.concatenate([*reshape([sound], RATE, changes)])


def pitch_track(sound, midi, harmonic):
    """From the phase of one harmonic."""
    spectrum = np.fft.fft(sound[:, 0])
    place = np.fft.fftfreq(len(sound), 1 / RATE) / hertz(midi) - harmonic
    phase = np.unwrap(np.angle(np.fft.ifft(spectrum * np.exp(-((place / 0.35) ** 6)))))
    return midi_of(np.diff(phase[MIDDLE][::100]) * RATE / (200 * np.pi * harmonic))


def centroid_hz(sound):
    power = np.abs(np.fft.rfft(sound[MIDDLE, 0] * np.hanning(len(sound[MIDDLE])))) ** 2
    return np.average(np.fft.rfftfreq(len(sound[MIDDLE]), 1 / RATE), weights=power**2)


@pytest.mark.parametrize("midi", [36, 55, 81])
@pytest.mark.parametrize("semitones", [-0.35, 0.4, 2.0, -3.0])
def test_the_note_lands_on_its_new_pitch_at_its_old_level(midi, semitones):
    sound = vowel(midi)
    made = changed(sound, Change(0.5, 1.5, midi, semitones))
    for harmonic in (1, 3, 6):
        heard = pitch_track(made, midi + semitones, harmonic)
        assert heard.mean() == pytest.approx(midi + semitones, abs=0.02)
    assert made[MIDDLE].std() == pytest.approx(sound[MIDDLE].std(), rel=0.06)


def test_vibrato_stays():
    sound = vowel(60, vibrato=0.4)
    made = changed(sound, Change(0.5, 1.5, 60, 0.4))
    assert pitch_track(made, 60.4, 4).std() == pytest.approx(pitch_track(sound, 60, 4).std(), 0.06)


def test_a_voice_keeps_its_formant_where_resampling_would_move_it_by_a_fifth_of_itself():
    sound = vowel(48)
    made = changed(sound, Change(0.5, 1.5, 48, 3.0))
    assert centroid_hz(made) == pytest.approx(centroid_hz(sound), rel=0.04)


def test_every_sample_outside_the_note_stays_and_its_edges_do_not_click():
    sound = np.sin(2 * np.pi * 220 * TIME).astype(np.float32)[:, None] * 0.3
    made = changed(sound, Change(0.5, 1.5, 57, 0.37, 3.0))
    outside = np.abs(TIME - 1) > 0.5 + FADE_S
    assert np.array_equal(made[outside], sound[outside])
    assert np.abs(np.diff(made, 2, axis=0)).max() < 2 * np.abs(np.diff(sound, 2, axis=0)).max()


def test_a_lift_stops_short_of_clipping_and_keeps_the_stereo_image():
    sound = vowel(60)
    sound = sound / np.abs(sound).max() * np.float32([0.8, -0.2])
    made = changed(sound, Change(0.5, 1.5, 60, 0.3, 9.0))
    assert 0.9 < np.abs(made).max() <= 1.0001
    assert made[:, 0] == pytest.approx(-4 * made[:, 1], abs=1e-4)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, len(TIME)), max_size=8))
def test_the_blocks_that_the_sound_comes_in_make_no_difference(cuts):
    sound = np.sin(2 * np.pi * 440 * TIME).astype(np.float32)[:, None] * 0.2
    changes = [Change(0, 0.2, 69, 0.3), Change(0.2, 0.4, 69, 0, -6), Change(1.8, 2.1, 69, -1)]
    blocks = [sound[a:b] for a, b in pairwise([0, *sorted(cuts), len(sound)])]
    assert np.array_equal(
        np.concatenate([*reshape(blocks, RATE, changes)]), changed(sound, *changes)
    )
