"""Every tab's look: controls at the side, a sentence over the views, the transport below."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import (
    QHBoxLayout,
    QLineEdit,
    QMenu,
    QPlainTextEdit,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from musician_studio.app import dialogs
from musician_studio.app.jobs import Jobs, Task
from musician_studio.app.keys import playback_keys
from musician_studio.app.playback import Player
from musician_studio.app.settings import Settings
from musician_studio.app.timeline import Timeline
from musician_studio.app.views import ViewStack
from musician_studio.app.widgets import Choice, button, label, row
from musician_studio.app.widgets.messages import Banner, EmptyState, StatusLine
from musician_studio.app.widgets.record_bar import RecordBar
from musician_studio.app.widgets.side_panel import SidePanel
from musician_studio.app.widgets.transport import Transport
from musician_studio.engine.audio import Audio

LISTEN_EVERY_MS = 500


class TabBones(QWidget):
    headline = ""  # what the empty tab says: what the tool does,
    invitation = ""  # and what to drop on it
    hint = "Space plays · click to seek · drag to select · the wheel zooms · F1 lists the keys"
    worker_modules: Sequence[str] = ()  # imported by the worker while the user looks around

    sent = Signal(object, str)  # files, and the key of the tab that should open them
    sent_to_practice = Signal(object, object, object)

    def __init__(self, key: str, settings: Settings) -> None:
        super().__init__()
        self.key, self.settings = key, settings
        self.timeline = Timeline(self)
        self.jobs = Jobs(self, ("musician_studio.app.media", *self.worker_modules))
        self.player = Player(self.timeline, settings, self)
        self.banner = Banner()
        self.status = StatusLine(self.jobs)
        self.transport = Transport(self.player, self.timeline)
        self.record_bar = RecordBar(settings)
        self.views = ViewStack(self.timeline)
        self.keys = playback_keys(self.player, self.timeline, self.transport)
        self.keys.add("R", "Record: open the microphone, start, stop", self.record)
        self.keys.add("Esc", "Cancel work, close a message, drop the selection", self.escape)
        self._listening = QTimer(self, interval=LISTEN_EVERY_MS)
        self._listening.timeout.connect(self._pass_on_input)
        self._hear: tuple[Callable[[Audio], object], float] | None = None
        self._lay_out()
        self.jobs.changed.connect(self._show_work)
        self.status.cancel.clicked.connect(self.escape)
        self.record_bar.closed.connect(self._listening.stop)
        for source in (self.jobs, self.player, self.record_bar):
            source.failed.connect(self.banner.error)

    def _lay_out(self) -> None:
        self.panel = SidePanel()
        self.side, self.advanced = self.panel.main, self.panel.advanced
        self.picker = Choice({})
        self.picker.setAccessibleName("Open results")
        self.close_button = button("✕", tip="Close this result (Ctrl+W)")
        self.close_button.setAccessibleName("Close this result")
        self.record_button = button("Record…", self.record, "From the microphone (R)")
        self.panel.head.add(row(button("Open…", self.browse, "Ctrl+O"), self.record_button))
        self._picker_row = row(self.picker, self.close_button, stretch=self.picker)
        self.panel.head.add(self._picker_row)
        self.undo_button, self.redo_button = button("Undo"), button("Redo")
        self.save_button, self.export_button = button("Save", tip="Ctrl+S"), button("Export")
        self.export_menu = QMenu(self)
        self.export_button.setMenu(self.export_menu)
        self.panel.foot.add(row(self.undo_button, self.redo_button))
        self.panel.foot.add(row(self.save_button, self.export_button))

        self.empty = EmptyState(self.headline, self.invitation, self.try_example)
        self.empty.add_button("Open…", self.browse)
        self.sentence, self.details = label(role="sentence"), label()
        for text in (self.sentence, self.details):
            text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            text.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._page = QWidget()
        self.page = QVBoxLayout(self._page)  # a tab may put more beside `views`
        self.page.setContentsMargins(0, 0, 0, 0)
        self.page.setSpacing(3)
        self.page.addWidget(self.sentence)
        self.page.addWidget(self.details)
        self.page.addWidget(self.views, 1)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.empty)
        self._pages.addWidget(self._page)
        self.middle = QVBoxLayout()  # and here what shows in the empty tab too
        self.middle.setContentsMargins(10, 8, 8, 4)
        self.middle.setSpacing(4)
        for widget in (self.banner, self._pages, self.record_bar, self.transport, self.status):
            self.middle.addWidget(widget, int(widget is self._pages))
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.panel)
        layout.addLayout(self.middle, 1)

    @property
    def analyses(self) -> list[Task]:
        """The unfinished work that will give new results."""
        return [task for task in self.jobs.tasks if task.title and not task.urgent]

    def try_example(self) -> None:
        raise NotImplementedError

    def say(self, sentence: str, details: str = "") -> None:
        """The answer, over the views."""
        self.sentence.setText(sentence)
        self.details.setText(details)
        self.details.setVisible(bool(details))

    def show_views(self, shown: bool) -> None:
        """The views, or else the invitation."""
        was_shown = self._pages.currentWidget() is self._page
        self._pages.setCurrentWidget(self._page if shown else self.empty)
        self.transport.setVisible(shown)
        self.status.set_hint(self.hint if shown else "")
        typing = isinstance(self.focusWidget(), QLineEdit | QPlainTextEdit)
        if shown != was_shown and self.isVisible() and not typing:
            self.take_focus()

    def take_focus(self) -> None:
        shown = self._pages.currentWidget() is self._page
        (self.views if shown else self.empty.example).setFocus()

    def choose_files(self, title: str) -> list[Path]:
        paths = dialogs.choose_files(self, title, self.settings.stored.folder)
        if paths:
            self.settings.change(folder=str(paths[0].parent))
        return paths

    def browse(self) -> None:
        if paths := self.choose_files("Open recordings, a score or saved results"):
            self.send(paths, self.key)

    def send(self, paths: Sequence[Path], tab: str) -> None:
        """As if the files had been dropped on that tab."""
        self.sent.emit(list(paths), tab)

    def send_to_practice(self, take: Path, score: Path | None, part: int | None = None) -> None:
        """`take` must last, since a saved correction refers to it."""
        self.sent_to_practice.emit(take, score, part)

    def record(self) -> None:
        self.player.close()
        self._listening.stop()
        self.record_bar.toggle()

    def listen(self, hear: Callable[[Audio], object], seconds: float) -> None:
        """Call `hear` with the microphone's last `seconds`, again whenever the worker is free.

        It goes on until `record_bar.finish()`, which signals `record_bar.closed`.
        """
        self.player.close()
        self.record_bar.open(can_record=bool(self.record_bar.take))
        self._hear = (hear, seconds)
        if self.record_bar.recorder:
            self._listening.start()

    def escape(self) -> None:
        """Back out of one thing, the most pressing first."""
        if any(task.title for task in self.jobs.tasks):
            self.jobs.cancel()
            self.status.notify("Cancelled.")
            self.cancelled()
        elif self.record_bar.recorder:
            self.record_bar.finish()
        elif self.banner.messages:
            self.banner.clear()
        elif self.timeline.selection:
            self.timeline.select(None)
        else:
            self.player.stop()
        self.take_focus()

    def cancelled(self) -> None:
        """The user has cancelled the work that was under way."""

    def leave(self) -> None:
        """Another tab is coming to the front. A take goes on being recorded."""
        self.player.close()
        if not self.record_bar.take:
            self.record_bar.finish()

    def _show_work(self) -> None:
        name = next((task.title for task in self.analyses), None)
        if name and self.empty.isAncestorOf(self.focusWidget()):
            self.setFocus()  # or it would pass to some control, as the buttons go
        self.empty.show_work(name)

    def _pass_on_input(self) -> None:
        if self._hear and self.record_bar.recorder and not self.jobs.busy:
            hear, seconds = self._hear
            if audio := self.record_bar.recorder.recent(seconds):
                hear(audio)
