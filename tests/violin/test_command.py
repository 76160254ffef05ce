import json
import pickle
import shutil

import numpy as np
import pytest
import soundfile

from musician_studio.cli import main
from musician_studio.engine.errors import StudioError
from musician_studio.engine.violin import ViolinPerformance, play_violin
from tests.violin.sounds import cents_off, musicxml, note, tone, write


def violin(*words):
    return main(["violin", *map(str, words)])


def test_typed_notes_and_every_flag_reach_the_sound(tmp_path):
    flags = ["--mark", "dolce", "--tempo", 120, "--bow-noise", 0.5, "--no-attack", "--seed", 4]
    assert violin("G4", "A4 B4:2", *flags, "-o", tmp_path) == 0
    same = play_violin("G4 A4 B4:2", mark="dolce", tempo=120, bow_noise=0.5, attack=False, seed=4)
    assert ViolinPerformance.load(tmp_path / "phrase.json") == same
    written, rate = soundfile.read(tmp_path / "phrase.wav")
    assert len(written) == 3 * rate
    assert np.allclose(written, same.render().samples[:, 0], atol=1e-4)


def test_a_bad_input_is_named_and_writes_nothing_while_the_rest_are_played(tmp_path, capsys):
    good = [musicxml(tmp_path / "étude 🎻.xml", note("A4")), write(tmp_path / "a.wav", tone(69))]
    bad = [write(tmp_path / "silent.wav", np.zeros(44_100)), tmp_path / "missing.mid"]
    assert violin(*bad, *good, "--transpose=-2", "-o", tmp_path / "out") == 1
    names = {path.name for path in (tmp_path / "out").iterdir()}
    assert names == {"étude 🎻.wav", "étude 🎻.json", "a.wav", "a.json"}
    errors = capsys.readouterr().err
    assert '"silent.wav" is silent' in errors
    assert '"missing.mid" was not found' in errors
    assert abs(cents_off(soundfile.read(tmp_path / "out" / "a.wav")[0], 67, 0.2, 0.8)) < 2


def test_a_remake_never_replaces_its_recording(tmp_path):
    before = write(tmp_path / "a.wav", tone(69)).read_bytes()
    violin(tmp_path / "a.wav", "-o", tmp_path, "--overwrite")
    assert (tmp_path / "a.wav").read_bytes() == before


def test_a_saved_phrase_carries_its_taught_mark_to_another_computer(tmp_path, own_data_folder):
    assert violin(write(tmp_path / "a.wav", tone(69, slope=2)), "--teach", "Mine") == 0
    assert violin("G4 A4", "--mark", "mine=2,feroce=1", "-o", tmp_path) == 0
    shutil.rmtree(own_data_folder / "violin-marks")
    assert violin(tmp_path / "phrase.json", "-o", tmp_path / "again") == 0
    first, again = (soundfile.read(d / "phrase.wav")[0] for d in (tmp_path, tmp_path / "again"))
    assert np.array_equal(first, again)


def test_teaching_from_a_bad_recording_saves_nothing(tmp_path, own_data_folder, capsys):
    notes = write(tmp_path / "a.wav", tone(69)), write(tmp_path / "b.wav", tone(40))
    assert violin(*notes, "--teach", "Mine") == 1
    assert '"b.wav"' in capsys.readouterr().err
    assert not list(own_data_folder.rglob("*.json"))


def test_a_performance_pickles():
    performance = play_violin("p < (G4 A4) f")
    assert pickle.loads(pickle.dumps(performance)) == performance


def test_a_file_of_the_first_version_opens(tmp_path):
    fields = {"format": "musician-studio", "tool": "violin", "version": 1, "controls": {"room": 0}}
    fields["notes"] = [{"onset": 0, "duration": 1, "midi": 69, "mark": "dolce"}]
    (tmp_path / "old.json").write_text(json.dumps(fields))
    sound = ViolinPerformance.load(tmp_path / "old.json").render()
    assert abs(cents_off(sound.samples[:, 0], 69, 0.2, 0.9)) < 8


@pytest.mark.parametrize(
    "damage",
    [
        {"notes": [{"onset": 0, "duration": 1, "midi": 20}]},
        {"notes": [{"onset": -1, "duration": 1, "midi": 69}]},
        {"controls": {"room": 50}},
        {"taught": [{"name": "x", "level_db": [[0]]}]},
        {"tempo": 0},
    ],
)
def test_a_damaged_file_is_refused_by_name(tmp_path, damage):
    path = tmp_path / "saved.json"
    play_violin("A4").save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | damage))
    with pytest.raises(StudioError, match=r'"saved\.json" is damaged'):
        ViolinPerformance.load(path)
