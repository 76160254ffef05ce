import os
import shutil
from dataclasses import replace

import numpy as np
import pytest

from musician_studio import correct
from musician_studio.engine.correction.example import TUNE
from musician_studio.engine.correction.takes.comparing import (
    extent,
    progress_in_words,
    same_places,
)
from musician_studio.engine.correction.takes.count_in import count_in, notes_between
from musician_studio.engine.correction.takes.history import forget, history_of
from musician_studio.engine.dsp.cues import excerpt
from tests.correction.takes import MEANT, PITCHES, record, score_in, slips, tones

WRONG_IN_BAR_4 = [midi - (index == 20) for index, midi in enumerate(PITCHES)]


@pytest.fixture(scope="module")
def takes(tmp_path_factory):
    """An unsteady one and a steady, slower one, both with a wrong note in bar 4."""
    folder, results = tmp_path_factory.mktemp("takes"), []
    for day, times in enumerate((MEANT + slips(), 1.2 * MEANT), 1):
        path = record(folder, tones(times, WRONG_IN_BAR_4), f"{day}.wav")
        os.utime(path, (day * 1e6, day * 1e6))
        results.append(correct(path, score=score_in(folder)))
    return results


def test_takes_of_one_piece_gather_in_the_order_recorded_wherever_the_score_lies(takes, tmp_path):
    first, second = takes
    history_of(replace(second, score=str(shutil.copy(second.score, tmp_path / "copy.mid"))))
    assert history_of(first).current == 0
    history = history_of(second)
    assert (len(history.takes), history.current) == (2, 1)
    assert progress_in_words(history) == "Since take 1: steadier. Bar 4 keeps going wrong."
    ours, theirs = same_places(*history.takes)
    assert np.interp(first.notes[30].onset, ours, theirs) == second.notes[30].onset

    other = history_of(replace(second, score=str(score_in(tmp_path, TUNE[::-1]))))
    assert (len(other.takes), len(history_of(first).takes)) == (1, 1)


def test_a_few_bars_are_compared_with_the_same_bars(takes):
    first, second = takes
    history_of(first)
    bar_4 = tuple(note for note in second.notes if note.bar == "4")
    history = history_of(replace(second, notes=tuple(replace(n, status="played") for n in bar_4)))
    assert [extent(take, history) for take in history.takes] == ["", "bar 4"]
    assert progress_in_words(history).endswith("more right notes.")


def test_takes_with_no_score_gather_by_their_tune(takes, tmp_path):
    first, second = (replace(take, score=None) for take in takes)
    history_of(first)
    assert len(history_of(second).takes) == 2
    notes = tuple(replace(note, midi=60 + i * i % 11) for i, note in enumerate(first.notes))
    another = replace(first, source=str(record(tmp_path, tones()[:3])), notes=notes)
    assert len(history_of(another).takes) == 1


def test_a_damaged_or_newer_record_costs_only_itself_and_is_not_replaced(takes, own_data_folder):
    history_of(takes[0])
    (path,) = own_data_folder.glob("history/*/*.json")
    path.write_text(newer := path.read_text().replace('"version": 1', '"version": 99'))
    history_of(takes[0])
    history = history_of(takes[1])
    assert (len(history.takes), path.read_text()) == (1, newer)
    forget(history.piece)
    assert not history_of(takes[1], remember=False).takes


@pytest.mark.parametrize(("first", "counts"), [(0, [1, 2, 3, 4]), (4, [1, 2, 3, 4, 1, 2, 3])])
def test_the_count_in_leads_to_the_first_note_at_the_tempo_heard(takes, first, counts):
    result = takes[1]
    notes = notes_between(result, (result.notes[first].onset, 99))
    cue = count_in(result, notes, 0.8, click=False)
    times, numbers = zip(*cue.counts)
    beat_s = 1.2 * 60 / 104 / 0.8
    assert list(numbers) == counts
    assert np.diff(times) == pytest.approx(beat_s, rel=0.05)
    assert cue.record_from == pytest.approx(times[-1] + beat_s / 2, abs=0.03)
    assert not cue.sound.samples[round(cue.record_from * cue.sound.rate) :].any()
    start, end = count_in(result, notes, 0.8, click=True).loop
    assert end - start == pytest.approx(4 * np.diff(times)[0])


def test_one_note_is_cut_out_without_a_click(takes):
    piece = excerpt(takes[0].render(), 1.0, 1.1).samples[:, 0]
    assert piece[0] == piece[-1] == 0 < np.abs(piece).max()
