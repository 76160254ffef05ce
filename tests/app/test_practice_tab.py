import csv
import shutil

import mido
import numpy as np
import pytest
from PySide6.QtGui import QImage

from musician_studio.engine.audio import Audio, read_audio, write_audio
from musician_studio.engine.correction import Correction
from tests.app.conftest import LATE_NOTE


def names(tab):
    return [version.name for version in tab.player.versions]


def test_the_example_works_on_a_first_start(studio):
    tab = studio.show("practice")
    studio.example()
    assert "notes are just right" in tab.frame.sentence.text()
    assert "C5 for C♯5" in " ".join(card.fault.text() for card in tab.advice.cards)
    assert [mark.label for mark in tab.plots.roll.bars.items] == list("12345678")
    assert names(tab) == ["Original", "Corrected"]
    assert tab.plots.spectrogram.spectrogram
    assert not studio.message


def test_an_onset_is_dragged_undone_saved_and_reopened(studio, practice, lesson):
    first = practice.result
    studio.key("V")
    studio.wait()
    onset = first.notes[4].onset
    studio.drag(practice.plots.spectrogram, (onset, 70), (onset + 0.1, 70))
    studio.wait()
    edited = practice.result
    assert edited.notes[4].onset == pytest.approx(onset + 0.1, abs=0.01)
    assert "•" in studio.window.windowTitle()
    studio.key("Ctrl+Z")
    assert practice.result is first
    assert "•" not in studio.window.windowTitle()
    studio.key("Ctrl+Shift+Z")
    studio.save(lesson / "saved.json")
    studio.key("Ctrl+W")
    assert practice.result is None
    studio.drop(lesson / "saved.json")
    assert practice.result == edited
    assert names(practice) == ["Original", "Corrected"]


def test_the_keyboard_finds_a_slip_pins_it_and_moves_its_onset(studio, practice):
    studio.key("Down", "Down", "Down", "Up")
    assert practice.editor.selected == 1
    studio.key("N")
    assert practice.editor.selected == LATE_NOTE
    assert "ms late" in practice.editor.description.text()
    onset = practice.result.notes[LATE_NOTE].onset
    studio.key("P", "Shift+Left", "Shift+Left")
    studio.wait()
    note = practice.result.notes[LATE_NOTE]
    assert (note.pinned, note.slip_ms) == (True, 0)
    assert note.onset == pytest.approx(onset - 0.01)


def test_a_click_chooses_a_note_and_a_double_click_pins_it(studio, practice):
    note = practice.result.notes[3]
    studio.key("V")
    studio.wait()
    studio.click(practice.plots.roll, note.onset + 0.1, note.midi)
    assert practice.editor.selected == 3
    studio.click(practice.plots.roll, note.onset + 0.1, note.midi, double=True)
    studio.wait()
    assert practice.result.notes[3].pinned


def test_a_bar_is_selected_by_its_number_or_at_the_playhead(studio, practice):
    practice.editor.bar.choose(2)
    assert practice.editor.bar.currentText().startswith("3 ")
    assert practice.timeline.selection == pytest.approx((4.4, practice.result.duration), abs=0.06)
    studio.key("Left", "B")
    assert practice.timeline.selection == pytest.approx((2.4, 4.4), abs=0.06)


def test_sliders_change_what_is_heard_and_undo_in_one_step(studio, practice):
    def late_note_moves_by():
        onset = practice.result.notes[LATE_NOTE].onset
        return practice.player.versions[1].own_time(onset) - onset

    assert late_note_moves_by() < -0.04
    for strength in (0.8, 0.4, 0):
        practice.strengths["strength"].choose(strength)
    studio.wait()
    assert late_note_moves_by() == pytest.approx(0)
    practice.smoothness.choose(0.5)
    studio.wait()
    assert (practice.result.strength, practice.result.smoothness) == (0, 0.5)
    studio.key("Ctrl+Z", "Ctrl+Z")
    studio.wait()
    assert (practice.strengths["strength"].value, practice.smoothness.value) == (1, 0)
    assert late_note_moves_by() < -0.04


@pytest.mark.parametrize(
    ("order", "waits"),
    [
        (("take.wav", "score.mid"), True),
        (("take.wav", "score.mid"), False),
        (("score.mid", "take.wav"), True),
        (("score.mid", "take.wav"), False),
    ],
)
def test_a_take_and_its_score_may_be_dropped_one_by_one(studio, lesson, order, waits):
    tab = studio.show("practice")
    studio.drop(lesson / order[0], wait=waits)
    studio.drop(lesson / order[1])
    assert tab.result.score == str(lesson / "score.mid")
    assert [document.unsaved for document in tab.state.documents] == [False]


def test_the_next_take_gets_the_same_score_unless_that_did_not_fit(studio, practice, lesson):
    studio.drop(lesson / "teacher.wav")
    assert practice.result.score == str(lesson / "score.mid")
    studio.drop(lesson / "take.wav", lesson / "other.mid")
    studio.drop(lesson / "teacher.wav")
    assert (practice.result.score, studio.message) == (None, "")


def test_several_takes_are_all_processed_past_a_bad_one(studio, lesson):
    tab = studio.show("practice")
    (lesson / "bad.wav").write_bytes(b"not sound" * 99)
    studio.drop(*(lesson / name for name in ("take.wav", "bad.wav", "teacher.wav", "score.mid")))
    assert [document.name for document in tab.state.documents] == ["take", "teacher"]
    assert "bad.wav" in studio.message
    assert len(tab.takes.history.takes) == 2
    studio.key("Ctrl+Down")
    assert "steady" in tab.frame.details.text()


