"""The controls for teaching, renaming and removing the user's own instruments."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QLineEdit

from musician_studio.app import dialogs
from musician_studio.app.tabs.detection import work
from musician_studio.app.tabs.detection.ranking import title_of
from musician_studio.app.widgets import Choice, button, label, row
from musician_studio.app.worker import Job
from musician_studio.engine.listener import INSTRUMENTS
from musician_studio.engine.listener.taught import LONGEST_NAME

if TYPE_CHECKING:
    from musician_studio.app.tabs.detection.tab import DetectionTab


class Lessons:
    def __init__(self, tab: DetectionTab) -> None:
        self._tab = tab
        self.own: work.OwnInstruments = {}
        self._renaming: str | None = None
        self._section = section = tab.side.add_section("Your own instruments")
        self.chosen = section.add(Choice({}))
        self.chosen.setAccessibleName("Your own instruments")
        self._changes = row(button("Rename…", self._start_renaming), button("Remove", self._remove))
        section.add(self._changes)
        self._teach = section.add_button(
            "Teach it this instrument…",
            self._start_teaching,
            "Learn from the recording in sight, or from the selected stretch. It must be a solo.",
        )
        self._form = section.add_section()
        self._advice = self._form.add(
            label("It learns best from ten seconds or more of this instrument alone.", "hint")
        )
        self.name = self._form.add(QLineEdit(maxLength=LONGEST_NAME), "Name")
        self.name.returnPressed.connect(self._confirm)
        kinds: dict[str | None, str] = {None: "A new kind"}
        kinds |= {name: title_of(name) for name in INSTRUMENTS}
        self.kind = self._form.add_choice("It is", kinds, self._suggest_name)
        self._done = button("", self._confirm, role="primary")
        self._form.add(row(self._done, button("Not now", self.close)))
        self.close()
        tab.jobs.run(work.own_instruments, self._show)

    def close(self) -> None:
        if self.name.hasFocus():
            self._tab.take_focus()
        self._open(False)

    def _open(self, form: bool) -> None:
        self._section.show_row(self._form, form)
        self._section.show_row(self._teach, not form)
        for control in (self.chosen, self._changes):
            self._section.show_row(control, bool(self.own) and not form)
        if form:
            self._done.setText("Rename" if self._renaming else "Learn")
            for control in (self.kind, self._advice):
                self._form.show_row(control, not self._renaming)
            self.name.selectAll()
            self.name.setFocus()

    def _show(self, own: work.OwnInstruments) -> None:
        self.own = own
        self.chosen.set_options({name: name for name in own})
        self.close()

    def _start_teaching(self) -> None:
        if not (result := self._tab.result):
            self._tab.banner.note("First open or record a solo on the instrument.")
            return
        if len(result.present) > 1 and not self._tab.timeline.selection:
            self._tab.banner.note(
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
        elif result := self._tab.result:
            span = self._tab.timeline.selection or (0.0, None)
            job = partial(work.teach, Path(result.source), name, self.kind.value, span)
            self._run(job, f'Learnt "{name}". It will be listened for from now on.')

    def _remove(self) -> None:
        name = self.chosen.value
        if dialogs.ask(self._tab, f'Forget what was learnt about "{name}"?', ("Remove",)):
            self._run(partial(work.forget, name), f'Removed "{name}".')

    def _run(self, job: Job, notice: str) -> None:
        def done(own: work.OwnInstruments) -> None:
            self._show(own)
            self._tab.banner.note(notice)
            self._tab.use_choices("Your instruments")

        self._tab.banner.clear()
        self._tab.jobs.run(job, done, title="Your instruments", key="lesson")
