"""A spoiled file is used or refused: never a crash, a hang, or a value that makes no sense."""

import json

import pytest

from musician_studio.engine.errors import StudioError
from tests.fuzzing.targets import TARGETS, originals_of, try_case

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # from absurd numbers


@pytest.mark.parametrize("target", TARGETS)
def test_what_the_fuzzer_starts_from_is_itself_usable(tmp_path, target):
    for content in originals_of(target):
        (tmp_path / "whole").write_bytes(content)
        TARGETS[target][2](tmp_path / "whole")


@pytest.mark.parametrize("target", TARGETS)
def test_the_first_spoiled_files_are_used_or_refused(tmp_path, target):
    for seed in range(40):
        try_case(target, seed, tmp_path)


@pytest.mark.parametrize(
    ("target", "seed"), [("guitar-pro", 1610), ("musicxml", 1_000_346), ("abc", 1_001_814)]
)
def test_a_file_that_once_crashed_is_used_or_refused(tmp_path, target, seed):
    try_case(target, seed, tmp_path)


@pytest.mark.parametrize(
    ("target", "place", "value"),
    [
        ("correct", ("reference_curve", 0, 1), -1e308),
        ("correct", ("notes", 6, "confidence"), 1e308),
        ("correct", ("tuning_hz",), 0),
        ("correct", ("notes", 2, "onset"), None),
        ("correct", ("method",), "\udce9"),
        ("detect", ("notes", 0, "instrument"), "\ud800"),
        ("separate", ("source",), "\0"),
    ],
)
def test_a_stored_value_that_once_crashed_is_refused(tmp_path, target, place, value):
    holder = fields = json.loads(originals_of(target)[0])
    for key in place[:-1]:
        holder = holder[key]
    holder[place[-1]] = value
    (tmp_path / "spoiled").write_text(json.dumps(fields))
    with pytest.raises(StudioError):
        TARGETS[target][2](tmp_path / "spoiled")
