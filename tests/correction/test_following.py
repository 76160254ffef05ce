"""The score is followed through whatever a student does."""

import numpy as np
import pytest
import soundfile

from musician_studio.engine.alignment import Alignment, Heard
from musician_studio.engine.alignment.events import events_of
from musician_studio.engine.alignment.onsets import Onset
from musician_studio.engine.audio import Audio, write_audio
from musician_studio.engine.correction import correct
from musician_studio.engine.correction.example import TEMPO, TUNE, play
from musician_studio.engine.correction.wording import sentences
from musician_studio.engine.errors import StudioError
from musician_studio.engine.score import Bar, Note, Part, Score
from tests.correction.takes import (
    MEANT,
    PITCHES,
    POSITIONS,
    RATE,
    column,
    one_after_another,
    record,
    score_in,
    slips,
    spread_ms,
    tones,
)


def follow(folder, played):
    return correct(record(folder, played), score=score_in(folder))


def statuses(result, status):
    return [note.event for note in result.notes if note.status == status]


def test_onsets_are_found_within_a_few_milliseconds(tmp_path):
    times = MEANT + slips()
    result = follow(tmp_path, tones(times))
    assert statuses(result, "played") == list(range(len(TUNE)))
    assert spread_ms(column(result, "onset") - times[:-1]) < 3
    assert np.abs(column(result, "onset") - times[:-1]).max() < 0.025
    assert column(result, "confidence").min() > 0.5


@pytest.mark.parametrize("error", [-1, 2, 12])
def test_a_long_wrong_note_is_named_and_is_no_restart(tmp_path, error):
    pitches = [midi + error * (i == 21) for i, midi in enumerate(PITCHES)]
    result = follow(tmp_path, tones(pitches=pitches))
    assert statuses(result, "wrong") == [21]
    assert result.notes[21].played_midi == pitches[21]
    assert set(column(result, "passage")) == {0}
    assert "in bar 4" in next(s for s in sentences(result) if s.startswith("Wrong note"))


@pytest.mark.parametrize("first", [3, 13, 24])
@pytest.mark.parametrize("gap", [0.02, 0.9])
def test_skipped_notes_are_missing_whether_or_not_their_time_passes(tmp_path, gap, first):
    result = follow(tmp_path, one_after_another((0, first), (first + 3, 40), gap=gap))
    assert statuses(result, "missing") == [first, first + 1, first + 2]
    assert np.abs(column(result, "intended") - column(result, "onset")).max() < 0.03


def test_a_restart_gives_both_attempts(tmp_path):
    result = follow(tmp_path, one_after_another((0, 17), (5, 40)))
    assert column(result, "event").tolist() == [*range(17), *range(5, 40)]
    assert "You went back to bar 2" in " ".join(sentences(result))


def test_a_start_in_the_middle_and_an_early_stop_leave_the_rest_unplayed(tmp_path):
    result = follow(tmp_path, one_after_another((11, 28)))
    assert statuses(result, "played") == list(range(11, 28))
    assert len(statuses(result, "unplayed")) == len(TUNE) - 17


def test_tuning_up_beforehand_is_not_part_of_the_piece(tmp_path):
    piece = [(onset + 4, end + 4, midi) for onset, end, midi in tones()]
    result = follow(tmp_path, [(0.3, 1.8, 69), (2.0, 3.4, 62), *piece])
    assert statuses(result, "played") == list(range(len(TUNE)))
    assert result.notes[0].onset == pytest.approx(MEANT[0] + 4, abs=0.03)


@pytest.mark.parametrize(("semitones", "cents"), [(0, 30), (-1, 0), (-2, 35), (-12, 0), (7, -20)])
def test_another_tuning_key_or_octave_is_allowed_for(tmp_path, semitones, cents):
    result = follow(tmp_path, tones(pitches=np.add(PITCHES, semitones + cents / 100)))
    assert result.transposition == semitones
    assert result.tuning_hz == pytest.approx(440 * 2 ** (cents / 1200), abs=1)
    assert len(statuses(result, "played")) == len(TUNE)


def test_every_stroke_on_one_pitch_gets_its_own_note(tmp_path):
    onsets = 0.5 + 0.3 * np.arange(24)
    take = record(tmp_path, [(onset, onset + 0.24, 62) for onset in onsets])
    result = correct(take, score=score_in(tmp_path, [(62, 0.5)] * 24))
    assert column(result, "onset") == pytest.approx(onsets, abs=0.02)


def test_intonation_is_measured_in_cents(tmp_path):
    result = follow(tmp_path, tones(pitches=[m + 0.35 * (i == 9) for i, m in enumerate(PITCHES)]))
    assert result.notes[9].cents == pytest.approx(35, abs=4)
    assert np.abs(np.delete(column(result, "cents"), 9)).max() < 6


def test_noise_hum_and_opposed_channels_do_not_lose_the_notes(tmp_path):
    sound = play(tones(), RATE).samples[:, 0]
    hum = 0.02 * np.sin(2 * np.pi * 100 * np.arange(len(sound)) / RATE)
    noisy = 0.01 * (sound + hum + np.random.default_rng(0).normal(0, 0.03, len(sound)))
    write_audio(tmp_path / "room.wav", Audio(np.c_[noisy, -noisy].astype("f4"), RATE))
    result = correct(tmp_path / "room.wav", score=score_in(tmp_path))
    assert column(result, "onset") == pytest.approx(MEANT[:-1], abs=0.04)


