"""Choosing one note, by mouse or keys, to move its onset, pin it or put it right."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from functools import partial

from musician_studio.app.keys import Keys, NoteStepper
from musician_studio.app.tabs.practice.plots import CorrectionPlots, describe
from musician_studio.app.tabs.state import TabState
from musician_studio.app.timeline import clock
from musician_studio.app.views import Layer, ScorePage
from musician_studio.app.views.page_map import LEAD_S
from musician_studio.app.widgets import Section, button, label, row
from musician_studio.engine.correction import Correction
from musician_studio.engine.correction.editing import shift_onset, toggle_pin, toggle_put_right
from musician_studio.engine.correction.expression.changes import can_put_right
from musician_studio.engine.correction.plots import note_spans
from musician_studio.engine.correction.wording.passages import has_fault

NUDGE_S = 0.005
NOTHING_CHOSEN = "Click a note, or press N for the next slip."


class NoteEditor(Section):
    def __init__(
        self, state: TabState[Correction], keys: Keys, plots: CorrectionPlots, page: ScorePage
    ) -> None:
        super().__init__("Look closer")
        self._state, self._plots, self._page = state, plots, page
        self.selected: int | None = None
        self.bar = self.add_choice(
            "Bar", {}, self.select_bar, "Select a bar, to play or loop it (B for the one at hand)"
        )
        self.description = self.add(label())
        self.put_right = self.add_check(
            "Put it right",
            lambda _: self._put_right(),
            "In the corrected take, hear the written note instead (C, or double-click it)",
        )
        self.pinned = self.add_check(
            "I meant it this way",
            lambda _: self._pin(),
            "Pin the note, so that it is not corrected (P, or double-click it)",
        )
        earlier, later = partial(self._nudge, -NUDGE_S), partial(self._nudge, NUDGE_S)
        self._nudges = self.add(
            row(
                button("Earlier", earlier, "If the onset was found too late (Shift+Left)"),
                button("Later", later, "If the onset was found too early (Shift+Right)"),
            ),
            "Onset",
        )
        notes_of: list[tuple[Layer, Callable[[], list[int]]]] = [
            (plots.roll.notes, lambda: plots.boxed),
            (plots.dots, lambda: plots.dotted),
            *((marks, lambda: plots.heard) for marks in plots.onsets),
        ]
        for layer, notes in notes_of:
            layer.clicked.connect(lambda item, notes=notes: self.select(notes()[item]))
            layer.double_clicked.connect(lambda item, notes=notes: self._toggle(notes()[item]))
        page.note_clicked.connect(self.select)
        page.note_double_clicked.connect(self._toggle)
        page.clicked.connect(lambda: self.select(None))
        for marks in plots.onsets:
            marks.dragged.connect(self._dragged)
        stepper = NoteStepper(keys, state.timeline, lambda: self.selected, self.select)
        stepper.through_all(self._onsets)
        stepper.through_some("slip", self._faults)
        keys.add("Shift+Left", "Move the note's onset by 5 ms", earlier)
        keys.add("Shift+Right", "Move the note's onset by 5 ms", later)
        keys.add("B", "Select the bar at the playhead", lambda: self.select_bar(self._bar_now()))
        state.timeline.playhead_moved.connect(lambda _: self._show_bar())
        keys.add("P", "Pin the note as intended, or unpin it", self._pin)
        keys.add("C", "Put a wrong note right, or no longer", self._put_right)

    def select(self, index: int | None) -> None:
        self.selected = index
        self.refresh()

    def select_bar(self, index: int) -> None:
        if not self._state.result:
            return
        timeline = self._state.timeline
        edges = [*(time for time, _ in self._plots.bars), timeline.duration]
        start, end = edges[index], edges[index + 1]
        if not timeline.start <= start < end <= timeline.end:
            timeline.scroll((start + end - timeline.start - timeline.end) / 2)
        timeline.select((start - LEAD_S, end - LEAD_S))
        timeline.seek(start - LEAD_S)

    def _bar_now(self) -> int:
        time = self._state.timeline.playhead + LEAD_S + 1e-6
        return max(bisect_right(self._plots.bars, time, key=lambda bar: bar[0]) - 1, 0)

    def _show_bar(self) -> None:
        if not self.bar.view().isVisible():
            self.bar.setCurrentIndex(self._bar_now())

    def refresh(self) -> None:
        result = self._state.result
        bars = self._plots.bars if result else ()
        self.bar.set_options({i: f"{bar}  ({clock(time)})" for i, (time, bar) in enumerate(bars)})
        self._show_bar()
        note = result.notes[self.selected] if result and self.selected is not None else None
        self.setVisible(result is not None)
        self.description.setText(describe(note) if note else NOTHING_CHOSEN)
        for control in (self.pinned, self._nudges):
            self.show_row(control, note is not None and note.onset is not None)
        self.show_row(self.put_right, self._can_put_right())
        self.pinned.setChecked(note is not None and note.pinned)
        self.put_right.setChecked(note is not None and note.put_right)
        self._page.select(() if self.selected is None else (self.selected,))
        if result:
            self._plots.select(result, self.selected)

    def _onsets(self) -> dict[int, float]:
        notes = self._state.result.notes if self._state.result else ()
        return {index: note.onset for index, note in enumerate(notes) if note.onset is not None}

    def _faults(self) -> dict[int, float]:
        if not (result := self._state.result):
            return {}
        starts = enumerate(note_spans(result)[:, 0].tolist())
        return {i: start for i, start in starts if has_fault(result.notes[i]) and start >= 0}

    def _dragged(self, item: int, seconds: float, height: float) -> None:
        self.select(self._plots.heard[item])
        self._nudge(seconds)

    def _nudge(self, seconds: float) -> None:
        if self.selected is not None:
            change = partial(shift_onset, index=self.selected, seconds=seconds)
            self._state.edit_in_worker(change, "Move an onset")

    def _toggle(self, index: int) -> None:
        self.select(index)
        self._put_right() if self._can_put_right() else self._pin()

    def _pin(self) -> None:
        if self.selected is not None:
            self._state.edit_in_worker(partial(toggle_pin, index=self.selected), "Pin a note")

    def _can_put_right(self) -> bool:
        result = self._state.result
        return bool(result and self.selected is not None and can_put_right(result, self.selected))

    def _put_right(self) -> None:
        if self.selected is not None and self._can_put_right():
            change = partial(toggle_put_right, index=self.selected)
            self._state.edit_in_worker(change, "Put a note right")
