"""The controls for teaching, renaming and removing the user's own instruments."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit

from musician_studio.app import dialogs
from musician_studio.app.tabs.detection import work
from musician_studio.app.tabs.detection.ranking import title_of
from musician_studio.app.tabs.state import TabState
from musician_studio.app.widgets import Choice, Section, button, label, row
from musician_studio.app.worker import Job
from musician_studio.engine.detection import Detection
from musician_studio.engine.listener import INSTRUMENTS
from musician_studio.engine.listener.taught import LONGEST_NAME


class Teaching(Section):
    changed = Signal()  # an instrument was learnt, renamed or removed
    closed = Signal()  # the form has gone, and it had the focus

    def __init__(self, state: TabState[Detection]) -> None:
        super().__init__("Your own instruments")
        self._state = state
        self.own: work.OwnInstruments = {}
        self._renaming: str | None = None
        self.chosen = self.add(Choice({}))
        self.chosen.setAccessibleName("Your own instruments")
        self._changes = row(button("Rename…", self._start_renaming), button("Remove", self._remove))
        self.add(self._changes)
        self._teach = self.add_button(
            "Teach it this instrument…",
            self._start_teaching,
            "Learn from the recording in sight, or from the selected stretch. It must be a solo.",
        )
        self._naming = self.add_section()
        self._advice = self._naming.add(
            label("It learns best from ten seconds or more of this instrument alone.", "hint")
        )
        self.name = self._naming.add(QLineEdit(maxLength=LONGEST_NAME), "Name")
        self.name.returnPressed.connect(self._confirm)
        kinds: dict[str | None, str] = {None: "A new kind"}
        kinds |= {name: title_of(name) for name in INSTRUMENTS}
        self.kind = self._naming.add_choice("It is", kinds, self._suggest_name)
        self._done = button("", self._confirm, role="primary")
        self._naming.add(row(self._done, button("Not now", self._close_form)))
        self._close_form()
        state.jobs.run(work.own_instruments, self._show)

    def _close_form(self) -> None:
        if self.name.hasFocus():
            self.closed.emit()
        self._open(False)

    def _open(self, form: bool) -> None:
        self.show_row(self._naming, form)
        self.show_row(self._teach, not form)
        for control in (self.chosen, self._changes):
            self.show_row(control, bool(self.own) and not form)
        if form:
            self._done.setText("Rename" if self._renaming else "Learn")
            for control in (self.kind, self._advice):
                self._naming.show_row(control, not self._renaming)
            self.name.selectAll()
            self.name.setFocus()

    def _show(self, own: work.OwnInstruments) -> None:
        self.own = own
        self.chosen.set_options({name: name for name in own})
        self._close_form()

    def _start_teaching(self) -> None:
        if not (result := self._state.result):
            self._state.messages.note("First open or record a solo on the instrument.")
            return
        if len(result.present) > 1 and not self._state.timeline.selection:
            self._state.messages.note(
                "More than one instrument seems to play here. If that is so, first drag across a "
                "stretch in which yours plays alone."
            )
        self._renaming = None
        likeliest = next((each.name for each in result.present if each.name in INSTRUMENTS), None)
        self.kind.set_value(likeliest)
        self.name.clear()
        self._suggest_name(likeliest)
        self._open(True)

    def _suggest_name(self, kind: str | None) -> None:
        if not self.name.isModified():
            self.name.setText(f"My {title_of(kind).lower()}" if kind else "")

    def _start_renaming(self) -> None:
        self._renaming = self.chosen.value
        self.name.setText(self.chosen.value)
        self._open(True)

    def _confirm(self) -> None:
        name = self.name.text().strip()
        if self._renaming:
            self._run(partial(work.rename, self._renaming, name), f'Renamed to "{name}".')
        elif result := self._state.result:
            span = self._state.timeline.selection or (0.0, None)
            job = partial(work.teach, Path(result.source), name, self.kind.value, span)
            self._run(job, f'Learnt "{name}". It will be listened for from now on.')

    def _remove(self) -> None:
        name = self.chosen.value
        if dialogs.ask(self, f'Forget what was learnt about "{name}"?', ("Remove",)):
            self._run(partial(work.forget, name), f'Removed "{name}".')

    def _run(self, job: Job, notice: str) -> None:
        def done(own: work.OwnInstruments) -> None:
            self._show(own)
            self._state.messages.note(notice)
            self.changed.emit()

        self._state.messages.clear()
        self._state.jobs.run(job, done, title="Your instruments", key="lesson")
