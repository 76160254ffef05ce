"""What must hold in all five tabs alike."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLabel,
    QLineEdit,
    QSlider,
)

from musician_studio.app.routing import route
from musician_studio.app.tabs import TOOLS
from musician_studio.engine.audio import Audio, write_audio
from tests.driver import SCREEN

CONTROLS = (QAbstractButton, QComboBox, QSlider, QLineEdit, QAbstractSpinBox)


def controls(tab):
    found = [widget for kind in CONTROLS for widget in tab.findChildren(kind)]
    inner = (QAbstractSpinBox, QComboBox)
    return [
        w for w in found if w.isVisible() and w.isEnabled() and not isinstance(w.parent(), inner)
    ]


def name_of(widget):
    return widget.accessibleName() or (widget.text() if isinstance(widget, QAbstractButton) else "")


def check_layout(studio, tab):
    tab.frame.panel.fold.click()
    QApplication.processEvents()
    needed = studio.window.centralWidget().minimumSizeHint()
    assert needed.width() <= SCREEN[0] and needed.height() <= SCREEN[1] - 30
    assert tab.frame.panel.scroller.widget().width() <= tab.frame.panel.scroller.viewport().width()
    assert not [name_of(w) for w in controls(tab) if w.height() < w.minimumSizeHint().height()]
    assert {label.textFormat() for label in tab.findChildren(QLabel) if label.text()} == {
        Qt.PlainText
    }


def check_keyboard_reach(studio, tab):
    reached = set()
    for _ in range(2 * len(controls(tab)) + 10):
        studio.key("Tab")
        reached.add(QApplication.focusWidget())
    assert not [name_of(widget) for widget in controls(tab) if widget not in reached]
    assert all(map(name_of, controls(tab)))


@pytest.mark.parametrize("key", TOOLS)
def test_the_example_fits_a_laptop_is_reached_by_keys_and_finds_its_tool_again(
    studio, tmp_path, key
):
    tab = studio.show(key)
    studio.key("Space")  # "Try an example" has the focus
    studio.wait()
    assert tab.frame.sentence.text() and tab.player.versions
    assert not studio.message
    check_layout(studio, tab)
    check_keyboard_reach(studio, tab)
    for theme in ("dark", "light"):
        studio.window.set_theme(theme)
    sentence = tab.frame.sentence.text()
    studio.save(tmp_path / "saved.json")
    studio.key("Ctrl+W", "Ctrl+2" if key == "practice" else "Ctrl+1")
    assert studio.tab is not tab and not tab.state.documents
    studio.drop(tmp_path / "saved.json")
    assert studio.tab is tab
    assert (tab.frame.sentence.text(), studio.message) == (sentence, "")

    write_audio(tmp_path / "silence.wav", Audio(np.zeros((44100, 1), np.float32), 22050))
    studio.drop(tmp_path / "silence.wav")
    assert (
        "silen" in (studio.message or tab.frame.sentence.text()).replace("silence.wav", "").lower()
    )


def test_a_score_leaves_a_tab_that_has_no_use_for_it(lesson):
    take, score = lesson / "take.wav", (lesson / "score.mid").rename(lesson / "score.txt")
    for key, tool in TOOLS.items():
        deliveries, problems = route([take, score], key)
        assert not problems
        delivery = deliveries[key if tool.takes_scores else "practice"]
        assert (delivery.recordings, delivery.scores) == ([take], [score])
        assert list(route([take], key)[0]) == [key]


def test_a_folder_gives_its_recordings_and_its_only_score(lesson, tmp_path):
    (lesson / "other.mid").unlink()
    (lesson / "._take.wav").write_text("what macOS leaves on a memory stick")
    delivery = route([lesson], "practice")[0]["practice"]
    assert [path.name for path in delivery.recordings] == ["take.wav", "teacher.wav"]
    assert delivery.scores == [lesson / "score.mid"]
    (tmp_path / "bare").mkdir()
    assert "holds no recordings" in route([tmp_path / "bare"], "practice")[1][0]
