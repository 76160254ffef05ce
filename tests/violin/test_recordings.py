import numpy as np
import pytest

from musician_studio.engine.audio import Audio
from musician_studio.engine.errors import StudioError
from musician_studio.engine.pitches import hertz
from musician_studio.engine.violin.measuring.mark_fit import attack_components, teach_mark, vibrato
from musician_studio.engine.violin.measuring.note import analyse_note
from musician_studio.engine.violin.model.marks import find_mark, keep_mark, taught_marks
from musician_studio.engine.violin.model.motion import FRAME_S, decibels
from tests.violin.sounds import (
    RATE,
    between,
    brightness_hz,
    cents_off,
    harmonic_db,
    level_db,
    noise_db,
    play,
    rise_s,
    tone,
    write,
)


def analysed(samples):
    return analyse_note(Audio(samples.astype(np.float32)[:, None], RATE, "note.wav"))


@pytest.mark.parametrize("midi", [54.1, 69.3, 100])
def test_analysis_recovers_pitch_vibrato_harmonics_and_noise(midi):
    note = analysed(tone(midi, cents=25, speed=6.5, hiss=0.002))
    assert note.midi == pytest.approx(midi, abs=0.04)
    assert vibrato(note) == pytest.approx((25, 6.5), rel=0.08)
    assert note.harmonics[30:140, :6].mean(axis=0) == pytest.approx(0.2 / np.arange(1, 7), rel=0.02)
    measured = decibels(note.noise[30:140, 8:30].mean())
    assert measured == pytest.approx(decibels(0.002**2 / (RATE / 2)), abs=3)


def test_a_low_note_with_faint_odd_harmonics_is_not_taken_for_its_octave():
    assert analysed(tone(70) + 0.12 * tone(58)).midi == pytest.approx(58, abs=0.05)


def test_a_knock_and_the_silence_round_a_note_are_no_part_of_it():
    random = np.random.default_rng(0)
    take = np.pad(0.3 * tone(72), RATE) + 0.001 * random.standard_normal(3 * RATE)
    take[10_000:10_400] += 0.3 * random.standard_normal(400)
    note = analysed(take)
    assert (note.onset * FRAME_S, note.end * FRAME_S) == pytest.approx((1, 2), abs=0.04)


def test_the_count_of_attack_components_moves_from_its_prior_towards_the_data():
    note = analysed(tone(69, slope=0.3))
    mean, deviation = attack_components(note)
    assert note.peaks.mean() < mean < 1.5
    assert deviation < 1 / 6


@pytest.mark.parametrize("method", ["default", "paper"])
def test_a_remake_measures_like_its_original_but_is_no_copy(tmp_path, method):
    original = tone(69, cents=15, hiss=0.003)
    remade = play(write(tmp_path / "a.wav", original), method=method)
    assert len(remade) == pytest.approx(len(original), abs=256)
    for frequency in 440 * np.arange(1, 9):
        wanted = harmonic_db(original, frequency, 0.2, 0.8)
        assert harmonic_db(remade, frequency, 0.2, 0.8) == pytest.approx(wanted, abs=1.5)
    assert np.corrcoef(between(remade, 0, 0.9), between(original, 0, 0.9))[0, 1] < 0.9


def test_a_remake_has_its_originals_noise_unless_that_is_switched_off(tmp_path):
    original = tone(69, hiss=0.003)
    path, wanted = write(tmp_path / "a.wav", original), noise_db(original, 69, 0.2, 0.8)
    assert noise_db(play(path), 69, 0.2, 0.8) == pytest.approx(wanted, abs=2)
    assert noise_db(play(path, slip_noise=False), 69, 0.2, 0.8) < wanted - 8


@pytest.mark.parametrize("transpose", [-12, -3, 7, 24])
def test_a_transposed_remake_is_in_tune_and_as_loud(tmp_path, transpose):
    original = tone(69.3)
    remade = play(write(tmp_path / "a.wav", original), transpose=transpose)
    assert abs(cents_off(remade, 69.3 + transpose, 0.2, 0.8)) < 2
    assert level_db(remade) == pytest.approx(level_db(original), abs=1)


def test_a_transposition_out_of_range_is_refused(tmp_path):
    with pytest.raises(StudioError, match=r'"a.wav" is A3.* F♯3 is below'):
        play(write(tmp_path / "a.wav", tone(57)), transpose=-3)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: np.zeros(RATE), "is silent"),
        (lambda: tone(69, 0.06), "lasts only"),
        (lambda: np.tile(tone(69), 61), "lasts 61 s"),
        (lambda: 0.1 * np.random.default_rng(0).standard_normal(RATE), "no clear pitch"),
        (lambda: tone(69) + tone(73), "several notes at once"),
        (lambda: tone(69, hiss=0.001) + tone(76), "several notes at once"),
        (lambda: tone(45), "sounds like A2, outside"),
    ],
)
def test_what_is_no_violin_note_or_line_is_refused_by_name(tmp_path, make, reason):
    with pytest.raises(StudioError, match=f'"take.wav".*{reason}'):
        play(write(tmp_path / "take.wav", make()))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x / 500,
        lambda x: np.clip(20 * x, -1, 1),
        lambda x: x + 0.3,
        lambda x: np.column_stack([x, -x]),
        lambda x: np.column_stack([0 * x, x]),
    ],
)
def test_a_poor_recording_is_still_remade(tmp_path, spoil):
    remade = play(write(tmp_path / "a.wav", spoil(tone(69))))
    assert abs(cents_off(remade, 69, 0.2, 0.8)) < 2
    assert 0 < np.abs(remade).max() < 1


def test_a_mark_taught_by_one_note_carries_its_bowing_to_any_pitch():
    keep_mark(teach_mark("Soft", [analysed(tone(69, slope=2.2, rise=0.3))]))
    keep_mark(teach_mark("Hard", [analysed(tone(69, slope=0.6, rise=0.01, cents=30))]))
    for name in ("A3", "E6"):
        soft, hard = (play(name, mark=mark) for mark in ("soft", "HARD"))
        assert rise_s(soft) > rise_s(hard) + 0.06
        assert brightness_hz(hard, 0.3, 0.8) > 1.3 * brightness_hz(soft, 0.3, 0.8)
    assert find_mark("soft").vibrato_cents < 1
    assert find_mark("hard").vibrato_cents == pytest.approx(30, abs=3)
    assert harmonic_db(play("hard E6"), hertz(88), 0.3, 0.8) > 0


def test_any_name_is_kept_apart_and_none_is_replaced_unasked(own_data_folder):
    note = analysed(tone(69, 0.2))
    names = ["../a", "<b>x</b>", "<b>x<|b>", "松 🎻"]
    paths = {keep_mark(teach_mark(name, [note])) for name in names}
    assert {path.parent for path in paths} == {own_data_folder / "violin-marks"}
    (own_data_folder / "violin-marks" / "broken.json").write_text("{")
    assert sorted(mark.name for mark in taught_marks().values()) == sorted(names)
    for name, reason in (("../A", "already"), ("Dolce", "built-in"), (" ", "no name")):
        with pytest.raises(StudioError, match=reason):
            keep_mark(teach_mark(name, [note]))