def with_repeat_and_double_stops(folder):
    """Bars 1 and 2 are repeated, and every bar opens with a double stop."""
    names = dict(zip([0, 1, 2, 4, 6, 7, 9, 10, 11], ["C", "C", "D", "E", "F", "G", "A", "A", "B"]))
    bars = [""] * 8
    for (midi, length), position in zip(TUNE, POSITIONS):
        for pitch in [midi] + [midi - 5] * int(position % 4 == 0):
            bars[int(position // 4)] += (
                f"<note>{'<chord/>' * (pitch != midi)}<pitch><step>{names[pitch % 12]}</step>"
                f"<alter>{int(pitch % 12 in (1, 6, 10))}</alter><octave>{pitch // 12 - 1}</octave>"
                f"</pitch><duration>{int(2 * length)}</duration></note>"
            )
    bars[0] = f'<attributes><divisions>2</divisions></attributes><sound tempo="{TEMPO}"/>{bars[0]}'
    bars[1] += '<barline location="right"><repeat direction="backward"/></barline>'
    measures = "".join(f'<measure number="{n}">{bar}</measure>' for n, bar in enumerate(bars, 1))
    (folder / "tune.musicxml").write_text(
        '<score-partwise><part-list><score-part id="a"><part-name>Violin</part-name></score-part>'
        f'</part-list><part id="a">{measures}</part></score-partwise>'
    )
    return folder / "tune.musicxml"


@pytest.mark.parametrize("spans", [[(0, 40)], [(0, 11), (0, 40)]], ids=["skipped", "taken"])
def test_a_repeat_may_be_taken_or_not_with_double_stops(tmp_path, spans):
    line = one_after_another(*spans, gap=0.02)
    events = [event for first, stop in spans for event in range(first, stop)]
    lower = [
        (onset, end, midi - 5)
        for (onset, end, midi), event in zip(line, events)
        if POSITIONS[event] % 4 == 0
    ]
    score = with_repeat_and_double_stops(tmp_path)
    result = correct(record(tmp_path, line + lower), score=score)
    assert not statuses(result, "missing") + statuses(result, "wrong")
    assert len(column(result, "onset")) == len(line + lower)
    assert np.unique(column(result, "onset")) == pytest.approx([t[0] for t in line], abs=0.03)
    assert "went back" not in " ".join(sentences(result))


def test_a_score_too_long_to_search_whole_is_still_followed_through_a_far_jump(tmp_path):
    rng = np.random.default_rng(2)
    pitches = 60 + np.cumsum(rng.integers(1, 19, 1500)) % 20
    events = [*range(1000, 1100), *range(40, 120)]
    played = [(0.5 + 0.2 * i, 0.68 + 0.2 * i, pitches[event]) for i, event in enumerate(events)]
    score = score_in(tmp_path, [(int(midi), 0.25) for midi in pitches])
    assert column(correct(record(tmp_path, played), score=score), "event").tolist() == events


@pytest.mark.parametrize("seed", range(3))
def test_another_tune_in_the_same_key_is_refused(tmp_path, seed):
    other = np.random.default_rng(seed).permutation(PITCHES)
    with pytest.raises(StudioError, match=r'"take.wav" does not match "tune.mid"'):
        follow(tmp_path, tones(pitches=other))


@pytest.mark.parametrize(
    ("level", "seconds", "cause"),
    [(0, 3, "silent"), (0.1, 3, "only noise"), (0.1, 0.2, "lasts only")],
)
def test_a_recording_without_music_is_refused_for_its_cause(tmp_path, level, seconds, cause):
    noise = np.random.default_rng(0).normal(0, level, (int(seconds * RATE), 1))
    write_audio(tmp_path / "empty room.wav", Audio(noise.astype("f4"), RATE))
    with pytest.raises(StudioError, match=cause) as refusal:
        correct(tmp_path / "empty room.wav", score=score_in(tmp_path))
    assert '"empty room.wav"' in str(refusal.value)


def test_the_player_is_not_blamed_for_what_a_damaged_file_has_lost(tmp_path):
    sound, rate = soundfile.read(record(tmp_path, tones()), dtype="float32")
    sound[4 * rate : 5 * rate] = np.nan
    soundfile.write(tmp_path / "damaged.wav", sound, rate, "FLOAT")
    result = correct(tmp_path / "damaged.wav", score=score_in(tmp_path))
    assert "damaged" in result.warnings[0]
    assert any(note.status_unsure for note in result.notes)
    assert not any(word in " ".join(sentences(result)) for word in ("not heard", "Practise"))


@pytest.mark.parametrize("tied", [4, 11])
def test_a_repeated_note_that_is_held_over_puts_no_blame_on_the_next(tmp_path, tied):
    midi, length = TUNE[tied]
    tune = [*TUNE[:tied], (midi, 0.75 * length), (midi, 0.25 * length), *TUNE[tied + 1 :]]
    result = correct(record(tmp_path, tones()), score=score_in(tmp_path, tune))
    assert not statuses(result, "wrong")
    assert result.notes[tied + 1].unsure
    assert result.notes[tied + 2].onset == pytest.approx(MEANT[tied + 1], abs=0.025)


@pytest.mark.parametrize(("score_notes", "matches"), [(60, True), (400, False)])
def test_halting_scraps_are_believed_of_a_short_score_but_not_of_a_long_one(score_notes, matches):
    notes = tuple(Note(position, 1, 60) for position in range(score_notes))
    events = events_of(Score("", "", (Part("", notes),), (Bar(0, 400, "1", 0, (4, 4)),)), notes)
    passages = [
        [
            Heard(first + step, Onset(first + step, 1, 0), first + step + 1, step % 4 != 3, (), ())
            for step in range(13)
        ]
        for first in (0, 30)
    ]
    assert Alignment(events, passages, 0, 0.0, 1.0).matches == matches
