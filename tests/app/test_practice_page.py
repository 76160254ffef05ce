"""The engraved page, the advice beside it, and the takes before and after."""

import csv
import os
import signal
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from musician_studio.app.tabs.practice.page import page_notes
from musician_studio.app.theme import LIGHT
from musician_studio.engine.correction import example
from musician_studio.engine.correction.notes.findings import ExtraNote
from tests.app import sample_jobs
from tests.app.conftest import LATE_NOTE
from tests.correction.takes import one_after_another, record, score_in


def colour_at(page, note):
    return page.viewport().grab().toImage().pixelColor(page.point_of(note).toPoint()).name()


def test_a_slip_is_marked_clicked_and_pinned_on_the_page(studio, practice):
    studio.window.set_theme("light")
    page = studio.see(practice.page)
    assert (colour_at(page, LATE_NOTE), colour_at(page, 3)) == (LIGHT.late, LIGHT.text)
    assert "late" in practice.switcher.legend.signs
    studio.point(page, LATE_NOTE)
    assert practice.editor.selected == LATE_NOTE
    assert practice.timeline.playhead == practice.result.notes[LATE_NOTE].onset
    studio.point(page, LATE_NOTE, double=True)
    studio.wait()
    assert colour_at(page, LATE_NOTE) == LIGHT.text


def test_dragged_bars_are_looped_and_the_plots_show_the_same_selection(studio, practice):
    studio.point(practice.page, 7, 9)
    assert practice.timeline.selection == pytest.approx((2.4, 4.4), abs=0.06)
    assert practice.player.looping
    assert practice.takes.record.text().endswith("Record bar 2")
    studio.key("V")
    assert practice.plots.spectrogram.isVisible() and not practice.page.isVisible()
    assert practice.timeline.selection == pytest.approx((2.4, 4.4), abs=0.06)


def test_the_page_turns_with_the_cursor_and_a_bar_played_twice_is_found_twice(studio, tmp_path):
    tab = studio.show("practice")
    take = record(tmp_path, one_after_another((0, 19), (5, 40)))
    studio.drop(take, score_in(tmp_path))
    page = studio.see(tab.page)
    first, second = (i for i, n in enumerate(tab.result.notes) if n.position == 5)
    for expected in (first, second):
        studio.point(page, first)
        assert tab.editor.selected == expected
    studio.point(page, first, first + 2)
    start, end = tab.timeline.selection
    assert start < tab.result.notes[second].onset < end < start + 3

    lines = len(page.map.lines)
    studio.window.resize(1080, 560)
    studio.key(*"++++")
    studio.until(lambda: len(page.map.lines) > lines + 1 and not page.jobs.busy)
    last = len(tab.result.notes) - 1
    assert not page.viewport().rect().contains(page.point_of(last).toPoint())
    for note in tab.result.notes[second:]:
        tab.timeline.move_playhead(note.onset)
    studio.until(lambda: page.viewport().rect().contains(page.point_of(last).toPoint()))


def test_a_wrong_note_is_put_right_and_the_marked_page_is_exported(studio, tmp_path):
    tab = studio.show("practice")
    studio.example()
    wrong = [note.status for note in tab.result.notes].index("wrong")
    studio.point(tab.page, wrong)
    assert tab.page.map.notes[wrong].signs[0] == "wrong"
    assert tab.editor.put_right.isVisible()
    studio.key("C")
    studio.wait()
    assert tab.result.notes[wrong].put_right
    studio.export("Marked page", tmp_path / "lesson.pdf")
    content = (tmp_path / "lesson.pdf").read_bytes()
    assert content.startswith(b"%PDF") and len(content) > 10_000


def test_a_crash_in_the_engraver_leaves_the_piano_roll_and_the_next_take_its_page(
    studio, practice, lesson
):
    studio.see(practice.page).set_sheet(sample_jobs.endless)
    os.kill(practice.page.jobs.process_id, getattr(signal, "SIGKILL", signal.SIGTERM))
    studio.wait()
    assert "shown as a piano roll" in studio.message
    assert practice.plots.roll.isVisible()
    studio.drop(lesson / "teacher.wav")
    assert studio.see(practice.page).isVisible()


def test_a_result_keeps_its_page_with_no_score_or_a_lost_one(studio, practice, lesson):
    replace(practice.result, score=str(lesson / "gone.mid")).save(lesson / "saved.json")
    studio.drop(lesson / "saved.json")
    for _ in ("lost", "none"):
        page = studio.see(practice.page)
        assert all(map(page.map.heads_of, range(len(practice.result.notes))))
        practice.score.remover.click()
        studio.wait()
    assert practice.result.score is None


