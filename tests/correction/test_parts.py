"""Which part of a score was played is found, by the function as by the window."""

import mido
import pytest

from musician_studio.engine.correction import analysis, correct
from musician_studio.engine.correction.analysis import Inputs, correct_what_fits
from musician_studio.engine.correction.example import TUNE, write_tune
from musician_studio.engine.errors import StudioError
from tests.correction.takes import record, tones

BACKWARDS = TUNE[::-1]
A_FIFTH_BELOW = [(midi - 7, length) for midi, length in TUNE]


def score_of(folder, *tunes):
    song = mido.MidiFile(ticks_per_beat=480)
    for tune in tunes:
        write_tune(folder / "part.mid", tune)
        song.tracks += mido.MidiFile(folder / "part.mid").tracks
    song.save(folder / "band.mid")
    return folder / "band.mid"


@pytest.mark.parametrize("method", ["default", "paper"])
def test_the_part_is_found_among_others_listening_once(tmp_path, monkeypatch, method):
    heard, listen = [], analysis.listen
    monkeypatch.setattr(analysis, "listen", lambda *a, **k: heard.append(1) or listen(*a, **k))
    score = score_of(tmp_path, BACKWARDS, A_FIFTH_BELOW, TUNE)
    assert correct(record(tmp_path, tones()), score=score, method=method).part == 3
    assert len(heard) == 1


def test_a_take_of_none_of_the_parts_is_refused(tmp_path):
    score = score_of(tmp_path, BACKWARDS, BACKWARDS[3:])
    with pytest.raises(StudioError, match=r'does not match any part of "band.mid"'):
        correct(record(tmp_path, tones()), score=score)


def test_a_part_that_does_not_fit_gives_way_to_one_that_does(tmp_path):
    inputs = Inputs(str(score_of(tmp_path, BACKWARDS, TUNE)), part=1)
    result, remark = correct_what_fits(record(tmp_path, tones()), inputs)
    assert result.part == 2
    assert remark.endswith("Another part fits it.")
