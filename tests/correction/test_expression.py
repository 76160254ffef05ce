"""Slips of pitch and loudness are told from what was meant, and only they are taken out."""

import json
from dataclasses import replace

import numpy as np
import pytest

from musician_studio import Correction, StudioError, correct
from musician_studio.cli import main
from musician_studio.engine.audio import read_audio, write_audio
from musician_studio.engine.correction.editing import adjust, pin, retime, toggle_put_right
from musician_studio.engine.correction.example import play
from musician_studio.engine.correction.expression.changes import can_put_right, note_changes
from musician_studio.engine.correction.expression.shaping import with_meant_level
from musician_studio.engine.correction.rendering import partly_corrected
from tests.correction.takes import MEANT, PITCHES, RATE, score_in, tones

SLIPS = {6: ("sharp", 0.38, 0), 13: ("flat", -0.33, 0), 18: ("loud", 0, 8), 27: ("soft", 0, -8)}
WRONG = 32
TUNED = 0.2  # semitones above A = 440


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("expression")
    pitches = np.array(PITCHES) + TUNED
    pitches[[*SLIPS]] += [semitones for _, semitones, _ in SLIPS.values()]
    pitches[WRONG] += 2
    take = play(tones(pitches=pitches), RATE)
    time = np.arange(len(take.samples)) / RATE
    level_db = 5 * np.sin(2 * np.pi * time / 14) - 6  # the phrase's swell
    for index, (_, _, slip_db) in SLIPS.items():
        level_db += slip_db * ((time > MEANT[index]) & (time < MEANT[index + 1]))
    gain = 10 ** (np.convolve(level_db, np.ones(100) / 100, "same") / 20)
    write_audio(
        folder / "take.wav", replace(take, samples=take.samples * gain[:, None].astype("f4"))
    )
    return correct(folder / "take.wav", score=score_in(folder), strength=0)


def heard_again(result, folder):
    write_audio(folder / "again.wav", result.render())
    return correct(folder / "again.wav", score=result.score)


def flagged(result):
    return {index: note.flags for index, note in enumerate(result.notes) if note.flags}


def edited(result, index, **fields):
    notes = [replace(note, **fields) if i == index else note for i, note in enumerate(result.notes)]
    return retime(replace(result, notes=tuple(notes)))


def test_slips_are_flagged_and_the_tuning_and_the_swell_are_not(result):
    assert flagged(result) == {index: (flag,) for index, (flag, _, _) in SLIPS.items()}


def test_pitch_and_loudness_are_left_alone_unless_asked_for(result):
    assert np.array_equal(result.render().samples, read_audio(result.source).samples)


def test_the_corrected_take_has_no_slips_and_its_good_notes_are_untouched(result, tmp_path):
    full = adjust(result, intonation=1, dynamics=1)
    assert flagged(heard_again(full, tmp_path)) == {}
    touched = np.flatnonzero(full.render().samples != read_audio(result.source).samples) / RATE
    assert all(
        any(MEANT[i] - 0.06 < time < MEANT[i + 1] + 0.06 for i in SLIPS) for time in touched[::50]
    )


def test_each_strength_scales_its_own_changes(result):
    full, half = (note_changes(adjust(result, intonation=s, dynamics=1)) for s in (1, 0.5))
    assert [c.semitones for c in half] == pytest.approx([c.semitones / 2 for c in full])
    assert [c.gain_db for c in half] == [c.gain_db for c in full]
    with pytest.raises(StudioError, match="0 to 100%"):
        adjust(result, dynamics=1.5)


def test_a_wrong_note_is_put_right_only_when_asked_and_that_is_saved(result, tmp_path):
    assert heard_again(adjust(result, intonation=1), tmp_path).notes[WRONG].status == "wrong"
    toggle_put_right(result, WRONG).save(tmp_path / "saved.json")
    note = heard_again(Correction.load(tmp_path / "saved.json"), tmp_path).notes[WRONG]
    assert note.status == "played" and abs(note.cents) < 8


@pytest.mark.parametrize("doubt", [{"confidence": 0.1}, {"status_unsure": True}])
def test_a_note_that_we_are_unsure_of_is_neither_flagged_nor_changed(result, doubt):
    unsure = edited(edited(adjust(result, intonation=1), 6, **doubt), WRONG, **doubt)
    assert 6 not in flagged(unsure) and not can_put_right(unsure, WRONG)
    assert [change.start for change in note_changes(unsure)] == [result.notes[13].onset]


def test_a_note_that_the_player_meant_is_no_slip(result):
    assert 6 not in flagged(pin(result, 6))


def test_in_a_chord_the_pitch_is_reported_and_left_alone(result):
    notes = list(adjust(result, intonation=1).notes)
    notes[6:7] = replace(notes[6], midi=60, cents=0.0), replace(notes[6], cents=60.0)
    chord = retime(replace(result, notes=tuple(notes), intonation=1))
    assert chord.notes[7].flags == ("sharp",)
    assert [change.start for change in note_changes(chord)] == [result.notes[13].onset]


def test_with_others_playing_pitch_and_loudness_are_not_judged(result):
    together = retime(replace(result, accompanied=True, intonation=1, dynamics=1))
    assert not flagged(together) and not note_changes(together)


@pytest.mark.parametrize("written", [{"accented": True}, {"velocity": 112}])
def test_a_written_accent_or_dynamic_is_no_slip(result, written):
    notes = with_meant_level(edited(result, 18, **written).notes)
    assert flagged(retime(replace(result, notes=notes))).keys() == SLIPS.keys() - {18}


def test_the_command_takes_both_strengths_in_percent(result, tmp_path):
    words = ["correct", result.source, "--score", result.score, "-o", str(tmp_path)]
    assert main([*words, "--intonation", "100", "--dynamics", "50"]) == 0
    stored = json.loads((tmp_path / "take.json").read_text("utf-8"))
    assert (stored["intonation"], stored["dynamics"]) == (1, 0.5)
    assert stored["notes"][6]["flags"] == ["sharp"] and stored["notes"][0]["flags"] == []


def test_a_preview_is_corrected_inside_its_span_and_is_the_take_outside(result, tmp_path):
    result, take = adjust(result, strength=1, intonation=1), read_audio(result.source)
    span = MEANT[10] - 0.1, MEANT[17] + 0.1
    audio, source, target = partly_corrected(result, take, span)
    first, after = round(span[0] * RATE), len(take.samples) - round(span[1] * RATE)
    assert np.array_equal(audio.samples[:first], take.samples[:first])
    assert np.array_equal(audio.samples[-after:], take.samples[-after:])
    flat = result.notes[13]
    assert np.interp(flat.onset, source, target) == pytest.approx(flat.intended)
    write_audio(tmp_path / "preview.wav", audio)
    still_flagged = flagged(correct(tmp_path / "preview.wav", score=result.score))
    assert 6 in still_flagged and 13 not in still_flagged
