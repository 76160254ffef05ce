import pytest

from musician_studio.engine.score import read_score
from tests.score.pages import document


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scores")

    def read(content, name="score.xml"):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_score(folder / name)

    return read


@pytest.fixture
def notes(read):
    return lambda *bars: read(document(bars)).part(None).notes
