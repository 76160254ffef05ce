"""Which mark each note has: the selection, the mark of the other notes, blends, and teaching."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit

from musician_studio.app import dialogs
from musician_studio.app.keys import Keys, NoteStepper
from musician_studio.app.tabs.state import TabState
from musician_studio.app.tabs.violin import work
from musician_studio.app.tabs.violin.notation import Notation
from musician_studio.app.widgets import Section, label
from musician_studio.engine.errors import StudioError
from musician_studio.engine.violin import ViolinPerformance
from musician_studio.engine.violin.model.instruments import VIOLIN
from musician_studio.engine.violin.model.marks import (
    BUILT_IN_MARKS,
    LONGEST_NAME,
    PAPER_MARKS,
    PLAIN_MARK,
    Mark,
    blend_weights,
    check_name,
    taught_marks,
)

BLEND = "="  # no mark can be called this
LEAST_WEIGHT = 0.001  # three sliders at zero are an even blend


class Marking(Section):
    marked = Signal(object, str, bool)  # the result, the edit's name, and whether edits merge
    learned = Signal(str)

    def __init__(self, state: TabState[ViolinPerformance], keys: Keys, notation: Notation) -> None:
        super().__init__()
        self._state, self._notation = state, notation
        self.taught = taught_marks()
        self.latest = PLAIN_MARK  # a new phrase is played with the mark that was just taught
        self.selected: list[int] = []

        self._marks = self.add_section("Marks")
        tip = "Click a note, or drag across several"
        self.own = self._marks.add_choice("Selected", {}, self._mark_selected, tip)
        tip = "For notes with no mark of their own. Key 4 plays the phrase as marked."
        self.others = self._marks.add_choice("Unmarked", {}, self._mark_others, tip)
        self._blend = self._marks.add_section()
        self.weights = {
            name: self._blend.add_slider(
                name.capitalize(), (0, 1), lambda _: self._mark_others(BLEND), value=0.5, steps=20
            )
            for name in PAPER_MARKS
        }

        self._teaching = self.add_section("Teach a mark")
        self._lesson = self._teaching.add(label(role="hint"))
        self.name = self._teaching.add(QLineEdit(maxLength=LONGEST_NAME), "Name")
        self.name.returnPressed.connect(self._teach)
        self._teaching.add_button("Save as a mark", self._teach)

        notation.note_clicked.connect(lambda index: self.select([index]))
        notation.clicked.connect(lambda: self.select([]))
        state.timeline.selection_changed.connect(self._select_span)
        state.changed.connect(self._count_recordings)
        NoteStepper(
            keys, state.timeline, lambda: min(self.selected, default=None),
            lambda index: self.select([index]),
        ).through_all(self._onsets)  # fmt: skip
        keys.add("M", "Give the selected notes the next mark", self._next_mark)

    def select(self, indexes: list[int]) -> None:
        self.selected = indexes
        self.refresh()

    def refresh(self) -> None:
        result = self._state.result
        notes = result.notes if result else ()
        self.selected = [index for index in self.selected if index < len(notes)]
        self._notation.select(self.selected)
        self.show_row(self._marks, bool(notes))
        self.show_row(self._teaching, bool(result and result.is_recorded))
        if not result or not notes:
            return
        names = {name: name.capitalize() for name in BUILT_IN_MARKS}
        names |= {m.name.casefold(): m.name for m in (*self.taught.values(), *result.taught)}
        choices = dict([(None, "No mark"), *names.items()])
        self.own.set_options(choices if self.selected else {None: "Select notes first"})
        self.own.setEnabled(bool(self.selected))
        self.own.set_value(notes[self.selected[0]].mark if self.selected else None)
        blended = BLEND in result.unmarked
        self.others.set_options({**names, BLEND: "A blend…"})
        self.others.set_value(BLEND if blended else result.unmarked)
        self._marks.show_row(self._blend, blended)
        for name, weight in blend_weights(result.unmarked).items() if blended else ():
            if name in self.weights:
                self.weights[name].set_value(min(weight, 1))

    def _select_span(self) -> None:
        result, (start, end) = self._state.result, self._state.timeline.selection or (0, 0)
        middles = [note.onset + note.duration / 2 for note in result.notes] if result else []
        self.select([index for index, middle in enumerate(middles) if start <= middle < end])

    def _onsets(self) -> dict[int, float]:
        notes = self._state.result.notes if self._state.result else ()
        return {index: note.onset for index, note in enumerate(notes)}

    def _next_mark(self) -> None:
        if self.selected:
            self.own.setCurrentIndex((self.own.currentIndex() + 1) % self.own.count())
            self._mark_selected(self.own.value)

    def _mark_selected(self, mark: str | None) -> None:
        if result := self._state.result:
            notes = list(result.notes)
            for index in self._notation.with_same_heads(self.selected):
                notes[index] = replace(notes[index], mark=mark)
            self.marked.emit(replace(result, notes=tuple(notes)), "Mark", False)

    def _mark_others(self, mark: str) -> None:
        if result := self._state.result:
            if mark == BLEND:
                shares = {name: max(s.value, LEAST_WEIGHT) for name, s in self.weights.items()}
                mark = ",".join(f"{name}={share:g}" for name, share in shares.items())
            self.marked.emit(replace(result, unmarked=mark), "Unmarked notes", True)

    def _recordings(self) -> list[str]:
        results = (document.result for document in self._state.documents)
        wanted = self._state.result and self._state.result.controls.instrument
        alike = (r for r in results if r.is_recorded and r.controls.instrument == wanted)
        return list(dict.fromkeys(str(result.source) for result in alike))

    def _count_recordings(self) -> None:
        count = len(self._recordings())
        self._lesson.setText(
            f"From all {count} open recordings. Close those that are bowed another way."
            if count > 1
            else "From this recording. Drop more that are bowed alike, for a truer mark."
        )

    def _teach(self) -> None:
        state = self._state
        state.messages.clear()
        try:
            name = check_name(self.name.text())
        except StudioError as error:
            state.messages.error(str(error))
            self.name.setFocus()
            return
        question = f'You have a mark called "{name}" already. Replace it?'
        if name.casefold() not in taught_marks() or dialogs.ask(self, question, ("Replace",)):
            instrument = state.result.controls.instrument if state.result else VIOLIN.name
            job = partial(work.teach, name, self._recordings(), instrument)
            state.jobs.run(job, self._learned, title=name)

    def _learned(self, mark: Mark) -> None:
        self.taught, self.latest = taught_marks(), mark.name.casefold()
        self._state.messages.note(
            f'"{mark.name}" is saved. Type a phrase or choose one, and hear it under "As marked".'
        )
        self.refresh()
        self.learned.emit(self.latest)

    def reload(self) -> None:
        self.taught = taught_marks()
        self.refresh()
