import pytest

from musician_studio.engine.audio import Audio, write_audio
from musician_studio.engine.detection.example import write_example
from musician_studio.engine.listener.trio import RATE, play


@pytest.fixture(scope="session")
def trio(tmp_path_factory):
    """The cello plays from the start, the clarinet from 5.1 s and the flute from 9.9 s."""
    return write_example(tmp_path_factory.mktemp("trio"))


@pytest.fixture(scope="session")
def solo(tmp_path_factory):
    path = tmp_path_factory.mktemp("solo") / "=solo é 🎵.flac"
    tune = [(midi, 1) for midi in (62, 65, 69, 67, 64, 60, 62, 65, 57, 62)]
    write_audio(path, Audio(play("clarinet", tune)[:, None], RATE))
    return path
