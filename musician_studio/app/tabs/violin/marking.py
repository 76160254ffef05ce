"""Which mark each note has: the selection, the mark of the other notes, blends, and teaching."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QLineEdit

from musician_studio.app import dialogs
from musician_studio.app.keys import NoteStepper
from musician_studio.app.tabs.violin import work
from musician_studio.app.widgets import label
from musician_studio.engine.errors import StudioError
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

if TYPE_CHECKING:
    from musician_studio.app.tabs.violin.tab import ViolinTab

BLEND = "="  # no mark can be called this
LEAST_WEIGHT = 0.001  # three sliders at zero are an even blend


class Marking:
    def __init__(self, tab: ViolinTab) -> None:
        self._tab = tab
        self.taught = taught_marks()
        self.latest = PLAIN_MARK  # a new phrase is played with the mark that was just taught
        self.selected: list[int] = []

        self._marks = tab.side.add_section("Marks")
        tip = "Click a note in the piano roll, or drag across several"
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

        self._teaching = tab.side.add_section("Teach a mark")
        self._lesson = self._teaching.add(label(role="hint"))
        self.name = self._teaching.add(QLineEdit(maxLength=LONGEST_NAME), "Name")
        self.name.returnPressed.connect(self._teach)
        self._teaching.add_button("Save as a mark", self._teach)

        tab.plots.roll.notes.clicked.connect(lambda index: self.select([index]))
        tab.plots.roll.clicked.connect(lambda *_: self.select([]))
        tab.timeline.selection_changed.connect(self._select_span)
        tab.changed.connect(self._count_recordings)
        NoteStepper(
            tab.keys, tab.timeline, lambda: min(self.selected, default=None),
            lambda index: self.select([index]),
        ).through_all(self._onsets)  # fmt: skip
        tab.keys.add("M", "Give the selected notes the next mark", self._next_mark)

    def select(self, indexes: list[int]) -> None:
        self.selected = indexes
        self.refresh()

    def refresh(self) -> None:
        tab, result = self._tab, self._tab.result
        notes = result.notes if result else ()
        self.selected = [index for index in self.selected if index < len(notes)]
        tab.plots.roll.notes.select(self.selected)
        tab.side.show_row(self._marks, bool(notes))
        tab.side.show_row(self._teaching, bool(result and not notes))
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
        result, (start, end) = self._tab.result, self._tab.timeline.selection or (0, 0)
        middles = [note.onset + note.duration / 2 for note in result.notes] if result else []
        self.select([index for index, middle in enumerate(middles) if start <= middle < end])

    def _onsets(self) -> dict[int, float]:
        notes = self._tab.result.notes if self._tab.result else ()
        return {index: note.onset for index, note in enumerate(notes)}

    def _next_mark(self) -> None:
        if self.selected:
            self.own.setCurrentIndex((self.own.currentIndex() + 1) % self.own.count())
            self._mark_selected(self.own.value)

    def _mark_selected(self, mark: str | None) -> None:
        if result := self._tab.result:
            notes = list(result.notes)
            for index in self.selected:
                notes[index] = replace(notes[index], mark=mark)
            self._tab.edit_marks(replace(result, notes=tuple(notes)), "Mark")
            self._tab.player.choose(work.AS_MARKED)

    def _mark_others(self, mark: str) -> None:
        if result := self._tab.result:
            if mark == BLEND:
                shares = {name: max(s.value, LEAST_WEIGHT) for name, s in self.weights.items()}
                mark = ",".join(f"{name}={share:g}" for name, share in shares.items())
            self._tab.edit_marks(replace(result, unmarked=mark), "Unmarked notes", merge=True)
            self._tab.player.choose(work.AS_MARKED)

    def _recordings(self) -> list[str]:
        results = (document.result for document in self._tab.documents)
        return list(dict.fromkeys(str(result.source) for result in results if not result.notes))

    def _count_recordings(self) -> None:
        count = len(self._recordings())
        self._lesson.setText(
            f"From all {count} open recordings. Close those that are bowed another way."
            if count > 1
            else "From this note. Drop more, low and high but bowed alike, for a truer mark."
        )

    def _teach(self) -> None:
        tab = self._tab
        tab.banner.clear()
        try:
            name = check_name(self.name.text())
        except StudioError as error:
            tab.banner.error(str(error))
            self.name.setFocus()
            return
        question = f'You have a mark called "{name}" already. Replace it?'
        if name.casefold() not in taught_marks() or dialogs.ask(tab, question, ("Replace",)):
            tab.jobs.run(partial(work.teach, name, self._recordings()), self._learned, title=name)

    def _learned(self, mark: Mark) -> None:
        self.taught, self.latest = taught_marks(), mark.name.casefold()
        self._tab.banner.note(
            f'"{mark.name}" is saved. Type a phrase or choose one, and hear it under "As marked".'
        )
        self.refresh()
