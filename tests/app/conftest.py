import shutil

import numpy as np
import pytest

from musician_studio.engine.audio import write_audio
from musician_studio.engine.correction import example

TUNE = example.TUNE[:19]
LATE_NOTE = 8


def _write_take(path, slips):
    times = 0.4 + 0.5 * np.cumsum([0, *(length for _, length in TUNE)])
    times += [slips.get(index, 0) for index in range(len(times))]
    tones = zip(times[:-1], times[1:] - 0.02, (midi for midi, _ in TUNE))
    write_audio(path, example.play(list(tones), 22050))


@pytest.fixture(scope="session")
def lesson_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lesson")
    _write_take(folder / "take.wav", {LATE_NOTE: 0.07})
    _write_take(folder / "teacher.wav", {})
    example.write_tune(folder / "score.mid", TUNE)
    example.write_tune(folder / "other.mid", [(60 + 6 * (i % 2), 1) for i in range(30)])
    return folder


@pytest.fixture
def lesson(lesson_files, tmp_path):
    """A folder with take.wav (one note is late), teacher.wav, their score.mid, and other.mid."""
    return shutil.copytree(lesson_files, tmp_path / "lesson")


@pytest.fixture
def practice(studio, lesson):
    """The Practice tab, with the take and its score dropped on it."""
    tab = studio.show("practice")
    studio.drop(lesson / "take.wav", lesson / "score.mid")
    assert tab.result, studio.message
    return tab
