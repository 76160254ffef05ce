"""From a recording to who plays which note."""

import numpy as np
import pytest

from musician_studio.engine import listener
from musician_studio.engine.errors import StudioError
from musician_studio.engine.separation import separate
from musician_studio.engine.separation.assigning.hidden_notes import hidden_notes
from musician_studio.engine.separation.assigning.parts import PartNote
from musician_studio.engine.separation.assigning.roles import Role
from musician_studio.engine.separation.example import seated
from tests.separation.ensembles import (
    LOWER,
    MIDDLE,
    RATE,
    TUNES,
    UPPER,
    clarity_db,
    decibels,
    played,
    write_mix,
    write_score,
)


def shifted(tune, semitones):
    return tuple((midi + semitones, beats) for midi, beats in tune)


def test_parts_come_in_the_order_asked_for(tmp_path):
    mix = write_mix(tmp_path / "trio.wav", [played(name) for name in TUNES])
    names = ["cello", "flute", "clarinet"]
    result = separate(mix, parts=names)
    assert not result.warnings
    for name, part in zip(names, result.render()):
        assert clarity_db(played(name), part) > 9


def test_with_no_names_the_parts_are_proposed_from_high_to_low(duet):
    upper, lower, _ = separate(duet).render()
    assert clarity_db(played("flute"), upper) > 10
    assert clarity_db(played("cello"), lower) > 10


def test_two_of_a_kind_are_the_upper_and_the_lower_voice(tmp_path):
    sounds = [played("clarinet", UPPER), played("clarinet")]
    result = separate(write_mix(tmp_path / "two.wav", sounds), parts="clarinet,clarinet")
    assert [part.name for part in result.parts] == ["Clarinet 1", "Clarinet 2"]
    assert all(clarity_db(true, part) > 9 for true, part in zip(sounds, result.render()))


def test_players_who_were_not_asked_for_are_the_residual(duet):
    cello, rest = separate(duet, parts="cello").render()
    assert clarity_db(played("cello"), cello) > 10
    assert clarity_db(played("flute"), rest) > 10


@pytest.mark.parametrize("absent", ["tuba", "trumpet", "piano"])
def test_a_part_that_does_not_play_is_silent_with_a_warning(duet, absent):
    result = separate(duet, parts=["flute", absent, "cello"])
    (warning,) = result.warnings
    assert warning.startswith(f"{absent.capitalize()} is not heard")
    assert not result.render()[1].samples.any()


def test_a_taught_instrument_can_be_a_part(tmp_path):
    lesson = write_mix(tmp_path / "lesson.wav", [played("clarinet", shifted(MIDDLE, 3))])
    listener.teach(lesson, "Chalumeau")
    mix = write_mix(tmp_path / "mix.wav", [played("flute"), played("clarinet")])
    result = separate(mix, parts="chalumeau,flute")
    assert result.parts[0].name == "Chalumeau"
    assert clarity_db(played("clarinet"), result.render()[0]) > 9


def test_a_score_names_the_parts_and_guides_players_who_tune_low(tmp_path):
    sounds = [played("flute", tuning=-1.2), played("cello", tuning=-1.2)]
    score = write_score(tmp_path / "score.mid", {"Flauto I": UPPER, "Basso": LOWER})
    result = separate(write_mix(tmp_path / "mix.wav", sounds), score=score)
    assert [(p.name, p.instrument) for p in result.parts] == [
        ("Flauto I", "flute"),
        ("Basso", None),
    ]
    assert all(clarity_db(true, part) > 13 for true, part in zip(sounds, result.render()))


def test_a_wrong_note_stays_with_its_player(tmp_path):
    sounds = [played("flute", (*UPPER[:4], (83, 1), *UPPER[5:])), played("cello")]
    score = write_score(tmp_path / "score.mid", {"Flute": UPPER, "Cello": LOWER})
    flute = separate(write_mix(tmp_path / "mix.wav", sounds), score=score).render()[0]
    note = slice(round(2.8 * RATE), round(3.2 * RATE))
    assert clarity_db(sounds[0][note], flute.samples[note]) > 10


def test_a_written_part_that_nobody_plays_is_silent_with_a_warning(tmp_path, duet):
    result = separate(duet, score=write_score(tmp_path / "score.mid", TUNES))
    assert "clarinet is not heard" in result.warnings[0]
    flute, clarinet, *_ = result.render()
    assert decibels(clarinet.samples, flute.samples) < -60


def test_the_score_of_another_piece_is_refused(tmp_path, duet):
    tune = tuple((60 + 7 * step % 12, 1) for step in range(16))
    score = write_score(tmp_path / "other.mid", {"A": tune, "B": shifted(tune[::-1], -11)})
    with pytest.raises(StudioError, match=r'"duet.wav" does not match "other.mid": '):
        separate(duet, score=score)


