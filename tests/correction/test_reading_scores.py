"""What a musician reads into a score is no slip."""

import numpy as np
import pytest

from musician_studio.engine.correction import correct
from musician_studio.engine.correction.analysis import Inputs, correct_again, correct_what_fits
from musician_studio.engine.correction.example import TUNE
from tests.correction.scores import note, words, write_midi, write_musicxml
from tests.correction.takes import (
    PITCHES,
    POSITIONS,
    column,
    one_after_another,
    record,
    score_in,
    tones,
)

BEAT_S = 0.6
OPENINGS = [(72, 76), (74, 77), (76, 79), (69, 72), (71, 74), (67, 76)]  # then a half note, D5
FIGURES = {
    "trill from the note": ("trill-mark", [(74, 0.125), (76, 0.125)] * 7 + [(74, 0.25)]),
    "trill from above": ("trill-mark", [(76, 0.125), (74, 0.125)] * 8),
    "turn": ("turn", [(76, 0.16), (74, 0.16), (72, 0.16), (74, 1.52)]),
    "mordent": ("mordent", [(74, 0.12), (72, 0.12), (74, 1.76)]),
    "long appoggiatura": ("", [(76, 1), (74, 1)]),
    "short appoggiatura": ("", [(76, 0.2), (74, 1.8)]),
}


def played(line):
    times = 0.6 + BEAT_S * np.cumsum([0, *(length for _, length in line)])
    return list(zip(times[:-1], times[1:] - 0.02, (midi for midi, _ in line)))


def assert_faultless(result):
    assert {note.status for note in result.notes} == {"played"}
    assert set(column(result, "passage")) == {0}
    assert np.abs(column(result, "intended") - column(result, "onset")).max() < 0.015
    assert not any({"early", "late"} & {*note.flags} for note in result.notes)


@pytest.mark.parametrize("figure", FIGURES)
def test_an_ornament_is_no_slip_however_it_is_played(tmp_path, figure):
    sign, notes = FIGURES[figure]
    last = note(76, grace=True) * (not sign) + note(74, 2, ornament=sign)
    score = write_musicxml(tmp_path / "a.musicxml", [note(a) + note(b) + last for a, b in OPENINGS])
    line = [each for a, b in OPENINGS for each in [(a, 1), (b, 1), *notes]]
    assert_faultless(correct(record(tmp_path, played(line)), score=score))


@pytest.mark.parametrize(
    ("marks", "lengths"),
    [
        ({0: "Adagio", 3: "Allegro"}, [1.3] * 12 + [0.8] * 12),
        ({2: "rit.", 4: "a tempo"}, [1] * 8 + [*np.geomspace(1.05, 2, 8)] + [1] * 8),
    ],
    ids=["new tempo", "ritardando"],
)
def test_a_tempo_in_words_is_the_players_to_choose(tmp_path, marks, lengths):
    pitches = np.reshape(PITCHES[:24], (6, 4)).tolist()
    bars = [words(marks[i]) if i in marks else "" for i in range(6)]
    bars = [mark + "".join(map(note, bar)) for mark, bar in zip(bars, pitches)]
    take = record(tmp_path, played(list(zip(PITCHES, lengths))))
    assert_faultless(correct(take, score=write_musicxml(tmp_path / "a.musicxml", bars)))


def test_the_slips_of_a_played_in_score_are_not_the_students(tmp_path):
    starts = 1.13 * (POSITIONS + 1) + np.random.default_rng(0).normal(0, 0.04, len(POSITIONS))
    score = write_midi(tmp_path / "by hand.mid", list(zip(starts, np.diff(starts), PITCHES)))
    assert_faultless(correct(record(tmp_path, played(TUNE)), score=score))


def test_tuning_on_notes_that_the_piece_has_is_passed_over(tmp_path):
    strings = [
        (0.3 + 1.3 * i, 1.5 + 1.3 * i, midi) for i, midi in enumerate([69, 69, 74, 76, 72, 76])
    ]
    piece = [(onset + 9, end + 9, midi) for onset, end, midi in tones()]
    result = correct(record(tmp_path, strings + piece), score=score_in(tmp_path))
    assert column(result, "event").tolist() == list(range(len(TUNE)))


def test_looped_bars_are_found_where_they_were_asked_for(tmp_path):
    inputs = Inputs(str(score_in(tmp_path, TUNE + TUNE)), within=(36.0, 40.0))
    result, remark = correct_what_fits(record(tmp_path, one_after_another(*[(5, 11)] * 3)), inputs)
    assert (column(result, "event").tolist(), remark) == ([*range(45, 51)] * 3, "")
    assert {note.status for note in result.notes} == {"played", "unplayed"}
    assert correct_again(result, Inputs.of(result)) == result


def test_the_movement_that_was_played_is_found(tmp_path):
    final = '<barline location="right"><bar-style>light-heavy</bar-style></barline>'
    pitches = np.reshape(PITCHES, (10, 4)).tolist()
    bars = ["".join(map(note, bar)) for bar in pitches]
    bars[4] += final
    bars[5] = words("Allegro") + bars[5]
    score = write_musicxml(tmp_path / "sonata.musicxml", bars)
    text = score.read_text()
    for number in range(6, 11):
        text = text.replace(f'number="{number}"', f'number="{number - 5}"')
    score.write_text(text)
    result = correct(record(tmp_path, played([(midi, 1) for midi in PITCHES[20:]])), score=score)
    assert result.movement in ("Allegro", "Movement 2")
    assert [note.status for note in result.notes] == ["unplayed"] * 20 + ["played"] * 20
