"""Every tab's layout: controls at the side, a sentence over the views, the transport below."""

from __future__ import annotations

from typing import Any

from PySide6.QtWidgets import (
    QHBoxLayout,
    QLineEdit,
    QMenu,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from musician_studio.app.tabs.sound import Sound
from musician_studio.app.tabs.state import TabState
from musician_studio.app.views import ViewStack
from musician_studio.app.widgets import Choice, button, label, row
from musician_studio.app.widgets.controls import selectable
from musician_studio.app.widgets.messages import Banner, EmptyState, StatusLine
from musician_studio.app.widgets.side_panel import SidePanel


class Frame(QWidget):
    """A tab may add to `page`, which holds the views, and to `middle`, which shows when empty."""

    def __init__(self, state: TabState[Any], sound: Sound, empty: EmptyState, hint: str) -> None:
        super().__init__()
        self._state, self._transport, self.empty, self._hint = state, sound.transport, empty, hint
        self.panel = SidePanel()
        self.open_button = button("Open…", tip="Ctrl+O")
        self.record_button = button("Record…", tip="From the microphone (R)")
        self.picker = Choice({}, state.show)
        self.picker.setAccessibleName("Open results")
        self.close_button = button("✕", tip="Close this result (Ctrl+W)")
        self.close_button.setAccessibleName("Close this result")
        self.undo_button, self.redo_button = button("Undo", state.undo), button("Redo", state.redo)
        self.save_button, self.export_button = button("Save", tip="Ctrl+S"), button("Export")
        self.export_menu = QMenu(self)
        self.export_button.setMenu(self.export_menu)
        head, foot = self.panel.head, self.panel.foot
        head.add(row(self.open_button, self.record_button))
        self._picker_row = head.add(row(self.picker, self.close_button, stretch=self.picker))
        foot.add(row(self.undo_button, self.redo_button))
        foot.add(row(self.save_button, self.export_button))

        self.banner, self.status = Banner(state.messages), StatusLine(state.jobs, state.messages)
        self.sentence, self.details = selectable(label(role="sentence")), selectable(label())
        self.views = ViewStack(state.timeline)
        self._page = QWidget()
        self.page = QVBoxLayout(self._page)
        self.page.setContentsMargins(0, 0, 0, 0)
        self.page.setSpacing(3)
        self.page.addWidget(self.sentence)
        self.page.addWidget(self.details)
        self.page.addWidget(self.views, 1)
        self._pages = QStackedWidget()
        self._pages.addWidget(empty)
        self._pages.addWidget(self._page)
        self.middle = QVBoxLayout()
        self.middle.setContentsMargins(10, 8, 8, 4)
        self.middle.setSpacing(4)
        for widget in (self.banner, self._pages, sound.record_bar, sound.transport, self.status):
            self.middle.addWidget(widget, int(widget is self._pages))
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.panel)
        layout.addLayout(self.middle, 1)
        state.result_changed.connect(lambda: self.show_views(state.document is not None))
        state.changed.connect(self._refresh)
        state.jobs.changed.connect(self._show_work)

    def say(self, sentence: str, details: str = "") -> None:
        """The answer, over the views."""
        self.sentence.setText(sentence)
        self.details.setText(details)
        self.details.setVisible(bool(details))

    def show_views(self, shown: bool) -> None:
        """The views, or else the invitation."""
        was_shown = self._pages.currentWidget() is self._page
        self._pages.setCurrentWidget(self._page if shown else self.empty)
        self._transport.setVisible(shown)
        self.status.set_hint(self._hint if shown else "")
        if shown != was_shown and self.isVisible() and type(self.focusWidget()) is not QLineEdit:
            self.take_focus()

    def take_focus(self) -> None:
        shown = self._pages.currentWidget() is self._page
        (self.views if shown else self.empty.example).setFocus()

    def _refresh(self) -> None:
        document = self._state.document
        self.picker.set_options({d: d.name + " •" * d.unsaved for d in self._state.documents})
        self.picker.set_value(document)
        self.panel.head.show_row(self._picker_row, document is not None)
        for control, step, keys in (
            (self.undo_button, document and document.undo_label, "Ctrl+Z"),
            (self.redo_button, document and document.redo_label, "Ctrl+Shift+Z"),
        ):
            control.setEnabled(step is not None)
            control.setToolTip(f"{step} ({keys})" if step else "")
        self.panel.foot.setEnabled(document is not None)

    def _show_work(self) -> None:
        name = next((task.title for task in self._state.analyses), None)
        if name and self.empty.isAncestorOf(self.focusWidget()):
            self.setFocus()  # or it would pass to some control, as the buttons go
        self.empty.show_work(name)
