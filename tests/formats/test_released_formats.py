"""What a release has stored opens whole in every later one. The files here are never edited."""

import json
from pathlib import Path

import pytest

from musician_studio.app import recovery, settings
from musician_studio.engine.correction import result as correction
from musician_studio.engine.correction.takes import history
from musician_studio.engine.detection.result import DETECTION
from musician_studio.engine.listener.taught import TAUGHT
from musician_studio.engine.separation.result import SEPARATION
from musician_studio.engine.tablature.result import DOCUMENT
from musician_studio.engine.violin import result as violin
from musician_studio.engine.violin.model.marks import MARK_FORMAT

HERE = Path(__file__).parent
FORMATS = (
    correction.FORMAT, violin.FORMAT, MARK_FORMAT, DOCUMENT, SEPARATION, DETECTION, TAUGHT,
    settings.FORMAT, recovery.FORMAT, history.FORMAT,
)  # fmt: skip
EVERY_VERSION = [
    pytest.param(kind, f"{kind.tool}-{version}.json", id=f"{kind.tool}-{version}")
    for kind in FORMATS
    for version in range(1, kind.version + 1)
]
NOT_READ_BACK = {"version", "saved_in", "feedback", "summary"}


def assert_kept(old, new, where):
    if isinstance(old, dict):
        for key, value in old.items():
            assert_kept(value, new[key], f"{where}.{key}")
    elif isinstance(old, list):
        assert len(old) == len(new), where
        for index, pair in enumerate(zip(old, new)):
            assert_kept(*pair, f"{where}[{index}]")
    else:
        assert old == new, where


@pytest.mark.parametrize(("kind", "name"), EVERY_VERSION)
def test_a_released_file_opens_and_saves_again_with_every_value(kind, name, tmp_path):
    body = kind.load(HERE / name)
    if hasattr(body, "save"):
        body.save(tmp_path / name)
    else:
        kind.save(body, tmp_path / name)
    old, new = (json.loads((folder / name).read_text("utf-8")) for folder in (HERE, tmp_path))
    assert_kept({key: old[key] for key in old.keys() - NOT_READ_BACK}, new, name)
