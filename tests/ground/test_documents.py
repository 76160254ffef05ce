import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from musician_studio.engine.documents import DocumentFormat, tool_of
from musician_studio.engine.errors import StudioError


@dataclass(frozen=True)
class Take:
    title: str = ""
    onsets: tuple[float, ...] = ()
    source: str | None = None


FORMAT = DocumentFormat("demo", 2, Take, migrations={1: lambda old: old | {"title": old["name"]}})
HEADER = {"format": "musician-studio", "tool": "demo", "version": 2}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("documents") / "練習 🎻.json"


@settings(derandomize=True, deadline=None)
@given(st.text(), st.lists(st.floats(allow_nan=False, allow_infinity=False)))
def test_what_is_saved_opens_whole(path, title, onsets):
    FORMAT.save(Take(title, tuple(onsets)), path, extra={"for_others": 1})
    assert FORMAT.load(path) == Take(title, tuple(onsets))
    assert tool_of(path) == "demo"


def test_numpy_numbers_are_stored_as_plain_ones(path):
    FORMAT.save(Take("a", np.float32([0.5, 2])), path)
    assert FORMAT.load(path).onsets == (0.5, 2)


def test_an_older_version_is_migrated(path):
    path.write_text(json.dumps(HEADER | {"version": 1, "name": "old"}))
    assert FORMAT.load(path) == Take("old")


@pytest.mark.parametrize("take", ["takes/a.wav", "results/a.wav"])
def test_the_recording_is_found_again_after_its_folder_has_moved(tmp_path, take):
    before, after = tmp_path / "before", tmp_path / "after"
    for folder in ("takes", "results"):
        (before / folder).mkdir(parents=True)
    FORMAT.save(Take(source=str(before / "takes/a.wav")), before / "results/a.json")
    before.rename(after)
    (after / take).touch()
    assert FORMAT.load(after / "results/a.json").source == str(after / take)


@pytest.mark.parametrize(
    ("source", "saved_in"),
    [
        (r"C:\Users\Ann\takes\étude.wav", r"c:\users\ann\results"),
        (r"\\?\C:\Ann\takes\étude.wav", r"\\?\C:\Ann\results"),
        ("/Users/ann/takes/e\u0301tude.wav", "/Users/ann/results"),
    ],
)
def test_a_result_from_another_system_finds_or_names_its_recording(tmp_path, source, saved_in):
    for folder in ("takes", "results"):
        (tmp_path / folder).mkdir()
    document, take = tmp_path / "results/a.json", tmp_path / "takes/étude.wav"
    document.write_text(json.dumps(HEADER | {"source": source, "saved_in": saved_in}))
    assert Path(FORMAT.load(document).source).name in ("étude.wav", "e\u0301tude.wav")
    take.touch()
    assert take.samefile(FORMAT.load(document).source)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (json.dumps(HEADER | {"version": 3}), "newer Musician Studio"),
        (json.dumps(HEADER | {"tool": "tab"}), "another tool"),
        (json.dumps(HEADER | {"onsets": ["x"]}), "is damaged"),
        (json.dumps(HEADER | {"version": 1}), "is damaged"),
        (json.dumps(HEADER | {"onsets": [float("nan")]}), "not a file that"),
        (json.dumps(HEADER)[:-4], "cut short"),
        pytest.param("[" * 100_000, "not a file that", id="deep"),
        ("[]", "not a file that"),
        ("", "is empty"),
    ],
)
def test_a_document_that_cannot_be_used_is_refused_with_its_cause(path, content, cause):
    path.write_text(content)
    with pytest.raises(StudioError, match=cause):
        FORMAT.load(path)


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.just(10**400) | st.floats() | st.text(),
    st.lists,
    max_leaves=3,
)
FIELDS = st.sampled_from(["tool", "version", "title", "onsets", "source", "saved_in"])


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.dictionaries(FIELDS, VALUES, max_size=2))
def test_any_fields_give_checked_types_or_a_message(path, fields):
    path.write_text(json.dumps(HEADER | fields))
    try:
        take = FORMAT.load(path)
    except StudioError as error:
        assert path.name in str(error)
    else:
        assert isinstance(take.title, str)
        assert all(np.isfinite(onset) for onset in take.onsets)
