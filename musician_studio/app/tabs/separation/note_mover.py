"""Choosing a note, by mouse or keys, and giving it to another part."""

from __future__ import annotations

from functools import partial

from musician_studio.app.keys import Keys, NoteStepper
from musician_studio.app.tabs.separation.lanes import Lanes, describe
from musician_studio.app.tabs.state import TabState
from musician_studio.app.widgets import Section, label
from musician_studio.engine.separation import Separation
from musician_studio.engine.separation.assigning.parts import RESIDUAL

NOTHING_CHOSEN = "Click a note that is in the wrong part."


class NoteMover(Section):
    def __init__(self, state: TabState[Separation], keys: Keys, lanes: Lanes) -> None:
        super().__init__("Put a note right")
        self._state, self._boxes = state, lanes.roll.notes
        self.selected: int | None = None
        self.description = self.add(label())
        self.part = self.add_choice(
            "Move to", {}, self._move,
            "Or press P. In a selected stretch, all of that part's notes move together",
        )  # fmt: skip
        self._boxes.clicked.connect(self.select)
        state.timeline.selection_changed.connect(self.refresh)
        stepper = NoteStepper(keys, state.timeline, lambda: self.selected, self.select)
        stepper.through_all(partial(self._onsets, False))
        stepper.through_some("doubtful note", partial(self._onsets, True))
        keys.add("P", "Move the note to the next part", self._move_on)

    def select(self, index: int | None) -> None:
        self.selected = index
        self.refresh()

    def _move(self, part: int | None) -> None:
        if (result := self._state.result) and (chosen := self._chosen(result)):
            self._state.edit(result.move(chosen, part), "Move a note")

    def refresh(self) -> None:
        result = self._state.result
        chosen = self._chosen(result) if result else []
        self.setVisible(bool(result and result.notes))
        self._boxes.select(chosen)
        self.part.setEnabled(bool(chosen))
        if not result or not chosen or self.selected is None:
            self.part.set_options({})
            self.description.setText(NOTHING_CHOSEN)
            return
        note = result.notes[self.selected]
        more = f", and {len(chosen) - 1} more in the selection" if len(chosen) > 1 else ""
        self.description.setText(describe(result, note) + more)
        self.part.set_options({**dict(enumerate(p.name for p in result.parts)), None: RESIDUAL})
        self.part.set_value(note.part)

    def _chosen(self, result: Separation) -> list[int]:
        """The note; and if it lies in the selected stretch, the rest of its part there."""
        if self.selected is None or self.selected >= len(result.notes):
            return []
        start, end = self._state.timeline.selection or (0, 0)
        part = result.notes[self.selected].part
        inside = [
            index
            for index, note in enumerate(result.notes)
            if note.part == part and start < (note.onset + note.end) / 2 < end
        ]
        return inside if self.selected in inside else [self.selected]

    def _move_on(self) -> None:
        if (result := self._state.result) and self._chosen(result):
            order = [*range(len(result.parts)), None]
            self._move(order[(order.index(self.part.value) + 1) % len(order)])

    def _onsets(self, only_doubtful: bool) -> dict[int, float]:
        notes = enumerate(self._state.result.notes if self._state.result else ())
        return {index: note.onset for index, note in notes if note.doubtful or not only_doubtful}
