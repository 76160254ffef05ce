import csv
import json
import pickle

import mido
import numpy as np
import pytest

from musician_studio.cli import main
from musician_studio.engine.audio import Audio, read_audio, resample, write_audio
from musician_studio.engine.detection import Detection, detect
from musician_studio.engine.detection.exports import write_midi
from musician_studio.engine.detection.result import Instrument
from musician_studio.engine.detection.wording import NOBODY, sentence
from musician_studio.engine.errors import StudioError
from musician_studio.engine.listener import INSTRUMENTS

RATE = 16_000


def present(result):
    return {instrument.name for instrument in result.present}


@pytest.fixture(scope="module")
def heard(trio):
    return detect(trio)


def test_each_player_is_named_with_the_time_of_their_entry(heard):
    entries = {instrument.name: instrument.spans[0][0] for instrument in heard.present}
    assert entries == pytest.approx({"cello": 0.3, "clarinet": 5.1, "flute": 9.9}, abs=0.7)
    confidences = [instrument.confidence for instrument in heard.instruments]
    assert confidences == sorted(confidences, reverse=True)
    assert {instrument.name for instrument in heard.instruments} == set(INSTRUMENTS)


def test_a_stretch_is_judged_alone(trio):
    result = detect(trio, start=1, end=5)
    assert present(result) == {"cello"}
    assert all(1 <= note.onset < note.end <= 5.03 for note in result.notes)


def test_among_narrows_the_choice(trio):
    result = detect(trio, among=["Double bass", "sax", "French Horn", "saxophone"])
    assert sorted(each.name for each in result.instruments) == ["contrabass", "horn", "saxophone"]


@pytest.mark.parametrize("form", ["mp3", "8 kHz", "baroque pitch", "opposed", "one side", "hall"])
def test_the_answer_survives_the_way_it_was_recorded(solo, tmp_path, form):
    sound = read_audio(solo).mono(RATE)
    tail = np.random.default_rng(0).normal(size=RATE) * np.exp(-np.arange(RATE) / 3000) / 60
    channels, rate = {
        "mp3": lambda: ([sound], RATE),
        "8 kHz": lambda: ([resample(sound, RATE, 8000)], 8000),
        "baroque pitch": lambda: ([sound], round(RATE * 415 / 440)),
        "opposed": lambda: ([sound, -sound], RATE),
        "one side": lambda: ([0 * sound, sound], RATE),
        "hall": lambda: ([np.convolve(sound, np.r_[1, tail])], RATE),
    }[form]()
    path = tmp_path / ("take.mp3" if form == "mp3" else "take.wav")
    write_audio(path, Audio(np.array(channels, np.float32).T, rate))
    assert present(detect(path)) == {"clarinet"}


@pytest.mark.parametrize("kind", ["silence", "hiss", "rumble", "hum"])
def test_what_is_not_music_is_no_instrument(tmp_path, kind):
    time = np.arange(6 * RATE) / RATE
    noise = np.random.default_rng(1).normal(0, 0.1, len(time))
    sound = {
        "silence": 0 * noise,
        "hiss": noise,
        "rumble": np.convolve(noise, np.ones(80) / 20, "same"),
        "hum": noise / 100
        + sum(np.sin(2 * np.pi * 50 * n * time) / (300 * n) for n in range(1, 8)),
    }[kind]
    write_audio(tmp_path / "take.wav", Audio(sound.astype(np.float32)[:, None], RATE))
    result = detect(tmp_path / "take.wav")
    assert (result.summary, result.present) == (NOBODY, ())
    assert any("is silent" in warning for warning in result.warnings) == (kind == "silence")


@pytest.mark.parametrize("method", ["default", "paper"])
@pytest.mark.parametrize(
    ("span", "cause"),
    [((3, 2), "end after"), ((-1, 2), "at 0"), ((np.nan, None), "at 0"), ((99, None), "after 99")],
)
def test_a_stretch_that_holds_nothing_is_refused(solo, method, span, cause):
    with pytest.raises(StudioError, match=cause):
        detect(solo, start=span[0], end=span[1], method=method)