@pytest.mark.parametrize(
    ("sound", "message"),
    [
        (np.zeros(RATE), "silent"),
        (np.random.default_rng(0).normal(0, 0.1, RATE), "only noise"),
        (np.sin(np.arange(RATE // 10) / 5), "lasts only"),
    ],
)
def test_a_recording_with_no_music_is_refused(tmp_path, sound, message):
    with pytest.raises(StudioError, match=message):
        separate(write_mix(tmp_path / "mix.wav", [sound.astype(np.float32)]), parts="flute,cello")


def test_a_faint_note_fills_the_rest_of_the_player_whose_line_it_is_on():
    chances = np.zeros((200, listener.PITCHES), np.uint8)
    for midi in (62, 86):  # a twelfth above the bass, and a high harmonic that is nobody's note
        chances[50:100, midi - listener.LOWEST_MIDI] = 255 * np.sqrt(0.15)
    hearing = listener.Hearing((), 0, 4.0, 0.0, False, np.zeros((100, 19)), chances)
    notes = [PartNote(0, 1, 64, 0), PartNote(2, 4, 60, 0), PartNote(0, 4, 43, 1)]
    players = {0: Role("clarinet", "clarinet", np.ones(0)), 1: Role("cello", "cello", np.ones(0))}
    (found,) = hidden_notes(hearing, notes, players)
    assert (found.part, found.pitch) == (0, 62)
    assert (found.onset, found.end) == pytest.approx((1, 2), abs=0.05)


def test_no_faint_note_is_believed_while_everyone_rests():
    chances = np.zeros((200, listener.PITCHES), np.uint8)
    chances[50:100, 62 - listener.LOWEST_MIDI] = 255 * np.sqrt(0.15)
    hearing = listener.Hearing((), 0, 4.0, 0.0, False, np.zeros((100, 19)), chances)
    notes = [PartNote(0, 1, 64, 0), PartNote(2, 4, 60, 0)]
    assert not hidden_notes(hearing, notes, {0: Role("clarinet", "clarinet", np.ones(0))})


def test_seats_keep_two_of_a_kind_apart_where_they_cross(tmp_path):
    falling = tuple((midi, 1) for midi in (79, 77, 76, 74, 72, 71, 69, 67, 65, 62))
    rising = tuple((midi, 1) for midi in (60, 62, 62, 64, 65, 67, 72, 74, 74, 76))
    sounds = [seated(played("clarinet", falling), -0.5), seated(played("clarinet", rising), 0.5)]
    found = separate(write_mix(tmp_path / "mix.wav", sounds), parts="clarinet,clarinet").render()
    assert all(clarity_db(true, part) > 12 for true, part in zip(sounds, found))


def test_a_part_that_is_played_an_octave_under_its_score_is_found(tmp_path):
    sounds = [played(name) for name in TUNES]
    score = write_score(tmp_path / "score.mid", TUNES | {"cello": shifted(LOWER, 12)})
    cello = separate(write_mix(tmp_path / "mix.wav", sounds), score=score).render()[2]
    assert clarity_db(sounds[2], cello) > 9


def test_two_players_who_only_take_turns_are_both_kept(tmp_path):
    sounds = [played("flute", (*UPPER[:5], (0, 5))), played("clarinet", ((0, 5), *MIDDLE[5:]))]
    found = separate(write_mix(tmp_path / "mix.wav", sounds), parts="flute,clarinet").render()
    assert all(clarity_db(true, part) > 12 for true, part in zip(sounds, found))


def test_a_solo_is_not_dealt_out_to_two_of_a_kind(tmp_path):
    solo = played("clarinet", (*UPPER[:5], *shifted(MIDDLE[5:], -7)))
    result = separate(write_mix(tmp_path / "solo.wav", [solo]), parts="clarinet,clarinet")
    assert {note.part for note in result.notes} == {0}
    assert "Clarinet 2 is not heard" in result.warnings[0]


def test_a_piano_with_a_track_for_each_hand_may_be_named_once(tmp_path):
    tunes = {"Flute": UPPER, "Piano right hand": MIDDLE, "Piano left hand": LOWER}
    mix = write_mix(tmp_path / "mix.wav", [played(name) for name in TUNES])
    result = separate(mix, parts="flute,piano", score=write_score(tmp_path / "duo.mid", tunes))
    assert [part.score_part for part in result.parts] == [1, 4]
    assert sum(note.part == 1 for note in result.notes) == len(MIDDLE) + len(LOWER)
