import numpy as np
import pytest

from musician_studio.engine.errors import StudioError
from training.maker import solo
from training.sounds import BANK_RATE, LEAD_S, LEFT_OUT, load_bank
from training.sounds.recorded import named_pitch
from training.sounds.simulated import simulated


def library_of(bank, name):
    return next(library for library in bank.libraries if library.name == name)


def test_rows_for_testing_never_enter_the_bank(whole_bank):
    assert not whole_bank.all_of("oboe")
    assert "rickenbacker" not in {library.source for library in whole_bank.libraries}


@pytest.mark.parametrize(
    ("name", "library", "midi"),
    [
        ("vowel_a_a3", "hadzi-fia", 45),
        ("vowel_a_bb4_short_rr1", "hadzi-fia", 58),
        ("b3_mf_rr1", "electric-clean", 59),
        ("Ds4vH", "upright-kw", 63),
        ("violin_As5_1_mezzo-forte_artificial-harmonic", "philharmonia", 82),
        ("HEADROOM_PIANO_LEVEL2_DECCA_102", "headroom", 102),
    ],
)
def test_a_file_name_is_read_in_its_librarys_octaves(name, library, midi):
    assert named_pitch(name, library) == midi


def test_a_note_that_is_not_at_its_named_pitch_is_passed_over(whole_bank):
    assert library_of(whole_bank, "nylon").pitches == pytest.approx([46, 59], abs=0.05)


def test_every_note_has_its_onset_at_the_same_place(whole_bank):
    for sound in library_of(whole_bank, "splendid").sounds:
        first = np.argmax(np.abs(sound.samples) > 0.1 * np.abs(sound.samples).max())
        assert first / BANK_RATE == pytest.approx(LEAD_S, abs=0.002)


def test_a_fit_and_its_judge_share_no_player_and_no_room(whole_bank):
    met = []
    for bank in whole_bank.split(LEFT_OUT):
        takes = [
            solo(bank, name, 1.5, np.random.default_rng(seed), chances={})
            for seed, name in enumerate(bank.instruments * 3)
            if name != "electric_bass"  # none of these that is left out is slapped
        ]
        rooms = {take.channel.room.name for take in takes if take.channel.room}
        met.append({take.stems[0].library.partition("/")[0] for take in takes} | rooms)
    assert not met[0] & set(LEFT_OUT)
    assert {"iowa", "hadzi-fia", "Basement"} <= met[1] <= set(LEFT_OUT)


def test_a_simulated_string_is_in_tune_and_brighter_when_pulled():
    sounds = [sound for sound in simulated(count=1, seconds=0.15) if round(sound.midi) == 43]
    treble = {sound.technique: np.diff(sound.samples).std() for sound in sounds}
    assert treble["pull"] > treble["plain"]


def test_a_folder_without_recordings_is_named(tmp_path):
    with pytest.raises(StudioError, match=r"index\.csv"):
        load_bank(tmp_path, tmp_path / "bank")
    assert not list((tmp_path / "bank").iterdir())
