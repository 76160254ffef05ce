import numpy as np
import soundfile
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from musician_studio.engine.pitches import hertz
from musician_studio.engine.violin.analysis import play_violin
from musician_studio.engine.violin.model.marks import taught_marks
from tests.violin.sounds import direction, musicxml, note, tone, write

REPEAT = '<barline><repeat direction="backward"/></barline>'


def type_notes(studio, text, *, wait=True):
    field = studio.tab.entry.field
    field.setFocus()
    field.selectAll()
    QTest.keyClicks(field, text)
    studio.key("Return")
    if wait:
        studio.wait()


def click_key(tab, midi):
    keyboard = tab.keyboard.keys
    place = keyboard.key_rect(midi).adjusted(0, 20, 0, 0).center().toPoint()
    QTest.mouseClick(keyboard, Qt.MouseButton.LeftButton, pos=place)


def marks(tab):
    return [each.mark for each in tab.result.notes]


def test_a_typed_phrase_is_marked_adjusted_exported_saved_and_reopened(studio, tmp_path):
    tab = studio.show("violin")
    type_notes(studio, "G4 H4")
    assert '"H4" (word 2)' in studio.message
    assert (tab.entry.field.selectedText(), tab.result) == ("H4", None)

    type_notes(studio, "G4 A4 B4")
    assert tab.document.unsaved
    assert [v.name for v in tab.player.versions] == ["Feroce", "Marcato", "Dolce", "As marked"]
    assert len({view.spectrogram for view in tab.plots.spectrograms} - {None}) == 3
    assert len(tab.plots.envelopes.legend) == len(tab.plots.functions.legend) == 3

    tab.messages.clear()
    studio.wait()
    studio.point(tab.notation.page, 1, 2)
    tab.marks.own.choose("dolce")
    studio.point(tab.notation.page, 0)
    studio.key("M")
    assert marks(tab) == ["feroce", "dolce", "dolce"]
    assert [each.words for each in tab.notation.page.map.notes] == ["feroce", "dolce", ""]
    assert tab.player.version.name == "As marked"
    studio.key("Ctrl+Z")
    type_notes(studio, "E4 G4 A4 B4")
    assert marks(tab) == [None, None, "dolce", "dolce"]

    tab.marks.others.choose("=")
    tab.marks.weights["marcato"].choose(1)
    tab.tempo.choose(180)
    tab.sliders["room"].choose(0.5)
    tab.transpose.choose(-12)
    assert "E3 is below" in studio.message
    studio.wait()
    studio.export("Audio, as marked", tmp_path / "out.wav")
    exported, rate = soundfile.read(tmp_path / "out.wav")
    assert len(exported) == round((4 / 3 + 1) * rate)
    assert np.allclose(exported, tab.player.versions[3].sound.samples[:, 0], atol=1e-4)

    saved = tab.result
    studio.save(tmp_path / "saved.json")
    tab.files.close()
    studio.drop(tmp_path / "saved.json")
    assert tab.result == saved
    assert (tab.entry.field.text(), tab.sliders["room"].value) == ("E4 G4 A4 B4", 0.5)
    assert (tab.marks.others.value, tab.marks.weights["marcato"].value) == ("=", 1)


def test_a_key_sounds_and_is_written_and_the_marks_flip_in_place(sound_server, studio):
    tab = studio.show("violin")
    studio.wait()
    with sound_server.capture() as heard:
        click_key(tab, 70)
        studio.until(lambda: (np.abs(heard()[:, 0]) > 0.02).sum() > sound_server.rate / 5)
        sound = heard()[:, 0]
    loudest = np.argmax(np.abs(np.fft.rfft(sound))) * sound_server.rate / len(sound)
    assert abs(loudest / hertz(70) - round(loudest / hertz(70))) < 0.03
    assert tab.result.text == "B♭4"

    type_notes(studio, "A4:16", wait=False)
    studio.until(lambda: tab.timeline.playhead > 0.5)
    for key, name in (("3", "Dolce"), ("2", "Marcato"), ("1", "Feroce")):
        studio.key(key)
        assert (tab.player.version.name, tab.player.playing) == (name, True)
        assert tab.timeline.playhead > 0.5


