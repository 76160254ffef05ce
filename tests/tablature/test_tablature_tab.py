from dataclasses import replace

import guitarpro
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from musician_studio.engine.tablature.example import compose
from musician_studio.engine.tablature.line.tunings import TUNINGS
from tests.tablature.lines import FINGERED, SLAP, band, field, sound_of, write


def opened(studio, tmp_path, played):
    """The tab, showing a saved result."""
    source = write(tmp_path / "line.wav", sound_of(played))
    replace(played, source=str(source)).save(tmp_path / "line.json")
    tab = studio.show("tablature")
    studio.drop(tmp_path / "line.json")
    return tab


def test_the_example_can_be_heard_edited_undone_saved_reopened_and_exported(studio, tmp_path):
    tab = studio.show("tablature")
    studio.example()
    assert "slap line" in tab.frame.sentence.text()
    assert [version.name for version in tab.player.versions] == ["Recording", "Tab"]
    found, sound = tab.result, tab.player.versions[1]

    note = found.notes[1]
    studio.click(tab.staff, note.onset, tab.staff.staff.y(note.string))
    studio.key("Shift+Up", "T", "Shift+Left")
    studio.wait()
    edited = tab.result.notes[1]
    assert (edited.midi, edited.technique, edited.string_chosen) == (note.midi + 1, "thumb", True)
    assert tab.player.versions[1] is not sound
    studio.key("Ctrl+Z", "Ctrl+Z", "Ctrl+Z")
    assert tab.result is found
    studio.key("Ctrl+Shift+Z", "Del")
    kept = tab.result
    assert len(kept.notes) == len(found.notes) - 1

    studio.save(tmp_path / "riff.json")
    studio.key("Ctrl+W")
    studio.drop(tmp_path / "riff.json")
    assert tab.result == kept
    studio.export("Guitar Pro", tmp_path / "riff.gp5")
    assert len(guitarpro.parse(str(tmp_path / "riff.gp5")).tracks[0].measures) == 4


def test_notes_are_added_and_chosen_on_the_time_axis_and_on_the_page(studio, tmp_path):
    played = compose("T33 - - - T36 - - - T38 - - - P45 - - -", 100)
    tab = opened(studio, tmp_path, played)
    studio.click(tab.staff, played.notes[0].onset + 0.3, tab.staff.staff.y(2), double=True)
    assert field(tab.result, "midi") == [33, 38, 36, 38, 45]

    studio.key("V")
    assert tab.pages.isVisible()
    assert not tab.staff.isVisible()
    place = tab.pages.point_of(played.notes[3].onset, 1).toPoint()
    QTest.mouseClick(tab.pages.viewport(), Qt.MouseButton.LeftButton, pos=place)
    assert tab.timeline.playhead == played.notes[3].onset
    studio.key("X")
    assert (tab.result.notes[4].technique, tab.result.notes[4].stroke) == ("ghost", "pull")
    place = tab.pages.point_of(played.notes[1].onset + 0.3, 4).toPoint()
    QTest.mouseDClick(tab.pages.viewport(), Qt.MouseButton.LeftButton, pos=place)
    assert field(tab.result, "midi") == [33, 38, 36, 28, 38, None]


def test_the_page_follows_the_playhead(studio, tmp_path):
    tab = opened(studio, tmp_path, compose(SLAP * 12, 140))
    studio.key("V")
    tab.timeline.move_playhead(35.0)
    assert tab.pages.viewport().rect().contains(tab.pages.point_of(35.0, 1).toPoint())
    assert tab.pages.verticalScrollBar().value() > 0


def test_a_low_line_gets_its_tuning_and_the_rhythm_can_be_set(studio, tmp_path):
    played = compose(SLAP.replace("T28", "T26"), 100, tuning=TUNINGS["drop-d"])
    tab = studio.show("tablature")
    studio.drop(write(tmp_path / "low.wav", sound_of(played)))
    assert tab.setup.tuning.currentText() == "Drop D (heard)"
    tab.setup.tuning.choose(TUNINGS["standard"])
    studio.wait()
    assert "drop-d" in studio.message
    studio.press("Retune to D A D G")
    studio.wait()
    assert field(tab.result, "midi") == field(played, "midi")
    assert not studio.message

    studio.press("×2")
    tab.setup.metre.choose((3, 4))
    tab.timeline.seek(played.notes[1].onset)
    studio.key("B")
    studio.wait()
    assert "3/4 at 200 bpm" in tab.frame.sentence.text()
    assert tab.result.notes[1].beat == 3


def test_double_stops_bends_and_vibrato_are_made_by_keys(studio, tmp_path):
    played = compose("F35 - - - F40 - - -", 100)
    tab = opened(studio, tmp_path, played)
    tab.editor.select(0)
    studio.key("D", "E", "E", "W")
    first, second, _ = tab.result.notes
    assert (second.midi, second.with_previous, second.bend, second.vibrato) == (42, True, 2, True)
    for index in (0, 1):
        studio.click(tab.staff, first.onset, tab.staff.staff.y(tab.result.notes[index].string))
        assert tab.editor.selected == index


def test_a_song_is_heard_with_and_without_its_bass_and_slap_is_one_click(studio, tmp_path):
    tab = studio.show("tablature")
    studio.drop(write(tmp_path / "song.wav", sum(band(compose(FINGERED * 2, 100)))))
    assert "out of a song" in tab.frame.sentence.text()
    assert [each.name for each in tab.player.versions] == [
        "Recording",
        "Tab",
        "Bass forward",
        "No bass",
    ]
    studio.press("Slap")
    studio.wait()
    assert "plain" not in field(tab.result, "technique")
    studio.export("The song, no bass", tmp_path / "backing.wav")
    assert (tmp_path / "backing.wav").stat().st_size > 100_000
