import json
import os
import signal
from functools import partial

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication, QLabel

from musician_studio.app import theme
from musician_studio.app.exports import Export, Staging
from musician_studio.app.settings import Settings
from musician_studio.engine.correction import Correction
from tests.app import sample_jobs


def edit(studio):
    studio.key("N", "P")
    studio.wait()


def test_the_views_share_one_axis_playhead_and_selection(studio, practice):
    plots, timeline = practice.plots, practice.timeline
    studio.key("V")
    studio.wait()
    practice.strengths["strength"].groove.setFocus()
    studio.click(plots.curves, 2.2, 0)
    assert practice.views.hasFocus()
    assert timeline.playhead == pytest.approx(2.2, abs=0.02)
    studio.drag(plots.roll, (3.0, 60), (1.0, 60))
    assert timeline.selection == pytest.approx((1, 3), abs=0.02)
    assert timeline.playhead == timeline.selection[0]
    place = plots.strength.point_of(5, 0.5)
    wheel = QWheelEvent(
        place,
        QPointF(),
        QPoint(),
        QPoint(0, 480),
        Qt.NoButton,
        Qt.NoModifier,
        Qt.NoScrollPhase,
        False,
    )
    QApplication.sendEvent(plots.strength.viewport(), wheel)
    assert timeline.width < timeline.duration / 2
    for view in (plots.roll, plots.spectrogram, plots.strength, plots.curves):
        assert view.point_of(5, 0).x() == pytest.approx(place.x(), abs=1)
    studio.key("Z")
    assert (timeline.start, timeline.end) == pytest.approx(timeline.selection)
    studio.key("Esc", "0", "Home", "Right", "I", "PgDown", "Left", "O")
    assert timeline.selection == pytest.approx((0.05 * timeline.duration, 0.95 * timeline.duration))


def test_tab_goes_down_the_side_panel_and_then_to_the_views(studio, practice):
    practice.strengths["dynamics"].groove.setFocus()
    order = []
    for _ in range(8):
        studio.key("Tab")
        order.append(QApplication.focusWidget())
    frame = practice.frame
    assert order == [
        practice.editor.bar, frame.panel.fold, frame.save_button, frame.export_button,
        *practice.switcher.buttons.values(), practice.views,
    ]  # fmt: skip


def test_a_drop_on_a_view_is_taken_and_recent_files_outlast_the_window(studio, practice, lesson):
    studio.drop(lesson / "teacher.wav", on=practice.page)
    assert practice.document.name == "teacher"
    studio.dispose()
    recent = studio.window.menus.recent
    recent.aboutToShow.emit()
    recent.actions()[0].trigger()
    studio.wait()
    assert studio.tab.document.name == "teacher"


def test_undo_takes_back_an_edit_that_is_still_being_worked_out(studio, practice):
    edit(studio)
    pinned = practice.result
    studio.key("Shift+Left", "Ctrl+Z")
    studio.wait()
    assert practice.result is pinned


def test_escape_cancels_and_a_killed_worker_is_survived(studio, practice, lesson):
    practice.state.analyse(sample_jobs.endless, "slow")
    studio.until(lambda: practice.frame.status.text() == "slow: Thinking")
    assert practice.frame.status.bar.value() == 50
    studio.key("Esc")
    studio.wait()
    assert (len(practice.state.documents), studio.message) == (1, "")
    practice.state.analyse(sample_jobs.endless, "slow")
    os.kill(practice.jobs.process_id, getattr(signal, "SIGKILL", signal.SIGTERM))
    studio.wait()
    assert "stopped unexpectedly" in studio.message
    edit(studio)
    assert practice.document.unsaved


@pytest.mark.parametrize("ending", ["cancel", "quit"])
def test_an_export_that_is_cut_short_leaves_nothing(studio, practice, tmp_path, ending):
    folder = tmp_path / "out"
    folder.mkdir()
    studio.answers.append(folder / "a.wav")
    practice.files.export(Export("Audio", (".wav",), sample_jobs.deaf_writer))
    studio.until(lambda: list(folder.rglob("a.wav")))
    studio.answers.append("Quit")
    studio.key("Esc" if ending == "cancel" else "Ctrl+Q")
    studio.wait()
    assert not list(folder.iterdir())