def test_the_part_is_found_and_can_be_changed(studio, lesson):
    duet = mido.MidiFile(lesson / "other.mid")
    duet.tracks += mido.MidiFile(lesson / "score.mid").tracks
    duet.save(lesson / "duet.mid")
    tab = studio.show("practice")
    studio.drop(lesson / "take.wav", lesson / "duet.mid")
    assert tab.part.isVisible()
    assert tab.result.part == tab.part.value == 2
    tab.part.choose(1)
    studio.wait()
    assert "does not match" in studio.message
    assert tab.result.part == tab.part.value == 2


def test_teacher_method_and_score_can_be_changed_and_edits_are_kept(studio, practice, lesson):
    studio.key("N", "P")
    studio.answers.append([lesson / "teacher.wav"])
    studio.press("Choose…")
    studio.wait()
    practice.towards.choose("reference")
    studio.wait()
    assert practice.result.towards == "reference"
    assert practice.result.notes[LATE_NOTE].pinned
    assert np.isfinite(practice.plots.teacher.values).all()
    assert names(practice) == ["Original", "Corrected", "Teacher"]
    practice.method.choose("paper")
    studio.wait()
    assert practice.result.method == "paper"
    practice.score.remover.click()
    studio.wait()
    assert (practice.result.score, practice.result.reference) == (None, None)
    assert "no score" in practice.advice.remarks.text()
    for measure in ("slips", "tempo", "cents", "db"):
        practice.switcher.measure.choose(measure)
        assert bool(practice.plots.dots.items) == (measure != "tempo")
    assert not studio.message


def test_every_export_is_written_and_the_take_is_never_replaced(studio, practice, lesson):
    for name in ("é 音.wav", "a.flac", "a.mp3"):
        studio.export("Corrected audio", lesson / name)
        assert read_audio(lesson / name).duration == pytest.approx(
            practice.result.duration, abs=0.2
        )
    studio.export("Notes", lesson / "a.csv")
    with (lesson / "a.csv").open(encoding="utf-8-sig") as file:
        assert float(list(csv.DictReader(file))[LATE_NOTE]["slip_ms"]) > 40
    studio.export("Picture", lesson / "a.png")
    picture = QImage(str(lesson / "a.png"))
    assert len({picture.pixel(700, y) for y in range(picture.height())}) > 50
    before = (lesson / "take.wav").read_bytes()
    studio.export("Corrected audio", lesson / "take.wav")
    assert "is the recording itself" in studio.message
    assert (lesson / "take.wav").read_bytes() == before


def test_bad_input_gets_a_message_and_the_window_goes_on(studio, lesson):
    tab = studio.show("practice")
    write_audio(lesson / "silence.wav", Audio(np.zeros((44100, 1), np.float32), 22050))
    for name, content, expected in (
        ("silence.wav", None, "is silent"),
        ("gone.wav", None, "not found"),
        ("empty.wav", b"", "is empty"),
        ("cut.wav", (lesson / "take.wav").read_bytes()[:30], "cut.wav"),
        ("cut.mid", (lesson / "score.mid").read_bytes()[:17], "cut.mid"),
        ("page.pdf", b"%PDF-1.4 ...", "is a PDF"),
        ("photo.jpg", b"\xff\xd8\xff\xe0 ...", "is a picture"),
        ("cut.json", b'{"format": "musician-studio", ', "cut short"),
    ):
        if content is not None:
            (lesson / name).write_bytes(content)
        studio.drop(lesson / name)
        assert expected in studio.message
        assert name in studio.message
        assert list(tab.messages.kinds.values()) == ["error"]
        assert not tab.state.documents
    studio.drop(lesson / "take.wav", lesson / "other.mid")
    assert "does not match" in studio.message
    assert tab.result.score is None
    studio.drop(lesson / "score.mid")
    assert tab.result.score
    assert not studio.message


def test_a_result_opens_after_its_folder_moved_and_says_so_if_its_take_is_gone(
    studio, practice, lesson
):
    studio.save(lesson / "saved.json")
    moved = shutil.move(lesson, lesson.with_name("moved"))
    studio.drop(moved / "saved.json")
    assert practice.result == Correction.load(moved / "saved.json")
    assert names(practice) == ["Original", "Corrected"]
    (moved / "take.wav").unlink()
    studio.drop(moved / "saved.json")
    assert '"take.wav" was not found' in studio.message
    assert practice.plots.dots.items


def test_another_tab_can_send_a_take_with_its_score_and_part(studio, lesson):
    studio.tab.sent_to_practice.emit(lesson / "take.wav", lesson / "score.mid", 1)
    studio.wait()
    assert (studio.tab.key, studio.tab.result.part) == ("practice", 1)


def test_an_edit_of_a_long_take_is_heard_at_the_playhead_before_all_is_ready(studio, lesson):
    take = read_audio(lesson / "take.wav")
    write_audio(lesson / "long.wav", Audio(np.tile(take.samples, (8, 1)), take.rate))
    tab = studio.show("practice")
    studio.drop(lesson / "long.wav", lesson / "score.mid")
    heard = []
    tab.state.sound_changed.connect(lambda: heard.append(tab.player.versions[1]))
    tab.strengths["strength"].choose(0.5)
    studio.until(lambda: heard)
    studio.wait()
    preview, whole = heard
    assert preview.axis_times[-1] < 30 < whole.axis_times[-1]
    late = tab.result.notes[LATE_NOTE]
    assert preview.own_time(late.onset) == whole.own_time(late.onset) == late.intended
