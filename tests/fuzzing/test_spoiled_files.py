"""A spoiled file is used or refused: never a crash, a hang, or a value that makes no sense."""

import pytest

from tests.fuzzing.targets import TARGETS, originals_of


@pytest.mark.parametrize("target", TARGETS)
def test_what_the_fuzzer_starts_from_is_itself_usable(tmp_path, target):
    for content in originals_of(target):
        (tmp_path / "whole").write_bytes(content)
        TARGETS[target][2](tmp_path / "whole")