def test_doubt_is_put_into_words():
    violin = Instrument("violin", 0.6, True, could_be="viola")
    flute, bass = Instrument("flute", 0.9, True), Instrument("contrabass", 0.6, True)
    assert sentence([violin]) == "Strings, probably violin."
    assert sentence([flute, violin]) == "Flute. Also strings, probably violin."
    assert sentence([flute, bass]) == "Flute. Probably also double bass."
    assert sentence([Instrument("oboe", 0.6, True, (), "trumpet")]) == "Probably oboe (or trumpet)."
    assert sentence([Instrument("oboe", 0.3, True, (), "flute")]) == "Woodwind, perhaps oboe."
    assert sentence([Instrument("guitar", 0.3, True)]) == "Perhaps guitar."
    assert sentence([Instrument("eWi", 0.9, True)]) == "eWi."


def test_a_result_comes_back_whole(heard, tmp_path):
    heard.save(tmp_path / "trio.json")
    assert Detection.load(tmp_path / "trio.json") == heard == pickle.loads(pickle.dumps(heard))


def test_midi_has_a_track_an_instrument_in_time_and_at_the_tempo_played(heard, tmp_path):
    write_midi(heard, tmp_path / "trio.mid")
    song = mido.MidiFile(tmp_path / "trio.mid")
    assert {track.name for track in song.tracks} >= {"cello", "clarinet", "flute"}
    times = np.cumsum([message.time for message in song])
    onsets = [time for time, message in zip(times, song) if message.type == "note_on"]
    assert onsets == pytest.approx([note.onset for note in heard.notes], abs=0.003)
    tempos = [mido.tempo2bpm(message.tempo) for message in song if message.type == "set_tempo"]
    assert np.median(tempos) == pytest.approx(100, abs=2)


def test_a_folder_gives_results_and_a_table_though_one_file_is_bad(solo, tmp_path, capsys):
    folder, out = tmp_path / "takes", tmp_path / "out"
    folder.mkdir()
    (folder / solo.name).write_bytes(solo.read_bytes())
    (folder / "bad.wav").write_text("not sound")
    (folder / "notes.txt").write_text("passed over")
    flags = ["-o", str(out), "--midi", "--csv", "--table", str(out / "all.csv")]
    assert main(["detect", str(folder), *flags]) == 1
    assert "bad.wav" in capsys.readouterr().err
    endings = {path.name.removeprefix(solo.stem) for path in out.iterdir()}
    assert endings == {".json", ".notes.csv", ".notes.mid", "all.csv"}
    best = json.loads((out / f"{solo.stem}.json").read_bytes())["instruments"][0]
    assert (best["name"], best["present"]) == ("clarinet", True)
    (row,) = csv.DictReader((out / "all.csv").read_text("utf-8-sig").splitlines())
    assert (row["file"], row["present"]) == (f"'{solo.name}", "clarinet")
    assert float(row["clarinet"]) == best["confidence"]


def test_an_unknown_name_stops_the_command_before_any_work(solo, tmp_path, capsys):
    assert main(["detect", str(solo), "--among", "vilin", "-o", str(tmp_path / "out")]) == 1
    assert "nearest name is violin" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_command_teaches_lists_renames_and_forgets(solo, capsys):
    assert main(["detect", str(solo), "--teach", "Old reed", "--kind", "Clarinet in A"]) == 0
    assert main(["detect", "--rename", "old reed", "Spare"]) == 0
    assert main(["detect", "--list"]) == 0
    assert capsys.readouterr().out.endswith('drums\n"Spare" (clarinet)\n')
    assert main(["detect", "--forget", "Spare"]) == 0
    assert main(["detect", "--forget", "Spare"]) == 1
