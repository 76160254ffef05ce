"""The advice reads like a teacher's: what went well, habits, and a few passages."""

from dataclasses import replace

import numpy as np
import pytest

from musician_studio.engine.correction import Correction
from musician_studio.engine.correction.editing import retime
from musician_studio.engine.correction.expression.shaping import with_meant_pitch
from musician_studio.engine.correction.notes.findings import TakeNote
from musician_studio.engine.correction.wording import advice, sentences
from musician_studio.engine.pitches import name_in_key

SCALE = (62, 64, 66, 67, 69, 71, 73, 74, 73, 71, 69, 67, 66, 64)
RHYTHM = (1, 0.25, 0.25, 0.25, 0.25, 1, 1)
BARS = 16


def take(change=lambda index, note: {}, pace=lambda length: 1.0):
    """Sixteen bars in D major, at 100 quarters a minute."""
    notes, position, time = [], 0.0, 1.0
    for index, length in enumerate(RHYTHM * BARS):
        midi, played = SCALE[index % len(SCALE)], 0.6 * length * pace(length)
        note = TakeNote(
            midi, position, length, str(int(position // 4) + 1), position % 4 + 1, 0.6 * position,
            index, 0, "played", onset=time, end=time + played, confidence=0.95, spread=0.005,
            cents=4 * np.sin(index), name=name_in_key(midi, 2),
        )  # fmt: skip
        notes.append(replace(note, **change(index, note)))
        position, time = position + length, time + played
    bars = tuple((4.0 * bar, str(bar + 1)) for bar in range(BARS))
    return retime(Correction("take.wav", time + 1, with_meant_pitch(notes), bars, "score.mid"))


def wrong(note):
    return {"status": "wrong", "played_midi": note.midi - 1}


def test_a_clean_take_is_praised_and_given_nothing_to_practise():
    said = advice(take())
    assert said.headline.startswith("Well done") and not said.passages and not said.patterns
    assert said.praise == (
        "Every note is the right one.",
        "Your timing is steady, at about 100 quarter notes a minute.",
        "You play in tune.",
    )


def test_a_note_that_is_always_sharp_is_named_as_a_habit_in_the_scores_spelling():
    said = advice(take(lambda _, note: {"cents": 42.0} if note.midi == 66 else {}))
    assert said.patterns == ("Your F♯s are sharp, by about 40 cents.",)
    assert "You play in tune." not in said.praise


def test_a_whole_register_is_named_before_its_notes():
    said = advice(
        take(lambda i, note: {"cents": -45.0, "midi": 76 + i % 4} if note.midi > 72 else {})
    )
    assert said.patterns == ("Your high notes are flat, by about 45 cents.",)


@pytest.mark.parametrize(("pace", "habit"), [(0.85, "You rush"), (1.15, "You slow down in")])
def test_a_note_value_that_is_out_of_time_is_a_habit(pace, habit):
    said = advice(take(pace=lambda length: pace if length == 0.25 else 1))
    assert said.patterns == (f"{habit} the sixteenths.",)


def test_a_forgotten_sharp_is_a_habit():
    said = advice(
        take(lambda _, note: wrong(note) if note.midi == 66 and note.position < 8 else {})
    )
    assert said.patterns == ("You keep playing F for F♯, in bars 1 and 2.",)


def test_the_three_worst_passages_are_given_in_order_with_their_times():
    def faults(index, note):
        if index in (14, 21, 50, 51, 92):
            return wrong(note)
        return {"cents": 30.0} if index == 70 else {}

    result = take(faults)
    passages = advice(result).passages
    assert [passage.title for passage in passages] == ["Bars 3–4", "Bar 8", "Bar 14"]
    assert passages[0].fault == "You played C♯4 for D4 and C♯5 for D5."
    assert passages[0].notes == (14, 21)
    assert (passages[0].start, passages[0].end) == (result.notes[14].onset, result.notes[27].end)


def test_a_passage_that_begins_with_a_missing_note_can_still_be_looped():
    gone = {"status": "missing", "onset": None, "end": None, "cents": None}
    result = take(lambda index, _: gone if index == 14 else {})
    (passage,) = advice(result).passages
    assert passage.fault == "The D4 was not heard."
    assert passage.start == result.notes[13].onset < passage.end


@pytest.mark.parametrize("doubt", [{"confidence": 0.1}, {"status_unsure": True}])
def test_a_note_that_we_are_unsure_of_is_never_named(doubt):
    def faults(index, note):
        return wrong(note) | doubt | {"onset": note.onset + 0.09} if index == 28 else {}

    text = " ".join(sentences(take(faults)))
    assert "bar" not in text.lower() and "Wrong" not in text and "Every note" not in text
    assert "1 note is hard to hear" in text


def test_a_take_that_was_hardly_heard_is_not_praised():
    said = advice(take(lambda index, _: {"confidence": 0.1} if index % 3 else {}))
    assert said.headline.startswith("Only 38 of 112 notes") and not said.praise
