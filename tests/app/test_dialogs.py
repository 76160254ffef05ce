"""The real dialogs, which the other tests answer without opening."""

import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QFileDialog, QLineEdit, QMessageBox, QWidget

from musician_studio.app import dialogs


@pytest.fixture
def parent(qtbot):
    qtbot.addWidget(widget := QWidget())
    return widget


def answer(parent, *steps):
    """Type each step into a file dialog, or press it in a message box, as they come up."""
    steps, timer = list(steps), QTimer(parent, interval=10)

    def act():
        dialog = QApplication.activeModalWidget()
        if isinstance(dialog, QMessageBox):
            pressed = steps.pop(0)
            next(b for b in dialog.buttons() if b.text().replace("&", "") == pressed).click()
        elif isinstance(dialog, QFileDialog):
            dialog.selectNameFilter(dialog.nameFilters()[-1])
            dialog.findChild(QLineEdit, "fileNameEdit").setText(steps.pop(0))
            dialog.accept()
        if not steps:
            timer.stop()

    timer.timeout.connect(act)
    timer.start()


@pytest.mark.parametrize(("pressed", "given"), [("Don't save", "Don't save"), ("Cancel", None)])
def test_a_question_gives_the_answer_that_was_pressed(parent, pressed, given):
    answer(parent, pressed)
    assert dialogs.ask(parent, "Save?", ("Save", "Don't save")) == given


def test_a_name_gets_its_ending_and_replaces_nothing_unasked(parent, tmp_path):
    def choose(*steps):
        answer(parent, *steps)
        return dialogs.choose_target(parent, "Export", tmp_path / "a.wav", (".wav", ".mp3"))

    assert choose("b.WAV") == tmp_path / "b.WAV"
    assert choose("Op. 3") == tmp_path / "Op. 3.mp3"
    (tmp_path / "Op. 3.mp3").touch()
    assert choose("Op. 3", "Cancel") is None
    assert choose("Op. 3", "Replace") == tmp_path / "Op. 3.mp3"
