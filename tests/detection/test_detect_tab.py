import csv

import mido
import numpy as np
import pytest
from PySide6.QtTest import QTest

from musician_studio.engine.audio import Audio, read_audio, write_audio
from musician_studio.engine.listener import taught_instruments


@pytest.fixture
def tab(studio):
    return studio.show("detection")


def named(tab):
    return {row.name for row in tab.bars.rows if row.present}


def test_the_example_shows_who_plays_and_a_stretch_is_asked_alone(studio, tab, tmp_path):
    studio.example()
    assert named(tab) == {"flute", "clarinet", "cello"}
    assert {box.label for box in tab.stretches.items} == {"Flute", "Clarinet", "Cello"}
    assert len({box.colour for box in tab.spectrogram.notes.items}) >= 3
    whole = tab.frame.sentence.text()
    studio.drag(tab.spectrogram, (0.5, 75), (4.9, 75))
    studio.wait()
    assert named(tab) == {"cello"}
    assert tab.frame.sentence.text().startswith("From 0:00.5 to 0:04.9")
    studio.key("Esc")
    assert tab.frame.sentence.text() == whole
    studio.export("Notes as MIDI", tmp_path / "trio.mid")
    assert "flute" in [track.name for track in mido.MidiFile(tmp_path / "trio.mid").tracks]


def test_many_files_make_a_table(studio, tab, trio, solo, tmp_path):
    studio.drop(trio, solo.parent)
    assert tab.table.isVisible()
    assert [tab.table.item(row, 0).text() for row in range(2)] == [trio.stem, solo.stem]
    tab.table.setCurrentCell(1, 0)
    assert named(tab) == {"clarinet"}
    studio.export("Instruments of all", tmp_path / "all.csv")
    rows = csv.DictReader((tmp_path / "all.csv").read_text("utf-8-sig").splitlines())
    assert [len(row["present"].split(", ")) for row in rows] == [3, 1]


def test_the_choice_can_be_narrowed_and_undone(studio, tab, solo):
    studio.drop(solo)
    tab.among_menu.aboutToShow.emit()
    for action in tab.among_menu.actions():
        if action.text() in ("Oboe", "Double bass"):
            action.trigger()
    studio.wait()
    assert {each.name for each in tab.result.instruments} == {"oboe", "contrabass"}
    studio.key("Ctrl+Z")
    assert (tab.result.among, tab.among_button.text()) == ((), "Any")


def test_an_instrument_is_taught_renamed_and_removed(studio, tab, solo):
    studio.drop(solo)
    studio.press("Teach it this instrument…")
    assert tab.teaching.name.text() == "My clarinet"
    studio.press("Learn")
    studio.wait()
    assert "(My clarinet)" in tab.frame.sentence.text()
    studio.press("Rename…")
    QTest.keyClicks(tab.teaching.name, "<b>Mr 1</b>\r")
    studio.wait()
    assert "(<b>Mr 1</b>)" in tab.frame.sentence.text()
    studio.answers.append("Remove")
    studio.press("Remove")
    studio.wait()
    assert taught_instruments() == ()
    assert "(" not in tab.frame.sentence.text()


def test_it_listens_live(sound_server, studio, tab, solo, tmp_path):
    sound = read_audio(solo)
    write_audio(tmp_path / "long.wav", Audio(np.tile(sound.samples, (15, 1)), sound.rate))
    with sound_server.sound(tmp_path / "long.wav") as player:
        try:
            studio.key("M")
            studio.until(lambda: "clarinet" in tab.live_sentence.text().lower())
        finally:
            player.terminate()
    studio.key("M")
    assert tab.live_sentence.isHidden()
    assert tab.sound.record_bar.recorder is None