def test_a_passage_loops_slowly_as_played_and_corrected_in_turn(sound_server, studio, practice):
    player, note = practice.player, practice.result.notes[LATE_NOTE]
    with sound_server.capture() as heard:
        studio.point(practice.page, LATE_NOTE)
        studio.until(lambda: (np.abs(heard()[:, 0]) > 0.02).sum() > sound_server.rate / 10)
        sound = heard()[:, 0]
    loudest = np.argmax(np.abs(np.fft.rfft(sound))) * sound_server.rate / len(sound)
    assert 69 + 12 * np.log2(loudest / 440) == pytest.approx(note.midi, abs=0.5)

    studio.key("T")
    assert practice.timeline.selection[0] < note.onset < practice.timeline.selection[1]
    assert (player.playing, player.speed, player.version.name) == (True, 0.7, "Original")
    for name in ("Corrected", "Original"):
        studio.until(lambda name=name: player.version.name == name)
    studio.key("Space")
    assert (player.speed, player.looping) == (1, False)


def test_takes_gather_are_flipped_exported_and_deleted(studio, practice, lesson, own_data_folder):
    os.utime(lesson / "teacher.wav", (2e9, 2e9))
    studio.dispose()
    tab = studio.show("practice")
    studio.drop(lesson / "teacher.wav", lesson / "score.mid")
    assert tab.takes.heading.text() == "Take 2 of 2"
    tab.takes.flip.choose(0)
    studio.wait()
    onset = tab.result.notes[LATE_NOTE].onset
    assert tab.player.version.own_time(onset) == pytest.approx(onset + 0.07, abs=0.015)
    for name in ("Original", "Take 1"):
        studio.key("F")
        assert tab.player.version.name == name

    studio.key("G")
    studio.until(lambda: tab.progress.chart.columns)
    place = tab.progress.chart.columns[4].center().toPoint()
    QTest.mouseClick(tab.progress.chart, Qt.MouseButton.LeftButton, pos=place)
    assert tab.page.isVisible()
    assert tab.timeline.selection == pytest.approx((2.4, 4.4), abs=0.06)
    studio.export("History", lesson / "history.csv")
    rows = csv.DictReader((lesson / "history.csv").read_text("utf-8-sig").splitlines())
    assert [row["file"] for row in rows] == ["take.wav", "teacher.wav"]

    studio.key("G")
    tab.progress.take.choose(0)
    studio.press("Open it")
    studio.wait()
    assert tab.document.name == "take"
    studio.answers.append("Delete")
    studio.press("Delete history…")
    studio.key("N", "P")
    studio.wait()
    assert not list(own_data_folder.glob("history/*"))
    assert (lesson / "take.wav").exists()


def test_one_key_counts_in_and_records_the_next_take(sound_server, studio, practice, lesson):
    bar = practice.sound.record_bar
    studio.key("A", "A")  # second thoughts, during the count-in
    assert (bar.recorder, len(practice.state.documents)) == (None, 1)
    with sound_server.capture() as heard:
        studio.key("A")
        studio.until(lambda: bar.take)
        loud = np.flatnonzero(np.abs(heard()[:, 0]) > 0.1) / sound_server.rate
    assert 3 <= 1 + (np.diff(loud) > 0.2).sum() <= 4  # the last may not have been captured yet
    with sound_server.sound(lesson / "teacher.wav") as player:
        studio.until(lambda: player.poll() is not None)
    studio.key("A")
    studio.wait()
    assert practice.result.score == str(lesson / "score.mid")
    assert practice.takes.heading.text() == "Take 2 of 2"


def test_selected_bars_are_recorded_and_found_where_they_were_asked_for(
    sound_server, studio, tmp_path
):
    """The score has the same tune twice, so its sound alone cannot tell where a take lies."""
    tab = studio.show("practice")
    take = record(tmp_path, one_after_another((0, 22), (0, 22), gap=0.02))
    studio.drop(take, score_in(tmp_path, example.TUNE[:22] * 2))
    studio.point(tab.page, 22 + 6, 22 + 12)
    studio.key("A")
    studio.until(lambda: tab.sound.record_bar.take)
    with sound_server.sound(record(tmp_path, one_after_another((5, 19)), "bars.wav")) as player:
        studio.until(lambda: player.poll() is not None)
    studio.key("A")
    studio.wait()
    assert {note.bar for note in tab.result.notes if note.status != "unplayed"} == {"6", "7"}
    assert tab.takes.record.text().endswith("Record bars 6–7")
    studio.drop(take)
    assert tab.result.within is None


def test_an_extra_key_is_named_under_its_note(practice):
    extra = ExtraNote(66, practice.result.notes[3].onset, event=3, passage=0)
    notes = page_notes(replace(practice.result, extra_notes=(extra,)), LIGHT)
    assert {index: note.words for index, note in enumerate(notes) if note.words} == {3: "+F♯4"}
