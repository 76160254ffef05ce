"""Works the real window as a user would: by drops, keys, clicks and answers to dialogs."""

import os
import warnings
from pathlib import Path

from PySide6.QtCore import QEvent, QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QFont, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication

from musician_studio.app import dialogs
from musician_studio.app.jobs import Jobs
from musician_studio.app.views import score_page
from musician_studio.app.window import MainWindow

PATIENCE_MS = 120_000  # only a hang takes this long
LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
SCREEN = (1366, 700)  # what a title bar and a task bar leave of 1366 x 768


class Driver:
    """`answers` are given to dialogs in turn; `questions` are the titles of those that came up."""

    def __init__(self, qtbot, monkeypatch):
        self.qtbot, self.answers, self.questions = qtbot, [], []
        for name in ("ask", "choose_files", "choose_folder", "choose_target"):
            monkeypatch.setattr(dialogs, name, self._answer)
        monkeypatch.setattr(score_page, "PATIENCE_MS", PATIENCE_MS)  # a busy machine is no fault
        if os.name == "nt":  # offscreen, Qt would take the first font in the alphabet there
            QApplication.setFont(QFont(["Segoe UI", "DejaVu Sans"], 9))
        self._window = None

    def _answer(self, parent, question, *details):
        self.questions.append(question)
        assert self.answers, f"nothing was expected to ask: {question}"
        return self.answers.pop(0)

    def start(self, tab=None):
        self._window = MainWindow(tab)
        self._window.resize(*SCREEN)
        with self.qtbot.waitActive(self._window, timeout=PATIENCE_MS):
            self._window.show()
            self._window.activateWindow()
        self._window.restore_unsaved()

    @property
    def window(self):
        if not self._window:
            self.start()
        return self._window

    @property
    def tab(self):
        return self.window.current

    @property
    def message(self):
        return self.tab.frame.banner.text()

    def show(self, key):
        """Bring a tab to the front, and return it."""
        if not self._window:
            self.start(key)
        return self.window.show_tab(key)

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def wait(self):
        """Until every job has ended, and the window has been drawn."""
        self.until(lambda: not any(jobs.busy for jobs in self.window.findChildren(Jobs)))
        QApplication.processEvents()

    def drop(self, *paths, on=None, wait=True):
        """On a widget, or in the middle of the window."""
        place = (on or self.window).mapTo(self.window, (on or self.window).rect().center())
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        for kind in (QDragEnterEvent, QDropEvent):
            with warnings.catch_warnings(action="ignore"):  # newer Qt prefers a QPointF here
                event = kind(place, Qt.DropAction.CopyAction, data, LEFT, PLAIN)
            QApplication.sendEvent(self.window.windowHandle(), event)
        if wait:
            self.wait()

    def example(self):
        self.press("Try an example")
        self.wait()

    def key(self, *keys):
        """Each as Qt writes it: "Space", "Ctrl+Z". They go to whatever has the focus."""
        for key in keys:
            stroke = QKeySequence(key)[0]
            target = QApplication.focusWidget() or self.window
            QTest.keyClick(target, stroke.key(), stroke.keyboardModifiers())

    def press(self, text):
        """Click the one visible button whose text ends like this."""
        buttons = self.tab.findChildren(QAbstractButton)
        (button,) = [b for b in buttons if b.isVisible() and b.text().endswith(text)]
        assert button.isEnabled()
        QTest.mouseClick(button, LEFT)

    def click(self, view, time, value, *, double=False):
        act = QTest.mouseDClick if double else QTest.mouseClick
        act(view.viewport(), LEFT, PLAIN, view.point_of(time, value).toPoint())

    def drag(self, view, start, end):
        """From one (time, value) to another."""
        first, last = view.point_of(*start), view.point_of(*end)
        QTest.mousePress(view.viewport(), LEFT, PLAIN, first.toPoint())
        QTest.mouseMove(view.viewport(), QPointF((first + last) / 2).toPoint())
        QTest.mouseRelease(view.viewport(), LEFT, PLAIN, last.toPoint())

    def see(self, page):
        """Until a `ScorePage` has been engraved."""
        self.until(lambda: page.sheet and page.map.sheet is page.sheet and not page.jobs.busy)
        return page

    def point(self, page, *notes, double=False):
        """Click a note on the page, or drag from one to another."""
        first, last = (self.see(page).point_of(notes[end]).toPoint() for end in (0, -1))
        if double:
            QTest.mouseDClick(page.viewport(), LEFT, PLAIN, first)
        else:
            QTest.mousePress(page.viewport(), LEFT, PLAIN, first)
            QTest.mouseRelease(page.viewport(), LEFT, PLAIN, last)

    def save(self, path):
        self.answers.append(Path(path))
        self.key("Ctrl+Shift+S")

    def export(self, title, path, *, wait=True):
        """Choose the line of the Export menu that begins with `title`."""
        menu = self.tab.frame.export_menu
        menu.aboutToShow.emit()
        (action,) = [action for action in menu.actions() if action.text().startswith(title)]
        self.answers.append(Path(path))
        action.trigger()
        if wait:
            self.wait()

    def screenshot(self, path):
        self.qtbot.wait(50)  # nested layouts settle one level at a time
        assert self.window.grab().save(str(path))

    def dispose(self):
        """End as a logout would, with no questions. `window` then starts another."""
        if window := self._window:
            self._window = None
            window.shut_down()
            window.hide()
            window.deleteLater()
            QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
