"""A singer and a drummer are named, with their times; talk and machines are not."""

import numpy as np
import pytest

from musician_studio import StudioError, detect
from musician_studio.engine.listener import known_instrument
from tests import band
from training.maker import outdoors


def spans(result):
    return {instrument.name: instrument.spans for instrument in result.present}


def test_a_singer_is_a_voice_and_no_violin_from_the_first_note_on(tmp_path):
    result = detect(band.record(tmp_path / "song.wav", band.voice(3.0)))
    assert spans(result).keys() == {"voice"}
    assert spans(result)["voice"][0][0] == pytest.approx(3.0, abs=0.7)
    assert {note.instrument for note in result.notes} <= {"voice", None}


def test_drums_have_a_stretch_in_time_and_no_notes(tmp_path):
    result = detect(band.record(tmp_path / "duo.wav", band.drums(until_s=4), band.voice()))
    assert spans(result).keys() == {"voice", "drums"}
    assert spans(result)["drums"][-1][1] == pytest.approx(4, abs=0.8)
    assert "drums" not in {note.instrument for note in result.notes}


def test_engines_cries_clocks_and_rain_are_seldom_named(tmp_path):
    noises = (outdoors.any_noise(4, np.random.default_rng(seed)) for seed in range(10))
    named = [detect(band.record(tmp_path / "noise.wav", band.levelled(n))).present for n in noises]
    assert sum(map(bool, named)) <= 1


def test_everyday_names_are_understood():
    names = [known_instrument(text) for text in ("Vocals", "Singer", "Drum kit", "Drumset")]
    assert names == ["voice", "voice", "drums", "drums"]


def test_the_papers_method_says_that_it_knows_no_voice(solo):
    with pytest.raises(StudioError, match="no template of voice"):
        detect(solo, among="voice,flute", method="paper")
