import csv
import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from musician_studio.engine.errors import StudioError
from musician_studio.engine.files import atomic, check_readable, safe_name, write_csv


def test_a_file_is_replaced_only_when_the_new_one_is_whole(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    with atomic(path) as scratch:
        scratch.write_text("new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["new"]


def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path):
    (tmp_path / "empty").touch()
    (tmp_path / "folder").mkdir()
    causes = {"empty": "is empty", "folder": "is a folder", "gone": "was not found"}
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        causes |= {"pipe": "is not an ordinary file", "x" * 300: "cannot be read"}
    for name, cause in causes.items():
        with pytest.raises(StudioError, match=f'"{name}" {cause}'):
            check_readable(tmp_path / name)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("二胡 é 🎻", "二胡 é 🎻"),
        ("../../x", "_.._x"),
        ("<b>x</b>", "_b_x__b_"),
        ("CON", "CON_"),
        ("nul.take", "nul_.take"),
        ("contrabass", "contrabass"),
        ("..", "_"),
    ],
)
def test_a_safe_name_changes_only_what_it_must(text, name):
    assert safe_name(text) == name


@settings(derandomize=True, deadline=None)
@given(st.text(st.characters()), st.integers(1, 200))
def test_any_text_makes_a_name_that_stays_in_its_folder(text, times):
    name = safe_name(text * times)
    assert 0 < len(name.encode()) < 200
    assert not set(name) & set("/\\:\0")
    assert name == name.strip(" .")


def test_text_in_a_csv_is_never_a_formula_and_numbers_stay_numbers(tmp_path):
    write_csv(tmp_path / "a.csv", ["=head"], [["=1+1", " @x", -3.5, 'C♯, "high"\n', None]])
    assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [["'=head"], ["'=1+1", "' @x", "-3.5", 'C♯, "high"\n', ""]]
