import json

import numpy as np
import pytest

from musician_studio.engine.audio import Audio, write_audio
from musician_studio.engine.detection import detect
from musician_studio.engine.errors import StudioError
from musician_studio.engine.listener import forget_taught, rename_taught, taught_instruments, teach
from musician_studio.engine.listener.trio import RATE, VOICES, Voice, play

LESSON = [(midi, 1) for midi in (60, 62, 64, 65, 67, 69, 71, 72, 69, 65, 62, 67)]
OTHER_TUNE = [(midi, 1.5) for midi in (70, 66, 63, 68, 61, 64)]
SHAWM = Voice({300: -18, 900: 0, 1400: -22, 2800: -2, 8000: -40}, 9, 0.01, 0.1, 0.2, 0.02, 0)


@pytest.fixture
def take(tmp_path, monkeypatch):
    monkeypatch.setitem(VOICES, "shawm", SHAWM)

    def write(voice, tune):
        path = tmp_path / f"{voice}{len(tune)}.wav"
        write_audio(path, Audio(play(voice, tune)[:, None], RATE))
        return path

    return write


def present(path, **options):
    return [instrument.name for instrument in detect(path, **options).present]


def test_a_new_kind_is_heard_in_another_tune_and_nowhere_else(take):
    teach(take("shawm", LESSON), "Shawm")
    assert present(take("shawm", OTHER_TUNE)) == ["Shawm"]
    assert present(take("shawm", OTHER_TUNE), among="shawm, oboe") == ["Shawm"]
    assert present(take("clarinet", OTHER_TUNE)) == ["clarinet"]


def test_an_own_instrument_puts_its_kind_right(take):
    assert "saxophone" not in present(take("clarinet", OTHER_TUNE))
    assert teach(take("clarinet", LESSON), "Anna's sax").kind == "saxophone"
    best = detect(take("clarinet", OTHER_TUNE)).instruments[0]
    assert (best.name, best.present, best.taught_as) == ("saxophone", True, "Anna's sax")


def test_it_can_be_renamed_and_removed_whatever_its_name(take, own_data_folder):
    teach(take("shawm", LESSON), "../<b>二胡</b>")
    rename_taught("../<B>二胡</b>", "=1+1")
    assert [taught.name for taught in taught_instruments()] == ["=1+1"]
    forget_taught("=1+1")
    assert not [path for path in own_data_folder.rglob("*") if path.is_file()]
    with pytest.raises(StudioError, match="None has been taught"):
        forget_taught("=1+1")


@pytest.mark.parametrize(
    ("name", "cause"),
    [("SHAWM", "already"), ("sax", "built in"), ("a,b", "no comma"), (" ", "1 to 60")],
)
def test_a_name_that_would_be_ambiguous_is_refused(take, name, cause):
    teach(take("shawm", LESSON), "Shawm")
    with pytest.raises(StudioError, match=cause):
        teach(take("shawm", LESSON), name)


@pytest.mark.parametrize("start", [0, 100])
def test_too_few_notes_teach_nothing(take, start):
    with pytest.raises(StudioError, match=r"shawm1\.wav.*too few clear notes"):
        teach(take("shawm", [(60, 1)]), "Shawm", start=start)
    assert taught_instruments() == ()


def test_a_lesson_outlives_the_model_that_heard_it(take, own_data_folder):
    taught = teach(take("shawm", LESSON), "Shawm")
    (path,) = own_data_folder.rglob("*.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"model": "old", "timbres": [[1]]}))
    (again,) = taught_instruments()
    assert np.mean(again.timbres, axis=0) == pytest.approx(np.mean(taught.timbres, 0), abs=0.05)


@pytest.mark.parametrize("change", [{"name": 3}, {"model": "old", "flac": "AAAA"}, {"kind": "x"}])
def test_a_damaged_lesson_is_left_out_with_a_warning(take, own_data_folder, change):
    teach(take("shawm", LESSON), "Shawm")
    (path,) = own_data_folder.rglob("*.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    result = detect(take("clarinet", OTHER_TUNE))
    assert result.present[0].name == "clarinet"
    assert path.name in result.warnings[0]