def test_a_dropped_score_shows_its_marks_and_its_parts(studio, tmp_path):
    music = note("A4") + direction("<words>Dolce</words>") + note("B4")
    tab = studio.show("violin")
    studio.drop(musicxml(tmp_path / "duet.xml", music, names=("Flute", "Violin")))
    assert (marks(tab), tab.part.value, tab.part.isVisible()) == ([None, "dolce"], 2, True)
    tab.part.choose(1)
    studio.wait()
    assert tab.result.part == 1
    studio.drop(musicxml(tmp_path / "low.xml", note("C3")))
    assert "bar 1" in studio.message


def test_dropped_notes_are_remade_and_teach_a_mark_for_any_phrase(studio, tmp_path):
    tab = studio.show("violin")
    studio.drop(write(tmp_path / "a.wav", tone(57)), write(tmp_path / "b.wav", tone(76)))
    assert [v.name for v in tab.player.versions] == ["Original", "Remade", "Transposed"]
    assert "Your A3" in tab.frame.sentence.text()
    tab.transpose.choose(-5)
    studio.wait()
    assert "E3 is below" in studio.message
    assert tab.transpose.value == 3

    tab.marks.name.setText("<b>Mine</b>")
    studio.press("Save as a mark")
    studio.wait()
    assert '"<b>Mine</b>" is saved' in studio.message
    tab.entry.open_example("One long note")
    studio.wait()
    assert [mark.name for mark in tab.result.taught] == ["<b>Mine</b>"]
    assert (tab.marks.others.currentText(), tab.player.version.name) == ("<b>Mine</b>", "As marked")

    tab.taught.name.setText("Warm")
    studio.press("Rename")
    assert (list(taught_marks()), tab.result.unmarked) == (["warm"], "warm")
    studio.answers.append("Delete")
    studio.press("Delete")
    studio.wait()
    assert (taught_marks(), [mark.name for mark in tab.result.taught]) == ({}, ["Warm"])


def test_a_mark_on_the_page_holds_for_a_repeat_and_remakes_only_its_own_seconds(studio, tmp_path):
    bars = [note("A4", 2) + note("B4", 2), note("C5", 4) + REPEAT, *[note("D5", 4)] * 3]
    tab = studio.show("violin")
    studio.drop(musicxml(tmp_path / "part.xml", *bars))
    sound = tab.player.version.sound.samples
    sound[-100] = 1  # which making the end again would wipe out
    studio.point(tab.notation.page, 1)
    tab.marks.own.choose("feroce")
    studio.wait()
    assert marks(tab)[:6] == [None, "feroce", None] * 2
    assert sound[-100] == 1
    assert np.allclose(sound[:-100], tab.result.render().samples[:-100], atol=1e-4)

    tab.timeline.select((8, 12))
    assert tab.plots.span == (8, 12)
    studio.export("The marked score", tmp_path / "marked.musicxml")
    assert [each.mark for each in play_violin(tmp_path / "marked.musicxml").notes] == marks(tab)

    tab.instrument.choose("cello")
    assert tab.result.controls.instrument == "cello"


def test_a_recorded_phrase_is_bowed_anew_and_shown_on_its_page_if_it_has_one(studio, tmp_path):
    take = write(tmp_path / "mine.wav", np.concatenate([tone(m, 0.4) for m in (69, 71, 72)]))
    tab = studio.show("violin")
    studio.drop(take)
    names = ["Feroce", "Marcato", "Dolce", "As marked", "Remade", "Original"]
    assert [version.name for version in tab.player.versions] == names
    assert all(np.abs(version.sound.samples).max() > 0.02 for version in tab.player.versions)
    assert (tab.player.version.name, tab.notation.roll.isVisible()) == ("Remade", True)

    studio.drop(take, musicxml(tmp_path / "s.xml", note("A4") + note("B4") + note("C5")))
    studio.point(tab.notation.page, 2)
    studio.key("M")
    assert marks(tab) == [None, None, "feroce"]


def test_an_edit_while_it_plays_ends_in_the_same_sound_as_the_export(sound_server, studio):
    tab = studio.show("violin")
    type_notes(studio, "A4:8 B4:8", wait=False)
    studio.until(lambda: tab.timeline.playhead > 0.3)
    tab.marks.others.choose("dolce")
    studio.until(lambda: tab.takes.is_ready("As marked", 0, 20))
    assert np.allclose(tab.player.version.sound.samples, tab.result.render().samples, atol=1e-4)
