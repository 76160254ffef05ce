"""Choosing one note, by mouse or keys, to move its onset or pin it."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from functools import partial

from musician_studio.app.keys import Keys, NoteStepper
from musician_studio.app.tabs.practice.plots import CorrectionPlots, describe
from musician_studio.app.tabs.state import TabState
from musician_studio.app.timeline import clock
from musician_studio.app.views import Layer
from musician_studio.app.widgets import Section, button, label, row
from musician_studio.engine.correction import Correction
from musician_studio.engine.correction.editing import shift_onset, toggle_pin
from musician_studio.engine.correction.wording import NOTICEABLE_SLIP_MS

NUDGE_S = 0.005
LEAD_S = 0.03  # a bar is selected from just before its first attack
NOTHING_CHOSEN = "Click a note, or press N for the next slip."


class NoteEditor(Section):
    def __init__(self, state: TabState[Correction], keys: Keys, plots: CorrectionPlots) -> None:
        super().__init__("Look closer")
        self._state, self._plots = state, plots
        self.selected: int | None = None
        self.bar = self.add_choice(
            "Bar", {}, self.select_bar, "Select a bar, to play or loop it (B for the one at hand)"
        )
        self.description = self.add(label())
        self._controls = self.add_section()
        self.pinned = self._controls.add_check(
            "I meant this timing",
            lambda _: self._pin(),
            "Pin the note, so that it is not corrected (P, or double-click it)",
        )
        earlier, later = partial(self._nudge, -NUDGE_S), partial(self._nudge, NUDGE_S)
        self._controls.add(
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
            layer.double_clicked.connect(lambda item, notes=notes: self._pin(notes()[item]))
        for marks in plots.onsets:
            marks.dragged.connect(self._dragged)
        stepper = NoteStepper(keys, state.timeline, lambda: self.selected, self.select)
        stepper.through_all(partial(self._onsets, 0))
        stepper.through_some("slip", partial(self._onsets, NOTICEABLE_SLIP_MS))
        keys.add("Shift+Left", "Move the note's onset by 5 ms", earlier)
        keys.add("Shift+Right", "Move the note's onset by 5 ms", later)
        keys.add("B", "Select the bar at the playhead", lambda: self.select_bar(self._bar_now()))
        state.timeline.playhead_moved.connect(lambda _: self._show_bar())
        keys.add("P", "Pin the note as intended, or unpin it", self._pin)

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
        self._controls.setEnabled(note is not None and note.onset is not None)
        self.pinned.setChecked(note is not None and note.pinned)
        if result:
            self._plots.select(result, self.selected)

    def _onsets(self, least_slip_ms: float) -> dict[int, float]:
        result = self._state.result
        notes = {index: result.notes[index] for index in self._plots.heard} if result else {}
        return {i: n.onset or 0 for i, n in notes.items() if abs(n.slip_ms or 0) >= least_slip_ms}

    def _dragged(self, item: int, seconds: float, height: float) -> None:
        self.select(self._plots.heard[item])
        self._nudge(seconds)

    def _nudge(self, seconds: float) -> None:
        if self.selected is not None:
            change = partial(shift_onset, index=self.selected, seconds=seconds)
            self._state.edit_in_worker(change, "Move an onset")

    def _pin(self, index: int | None = None) -> None:
        if index is not None:
            self.select(index)
        if self.selected is not None:
            self._state.edit_in_worker(partial(toggle_pin, index=self.selected), "Pin a note")
