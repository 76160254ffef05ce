"""A click is noticed, is never a note, sets the beat, and stays even."""

import numpy as np
import pytest

from musician_studio.engine.alignment import RATE as LISTENING_RATE
from musician_studio.engine.audio import Audio, read_audio, write_audio
from musician_studio.engine.correction import Correction, correct
from musician_studio.engine.correction.click.finding import find_clicks
from musician_studio.engine.correction.editing import adjust
from musician_studio.engine.correction.example import play
from tests.correction.takes import PITCHES, POSITIONS, RATE, column, score_in, slips, tones

BEAT_S, COUNT_IN = 0.55, 4
CLICKS = 0.4 + BEAT_S * np.arange(COUNT_IN + 32)
ON_THE_BEAT = CLICKS[COUNT_IN] + BEAT_S * POSITIONS


def with_clicks(played, clicks=CLICKS, rate=RATE):
    """Every fourth is higher."""
    sound = play(played, rate).samples[:, 0]
    sound = np.pad(sound, (0, 3 * rate))
    for beat, at in enumerate(clicks):
        time = np.arange(rate // 10) / rate - (at * rate % 1) / rate
        pitches = np.array([[1900], [3300], [5100]]) * (1 if beat % 4 else 1.3)
        tick = np.sin(2 * np.pi * pitches * time).sum(axis=0) * np.exp(-time / 0.006) * (time > 0)
        sound[int(at * rate) :][: len(tick)] += 0.1 * tick
    return Audio(sound[:, None], rate)


def take_of(folder, times):
    write_audio(folder / "take.wav", with_clicks(tones(times)))
    return folder / "take.wav"


@pytest.fixture(scope="module")
def drifting(tmp_path_factory):
    """The player runs ahead and falls back so smoothly that, with no click, it would be rubato."""
    folder = tmp_path_factory.mktemp("click")
    times = ON_THE_BEAT + 0.05 * np.sin(POSITIONS / 3) + slips(0.01)
    return correct(take_of(folder, times), score=score_in(folder))


def test_every_click_is_found_whatever_its_sound(drifting):
    assert drifting.clicks == pytest.approx(CLICKS, abs=0.004)


def test_timing_is_judged_against_the_click(drifting):
    assert column(drifting, "meant") == pytest.approx(ON_THE_BEAT[:-1], abs=0.005)
    assert np.abs(column(drifting, "intended") - ON_THE_BEAT[:-1]).mean() < 0.008


def test_the_click_stays_even_in_the_corrected_audio(drifting):
    heard = find_clicks(drifting.render().mono(LISTENING_RATE))
    assert heard == pytest.approx(CLICKS, abs=0.004)


def test_at_no_strength_the_take_keeps_its_click_untouched(drifting):
    unchanged = adjust(drifting, strength=0).render().samples
    assert np.array_equal(unchanged, read_audio(drifting.source).samples)


def test_the_clicks_are_stored(drifting, tmp_path):
    drifting.save(tmp_path / "take.json")
    assert Correction.load(tmp_path / "take.json") == drifting


def test_with_no_score_a_click_is_no_note_and_gives_the_beat(tmp_path):
    result = correct(take_of(tmp_path, ON_THE_BEAT + slips(0.02)))
    assert column(result, "midi").tolist() == PITCHES
    assert column(result, "meant") == pytest.approx(ON_THE_BEAT[:-1], abs=0.005)


def test_a_click_that_the_player_ignores_is_not_held_against_them(tmp_path):
    result = correct(take_of(tmp_path, 2.6 + 0.473 * POSITIONS), score=score_in(tmp_path))
    assert np.abs(column(result, "intended") - column(result, "onset")).max() < 0.01


def test_even_strokes_on_one_pitch_are_no_click():
    strokes = play([(at, at + 0.2, 74) for at in CLICKS], LISTENING_RATE)
    assert not len(find_clicks(strokes.samples[:, 0]))
