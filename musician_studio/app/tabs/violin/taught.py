"""Renaming and deleting the marks that the user has taught."""

from __future__ import annotations

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit

from musician_studio.app import dialogs
from musician_studio.app.tabs.state import TabState
from musician_studio.app.widgets import Section, button, row
from musician_studio.engine.violin import ViolinPerformance
from musician_studio.engine.violin.editing import with_renamed_mark
from musician_studio.engine.violin.model.marks import (
    LONGEST_NAME,
    forget_mark,
    rename_mark,
    taught_marks,
)


class TaughtMarks(Section):
    changed = Signal()

    def __init__(self, state: TabState[ViolinPerformance]) -> None:
        super().__init__()
        self._state = state
        self._all = self.add_section("Your marks")
        self.choice = self._all.add_choice("Mark", {}, lambda _: self._show_name())
        self.name = self._all.add(QLineEdit(maxLength=LONGEST_NAME), "New name")
        self.name.returnPressed.connect(self._rename)
        self._all.add(row(button("Rename", self._rename), button("Delete", self._delete)))
        self.refresh()

    def refresh(self, chosen: str | None = None) -> None:
        names = {key: mark.name for key, mark in taught_marks().items()}
        self.choice.set_options(names)
        self.choice.set_value(chosen if chosen in names else next(iter(names), None))
        self.show_row(self._all, bool(names))
        self._show_name()

    def _show_name(self) -> None:
        self.name.setText(self.choice.currentText())

    def _rename(self) -> None:
        state, old = self._state, self.choice.value
        state.messages.clear()
        with state.messages.reporting():
            mark = rename_mark(old, self.name.text())
            self.refresh(mark.name.casefold())
            self.changed.emit()
            if state.result and any(each.name.casefold() == old for each in state.result.taught):
                state.edit(with_renamed_mark(state.result, old, mark), "Rename the mark")

    def _delete(self) -> None:
        question = f'Delete the mark "{self.choice.currentText()}"? Phrases that use it keep it.'
        if dialogs.ask(self, question, ("Delete",)):
            with self._state.messages.reporting():
                forget_mark(self.choice.value)
            self.refresh()
            self.changed.emit()
