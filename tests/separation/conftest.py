import pytest

from tests.separation.ensembles import LOWER, RATE, UPPER, known, played, write_mix


@pytest.fixture
def duet(tmp_path):
    return write_mix(tmp_path / "duet.wav", [played("flute"), played("cello")])


@pytest.fixture
def known_duet(duet):
    return known(duet, {"flute": UPPER, "cello": LOWER}, len(played("flute")) / RATE)
