"""musician-studio correct, and the result that it stores."""

import csv
import json
import shutil
from dataclasses import replace

import pytest

from musician_studio.cli import main
from musician_studio.engine.audio import read_audio
from musician_studio.engine.correction import Correction
from musician_studio.engine.correction.editing import adjust, move_onset, pin
from musician_studio.engine.correction.rendering import write_corrected
from musician_studio.engine.errors import StudioError
from tests.correction.takes import PITCHES, record, score_in, tones


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    assert main(["correct", "--example", "-o", str(folder)]) == 0
    return folder


def test_the_example_gives_audio_a_table_and_the_promised_fields(example):
    stored = json.loads((example / "Example take.json").read_text())
    assert [note["midi"] for note in stored["notes"]] == PITCHES
    assert all(abs(note["intended"] - note["onset"]) < 0.1 for note in stored["notes"])
    assert "Wrong note: C5 for C♯5 in bar 4." in stored["feedback"]
    corrected = read_audio(example / "Example take.corrected.wav")
    assert corrected.rate == 44_100
    assert corrected.duration == pytest.approx(stored["duration"], abs=0.1)
    with (example / "Example take.notes.csv").open(encoding="utf-8-sig") as file:
        row = list(csv.DictReader(file))[16]
    assert (row["bar"], row["beat"], row["note"]) == ("3", "3.5", "C5")
    assert float(row["slip_ms"]) < -40


def test_a_saved_result_opens_with_its_edits_after_its_folder_has_moved(tmp_path, example):
    result = Correction.load(example / "Example take.json")
    edited = adjust(pin(move_onset(result, 3, result.notes[3].onset + 0.03), 6), strength=0.4)
    edited.save(example / "edited.json")
    assert Correction.load(example / "edited.json") == edited
    shutil.move(example, tmp_path / "moved")
    try:
        opened = Correction.load(tmp_path / "moved" / "edited.json")
        assert opened.notes == edited.notes
        assert opened.render().duration == pytest.approx(edited.time_map()[1][-1], abs=0.001)
    finally:
        shutil.move(tmp_path / "moved", example)


@pytest.mark.parametrize(("field", "value"), [("intended", 99.0), ("meant", None), ("bar", 3)])
def test_a_damaged_result_is_refused(tmp_path, example, field, value):
    stored = json.loads((example / "Example take.json").read_text())
    stored["notes"][4][field] = value
    (tmp_path / "bad.json").write_text(json.dumps(stored))
    with pytest.raises(StudioError, match=r'"bad.json" is damaged'):
        Correction.load(tmp_path / "bad.json")


def test_a_bad_take_is_named_writes_nothing_and_does_not_stop_the_rest(tmp_path, capsys):
    (tmp_path / "empty.wav").touch()
    good = record(tmp_path, tones()[:12], "étude 練習 🎻.wav")
    words = [tmp_path / "empty.wav", good, "--score", score_in(tmp_path), "--format", "flac"]
    assert main(["correct", *map(str, words), "-o", str(tmp_path / "out")]) == 1
    assert '"empty.wav" is empty' in capsys.readouterr().err
    endings = {path.name.removeprefix(good.stem) for path in (tmp_path / "out").iterdir()}
    assert endings == {".json", ".corrected.flac", ".notes.csv"}


def test_a_score_of_the_same_name_in_the_output_folder_does_not_rename_the_result(tmp_path):
    take = record(tmp_path, tones()[:12], "tune.wav")
    words = [take, "--score", score_in(tmp_path), "-o", tmp_path]
    assert main(["correct", *map(str, words)]) == 0
    assert Correction.load(tmp_path / "tune.json").source == str(take)


def test_a_file_cut_to_almost_nothing_is_called_cut_and_not_short(tmp_path, capsys):
    take = record(tmp_path, tones())
    take.write_bytes(take.read_bytes()[:20_000])
    assert main(["correct", str(take), "-o", str(tmp_path / "out")]) == 1
    assert '"take.wav" is cut short' in capsys.readouterr().err


@pytest.mark.parametrize("strength", ["150", "-1", "0.5", "nan"])
def test_a_strength_that_is_no_percentage_is_refused(strength, capsys):
    with pytest.raises(SystemExit):
        main(["correct", "take.wav", f"--strength={strength}"])
    assert "--strength" in capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize("ending", ["wav", "flac"])
def test_the_audio_that_is_written_in_blocks_is_the_rendered_audio(example, tmp_path, ending):
    result = Correction.load(example / "Example take.json")
    write_corrected(result, tmp_path / f"streamed.{ending}")
    streamed, whole = read_audio(tmp_path / f"streamed.{ending}").samples, result.render().samples
    assert streamed.shape == whole.shape
    assert abs(streamed - whole).max() < 1e-5


def test_a_take_that_has_changed_since_its_analysis_writes_nothing(example, tmp_path):
    longer = record(tmp_path, [*tones(), (30, 31, 60)])
    result = replace(Correction.load(example / "Example take.json"), source=str(longer))
    with pytest.raises(StudioError, match="has changed"):
        write_corrected(result, tmp_path / "corrected.wav")
    assert list(tmp_path.iterdir()) == [longer]
