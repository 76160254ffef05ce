import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from musician_studio.engine.dsp.beats import beat_at, swung, time_of, track_beats

FUNK = [0, 0.5, 0.75, 1, 1.75, 2, 2.25, 2.5, 3, 3.5]
EIGHTHS = [0, 0.5, 1, 2, 2.5, 3, 3.5]
WITH_TRIPLET = [0, 0.5, 1, 1 + 1 / 3, 1 + 2 / 3, 2, 2.75, 3, 3.5]


def perform(bar, tempo, *, bars=6, drift=0.0, swing=0, slip_s=0.006):
    written = np.concatenate([np.add(bar, 4 * index) for index in range(bars)])
    lengths = 60 / tempo * np.linspace(1, 1 + drift, 4 * bars + 1)
    times = time_of(swung(written, swing, 0.66), np.cumsum(lengths))
    return written, times + np.random.default_rng(1).normal(0, slip_s, len(times))


@pytest.mark.parametrize("bar", [FUNK, EIGHTHS, WITH_TRIPLET, list(np.arange(16) / 4)])
@pytest.mark.parametrize("tempo", [82, 140])
def test_rhythm_and_tempo_are_read_as_written(bar, tempo):
    written, times = perform(bar, tempo)
    rhythm = track_beats(times)
    assert rhythm.positions == pytest.approx(written)
    assert rhythm.tempo == pytest.approx(tempo, rel=0.01)
    assert rhythm.swing == 0


def test_a_tempo_that_drifts_by_a_fifth_is_followed():
    written, times = perform(FUNK, 120, bars=16, drift=0.2)
    rhythm = track_beats(times)
    assert rhythm.positions == pytest.approx(written)
    assert np.abs(rhythm.times() - times).max() < 0.03


@pytest.mark.parametrize("tempo", [100, 124])
def test_after_a_pause_the_player_may_come_in_anywhere_and_at_any_tempo(tempo):
    written, before = perform(FUNK, 100)
    _, after = perform(FUNK, tempo)
    times = np.r_[before, before[-1] + 2.23 + after]
    rhythm = track_beats(times)
    again = rhythm.positions[len(written) :]
    assert again[0] % 1 == 0
    assert again - again[0] == pytest.approx(written)
    assert np.abs(rhythm.times() - times).max() < 0.035


def test_rubato_with_large_slips_keeps_its_note_values():
    written = np.concatenate([np.add(EIGHTHS, 4 * bar) for bar in range(8)])
    lengths = 0.6 * (1 + 0.1 * np.sin(np.arange(33) / 2.5))
    slips = np.random.default_rng(2).normal(0, 0.03, len(written))
    times = time_of(written, np.cumsum(lengths)) + slips
    assert track_beats(times, rubato=True).positions == pytest.approx(written)


def test_a_shuffle_full_of_triplets_is_not_read_as_sixteenths():
    written, times = perform([0, 0.5, 1, 4 / 3, 5 / 3, 2, 2.5, 3, 10 / 3, 11 / 3], 135, swing=8)
    assert track_beats(times).positions == pytest.approx(written)


@pytest.mark.parametrize(("bar", "swing"), [(EIGHTHS, 8), (FUNK, 16)])
def test_swing_is_written_straight_and_named(bar, swing):
    written, times = perform(bar, 100, swing=swing)
    rhythm = track_beats(times)
    assert rhythm.swing == swing
    assert rhythm.positions == pytest.approx(written)


@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_given_tempo_chooses_the_note_values(factor):
    written, times = perform(FUNK, 100)
    assert track_beats(times, tempo=100 * factor).positions == pytest.approx(written * factor)


def test_a_given_downbeat_falls_on_a_beat_even_in_a_rest():
    _, times = perform([0.5, 1.5, 2.5, 3.5], 100, slip_s=0)
    rhythm = track_beats(times, tempo=100, downbeat=times[0] - 0.3)
    assert rhythm.positions[:3] == pytest.approx([0.5, 1.5, 2.5])


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.lists(st.floats(0, 30), max_size=25))
def test_any_onsets_give_places_and_beats_that_never_run_backwards(onsets):
    rhythm = track_beats(sorted(onsets))
    assert len(rhythm.positions) == len(onsets)
    assert np.all(np.diff(rhythm.positions) >= 0)
    assert np.all(np.diff(rhythm.beat_times) > 0)
    times = time_of(rhythm.positions, rhythm.beat_times)
    assert beat_at(times, rhythm.beat_times) == pytest.approx(rhythm.positions, abs=1e-6)
