import csv
import json

import numpy as np
import pytest

from musician_studio.cli import main
from musician_studio.engine.audio import read_audio
from musician_studio.engine.errors import StudioError
from musician_studio.engine.separation import Separation
from tests.separation.ensembles import TUNES, clarity_db, played, write_score


def run(*words):
    return main(["separate", *map(str, words)])


def test_the_command_writes_parts_a_play_along_mix_and_loudness(tmp_path, duet):
    mix, out = duet.rename(tmp_path / "二重奏 é 🎻.wav"), tmp_path / "out"
    assert run(mix, "--parts", "flute,cello", "--without", "Flute", "--loudness", "-o", out) == 0
    stored = json.loads((out / f"{mix.stem}.json").read_text())
    files = [*(part["file"] for part in stored["parts"]), stored["residual"]]
    flute, cello, rest = (read_audio(out / name).samples for name in files)
    assert np.allclose(flute + cello + rest, read_audio(mix).samples, atol=1e-6)
    assert clarity_db(played("flute"), flute) > 10
    assert np.allclose(read_audio(out / f"{mix.stem}.without flute.wav").samples, cello + rest)
    with (out / f"{mix.stem}.loudness.csv").open(encoding="utf-8-sig") as table:
        rows = [row for row in csv.DictReader(table) if row["seconds"] == "0.576"]
    levels = {(row["part"], row["note"]): float(row["level_db"]) for row in rows}
    assert levels["Flute", "E5"] == pytest.approx(-20, abs=3)
    assert levels["Cello", "C3"] == pytest.approx(-20, abs=3)


def test_a_saved_result_is_separated_again_with_its_edits(tmp_path, known_duet):
    edited = known_duet.move(range(10), None)
    edited.save(tmp_path / "edited.json")
    assert Separation.load(tmp_path / "edited.json") == edited
    assert run(tmp_path / "edited.json", "-o", tmp_path / "out") == 0
    assert clarity_db(played("flute"), read_audio(tmp_path / "out" / "edited.residual.wav")) > 12


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--parts", "flute,chello"], "The nearest name is cello"),
        (["--parts", "flute,cello", "--score", "trio.mid"], "has 3 parts (flute, clarinet, cello)"),
        (["--score", "trio.mid", "--method", "paper"], "uses no score"),
        (["--parts", ",".join(["violin"] * 13)], "too many"),
        (["--parts", "flute,cello", "--without", "3"], "Choose one: 1 Flute, 2 Cello"),
    ],
)
def test_wrong_options_are_explained_and_write_nothing(
    tmp_path, duet, flags, message, capsys, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    write_score("trio.mid", TUNES)
    assert run(duet, *flags, "-o", "out") == 1
    assert message in capsys.readouterr().err
    assert not list(tmp_path.glob("out/*"))


@pytest.mark.parametrize("change", [{"part": 2}, {"part": -1}, {"end": 0}, {"pitch": 1e9}])
def test_a_result_with_an_impossible_note_is_called_damaged(tmp_path, known_duet, change):
    path = tmp_path / "result.json"
    known_duet.save(path)
    stored = json.loads(path.read_text())
    stored["notes"][0] |= change
    path.write_text(json.dumps(stored))
    with pytest.raises(StudioError, match="is damaged"):
        Separation.load(path)