def test_files_exported_to_a_folder_replace_nothing(tmp_path):
    (tmp_path / "Violin.wav").write_text("old")
    staging = Staging(tmp_path, is_folder=True)
    (staging.path / "Violin.wav").write_text("new")
    assert staging.publish() == [tmp_path / "Violin (2).wav"]
    assert (tmp_path / "Violin.wav").read_text() == "old"


def test_edits_are_never_lost_without_a_question(studio, practice, lesson, own_data_folder):
    edit(studio)
    studio.answers += [None, "Save", None, "Save", lesson / "gone" / "a.json"]
    for _ in range(3):
        studio.key("Ctrl+Q")
        assert studio.window.isVisible()
    assert "cannot be written" in studio.message
    studio.answers += ["Save", lesson / "a.json"]
    studio.key("Ctrl+Q")
    assert not studio.window.isVisible()
    assert any(note.pinned for note in Correction.load(lesson / "a.json").notes)
    assert not list(own_data_folder.glob("unsaved/*"))


def test_unsaved_edits_come_back_until_they_are_discarded(studio, practice):
    edit(studio)
    edited = practice.result
    for _ in range(2):
        studio.dispose()
        assert studio.tab.result == edited
        assert "restored" in studio.message
    studio.answers.append("Don't save")
    studio.key("Ctrl+Q")
    studio.dispose()
    assert studio.tab.result is None


def test_a_second_window_leaves_the_first_ones_unsaved_work_alone(
    studio, practice, own_data_folder
):
    from musician_studio.app.recovery import Recovery

    edit(studio)
    studio.until(lambda: list(own_data_folder.glob("unsaved/*/*.entry")))
    assert Recovery().take_over(partial(pytest.fail, "taken over")) == []
    assert list(own_data_folder.glob("unsaved/*/*.entry"))


@pytest.mark.skipif(os.name == "nt", reason="no such file names there")
def test_names_stay_text(studio, lesson):
    studio.show("practice")
    take = (lesson / "take.wav").rename(lesson / "<b>R&B =1+1.wav")
    studio.drop(take, (lesson / "other.mid").rename(lesson / "<i>a&b.mid"))
    assert "<b>R&B =1+1.wav" in studio.message
    assert studio.window.windowTitle().startswith("<b>R&B =1+1")
    assert {label.textFormat() for label in studio.tab.findChildren(QLabel)} == {Qt.PlainText}


def test_the_theme_changes_the_views_and_is_remembered(studio, practice):
    studio.key("V")
    studio.wait()
    for name, colours in (("dark", theme.DARK), ("light", theme.LIGHT)):
        studio.window.set_theme(name)
        picture = practice.plots.spectrogram.grab().toImage()
        quiet = practice.plots.spectrogram.point_of(0.1, 100).toPoint()
        assert abs(picture.pixelColor(quiet).lightness() - (255 if name == "light" else 24)) < 30
        assert practice.plots.intention.colour == colours.text
        assert Settings().stored.theme == name


def test_settings_of_version_1_open_and_unreadable_ones_are_set_aside(own_data_folder):
    path = own_data_folder / "settings.json"
    fields = {"format": "musician-studio", "tool": "settings", "version": 1, "theme": "dark"}
    path.write_text(json.dumps(fields | {"recent": [["practice", "a.wav"]], "size": [1000, 650]}))
    assert (Settings().stored.theme, Settings().stored.size) == ("dark", (1000, 650))
    path.write_text(newer := json.dumps(fields | {"version": 99}))
    Settings().change(theme="light")
    assert Settings().stored.theme == "light"
    assert (own_data_folder / "settings.unreadable.json").read_text() == newer
